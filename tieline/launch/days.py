"""Roll a study forward day by day, each day starting from where the last one ended."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

from tieline.launch.folder import claim
from tieline.launch.launcher import RunResult, launch
from tieline.launch.options import RunOptions
from tieline.launch.summary import MEMBER_KEYS, TOTALS
from tieline.report import offer_report
from tieline.studies.load import CLUSTER_FILE, find_study
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import load_cluster
from tieline_protocol.cluster.digest import cluster_digest
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, read_json, write_json
from tieline_protocol.storage.journal import require_unused

PLAN_FILE = "days.json"
MOST_DAYS = 3660
_BY_SEVERITY = ("agreed", "degraded", "not_converged")
_SHAPING_OPTIONS = ("method", "passes", "step", "max_rounds", "look_ahead", "certify")


def launch_days(study: str | Path, out: Path | None, options: RunOptions, count: int) -> RunResult:
    """Each day has its own folder. Finished days are kept, so the same call resumes."""
    began, source = time.monotonic(), find_study(study)
    dates = _dates(source / CLUSTER_FILE, options, count)
    with claim(out, source, []) as folder:
        _keep_plan(folder, source / CLUSTER_FILE, options, dates[0])
        days: dict[str, dict[str, Any]] = {}
        after, start = options.after, options.start_from
        for number, day in enumerate(dates, start=1):
            own = folder / _name_of(day)
            events.note("day", f"Day {number} of {count}: {own.name}.", date=own.name)
            if not (own / SUMMARY_FILE).exists():
                with _on_day(number):
                    launch(source, own, replace(options, date=day, after=after, start_from=start))
            days[own.name], after, start = read_json(own / SUMMARY_FILE), own, None
            if days[own.name]["status"] == "not_converged":
                break
        write_json(folder / SUMMARY_FILE, _total(days) | {"seconds": time.monotonic() - began})
        offer_report(folder)
    return RunResult(folder, read_json(folder / SUMMARY_FILE))


@contextmanager
def _on_day(number: int) -> Iterator[None]:
    """That a later day starts from the one before, and not from the files, is no news."""

    def is_news(record: logging.LogRecord) -> bool:
        return number == 1 or getattr(record, "event", None) != "file_not_used"

    events.LOGGER.addFilter(is_news)
    try:
        yield
    finally:
        events.LOGGER.removeFilter(is_news)


def _dates(path: Path, options: RunOptions, count: int) -> list[date]:
    if not 1 <= count <= MOST_DAYS:
        raise InputError(Problem("--days", f"{count} is out of range.", f"Give 1 to {MOST_DAYS}."))
    begins = load_cluster(path, options.day).horizon.time_of(0)
    dates = [begins.date() + timedelta(days=index) for index in range(count)]
    if isinstance(options.date, datetime):
        dates = [begins, *(datetime.combine(day, begins.time()) for day in dates[1:])]
    horizons = [load_cluster(path, replace(options.day, on=day)).horizon for day in dates]
    for today, tomorrow in pairwise(horizons):
        if (ends := today.time_of(today.kept_steps)).timestamp() != tomorrow.begins.timestamp():
            cause = f"a horizon ends at {ends:%Y-%m-%d %H:%M}, which is not when the next begins."
            raise InputError(Problem(str(path), cause, "For --days, write `length: 1 day`."))
    return dates


def _name_of(day: date) -> str:
    return f"{day:%Y-%m-%d}"


def _keep_plan(folder: Path, cluster_file: Path, options: RunOptions, first: date) -> None:
    plan = {
        "first_day": first.isoformat(),
        "cluster_digest": cluster_digest(cluster_file).hex(),
        **{key: value for key, value in asdict(options).items() if key in _SHAPING_OPTIONS},
    }
    path = folder / PLAN_FILE
    if path.exists() and (folder / _name_of(first)).exists():
        if not read_json(path).items() - {("format", 1)} <= plan.items():
            cause = "holds days run with another cluster file or other options."
            raise InputError(Problem(str(folder), cause, "Choose another --out."))
        return
    require_unused(folder, [PLAN_FILE])
    write_json(path, plan)


def _total(days: dict[str, dict[str, Any]]) -> dict[str, Any]:
    every = list(days.values())

    def summed(values: list[float | None]) -> float | None:
        return None if None in values else sum(value or 0 for value in values)

    total = {key: every[0][key] for key in ("study", "method", "currency")} | {
        "status": max((day["status"] for day in every), key=_BY_SEVERITY.index),
        **{key: sum(day[key] for day in every) for key in (*TOTALS, "rounds")},
        "max_imbalance_mw": max(day["max_imbalance_mw"] for day in every),
        "left_out": {name: why for day in every for name, why in day["left_out"].items()},
        "cancelled": {name: why for day in every for name, why in day.get("cancelled", {}).items()},
        "time_limit_reached": any(day["time_limit_reached"] for day in every),
        "days": list(days),
    }
    keys = (*MEMBER_KEYS, "lost_load_saving")  # a day that an earlier release ran lacks the last
    total["microgrids"] = {
        name: {key: summed([day["microgrids"][name].get(key, 0) for day in every]) for key in keys}
        for name in every[0]["microgrids"]
    }
    return total
