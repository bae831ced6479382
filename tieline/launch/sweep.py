"""Run a study once for each value of one key."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from tieline.launch.folder import claim
from tieline.launch.launcher import launch
from tieline.launch.options import RunOptions
from tieline.report import REPORT_FILE
from tieline.report.sweep import Point, sweep_page, tidy_rows
from tieline.studies.load import find_study, load_study
from tieline.studies.vary import write_variant
from tieline_protocol import events
from tieline_protocol.cluster.digest import fingerprint
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.exits import RunError
from tieline_protocol.storage.files import (
    SUMMARY_FILE,
    read_json,
    write_csv,
    write_json,
    write_text,
)
from tieline_protocol.storage.journal import require_unused

PLAN_FILE, TABLE_FILE = "sweep.json", "sweep.csv"


@dataclass(frozen=True)
class Sweep:
    folder: Path
    points: list[Point]


def run_sweep(
    study: str | Path, key: str, values: Sequence[str], out: Path | None, options: RunOptions
) -> Sweep:
    """Finished points are kept, so the same call resumes, and more values may be added."""
    source = find_study(study)
    name = load_study(source).cluster.name
    inputs = _checked(source, key, values, options)
    points: list[Point] = []
    with claim(out, source, []) as folder:
        _keep_plan(folder, key, values, inputs)
        for number, value in enumerate(values, start=1):
            events.note("point", f"Point {number} of {len(values)}: {key} = {value}.")
            points.append(_run_point(source, folder / f"point-{number}", key, value, options))
            write_csv(folder / TABLE_FILE, *tidy_rows(key, points))
        write_text(folder / REPORT_FILE, sweep_page(name, key, points))
    return Sweep(folder, points)


def _as_yaml(value: str) -> Any:
    try:
        return YAML(typ="safe", pure=True).load(value)
    except (YAMLError, ValueError, RecursionError):
        fix = "Write it as it would stand in the file."
        raise InputError(Problem(value, "this is not valid YAML.", fix)) from None


def _checked(source: Path, key: str, values: Sequence[str], options: RunOptions) -> list[str]:
    """A fingerprint of each point's inputs. Raises InputError with the faults of all values."""
    problems, found = list[Problem](), []
    for value in values:
        with tempfile.TemporaryDirectory(prefix="tieline-sweep-") as scratch:
            try:
                write_variant(source, Path(scratch), {key: _as_yaml(value)})
                study = load_study(scratch)
            except InputError as error:
                problems += [_placed(each, key, value) for each in error.problems]
            else:
                shaping = options.method, options.time_limit
                found.append(fingerprint(study.cluster, study.sites, shaping).hex())
    if problems:
        raise InputError(dict.fromkeys(problems))
    return found


def _placed(problem: Problem, key: str, value: str) -> Problem:
    """The copy that has the fault is thrown away, so the place is the value that caused it."""
    if problem.place == key:
        return problem
    hint = f" A key of a microgrid's file starts with its name: `NAME:{key}`."
    needs_hint = ":" not in key and "." not in problem.cause.partition(":")[0]
    needs_hint &= "unknown key" in problem.cause
    return Problem(f"{key} = {value}", problem.cause, problem.fix + hint * needs_hint)


def _keep_plan(folder: Path, key: str, values: Sequence[str], inputs: list[str]) -> None:
    path = folder / PLAN_FILE
    if path.exists():
        earlier = read_json(path).get("inputs")
        if not isinstance(earlier, list) or earlier != inputs[: len(earlier)]:
            cause = "holds a sweep with other files, values or options."
            fix = "Choose another --out. To extend a sweep, add values after the earlier ones."
            raise InputError(Problem(str(folder), cause, fix))
    else:
        require_unused(folder)
    write_json(path, {"key": key, "values": list(values), "inputs": inputs})


def _run_point(source: Path, folder: Path, key: str, value: str, options: RunOptions) -> Point:
    study, results = folder / "study", folder / "results"
    try:
        if not (results / SUMMARY_FILE).exists():
            write_variant(source, study, {key: _as_yaml(value)})
            launch(study, results, options)
        return Point(value, folder.name, read_json(results / SUMMARY_FILE))
    except (InputError, RunError) as error:
        events.warn("point_failed", f"{key} = {value} failed. {error}")
        return Point(value, folder.name, None, str(error))
