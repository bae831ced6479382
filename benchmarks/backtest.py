"""Backtests of any studies with meter files: python -m benchmarks.backtest STUDY...

With `--margins`, each is played once for every margin on its buses that have a limit.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import folder_of, print_table, warm_up
from tieline.studies.load import CLUSTER_FILE
from tieline.studies.vary import write_variant
from tieline_protocol.cluster.cluster_file import load_cluster

HEADER = (
    *("Study", "Own rule", "Tieline", "Foresight", "Share of the saving", "Stored change, kWh"),
    *("Median rounds", "Most rounds", "Models built", "Seconds", "× a cold run", "CPU seconds"),
    "× its CPU",
)
MARGIN_HEADER = (
    *("Study", "Limit", "Margin", "Cost", "Steps past it", "By at most, kW", "kWh past"),
    "kWh unserved",
)


def timed(*arguments: object) -> tuple[dict, float, float]:
    """A command's summary, its seconds, and the CPU seconds of all its processes."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "tieline", *map(str, arguments), "--out", out]
        began, before = time.monotonic(), resource.getrusage(resource.RUSAGE_CHILDREN)
        if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
            sys.exit(done.stderr)
        seconds, after = time.monotonic() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
        cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        return json.loads(Path(out, "summary.json").read_text()), seconds, cpu


def shown(value: float | None, form: str, factor: float = 1) -> str:
    return "" if value is None else format(value * factor, form)


def measure(study: Path, days: int, date: list[str], more: list[str]) -> list[object]:
    """The cold run is the quickest of three."""
    colds = [timed("run", study, *date)[1:] for _ in range(3)]
    cold_seconds, cold_cpu = map(min, zip(*colds, strict=True))
    found, seconds, cpu = timed("backtest", study, "--days", days, *date, *more)
    ways = "self_consumption", "realised", "perfect_foresight"
    return [
        f"`{study.name}`",
        *(shown(found[f"{way}_cost"], ".2f") for way in ways),
        shown(found["share_of_saving"], ".1%"),
        ", ".join(shown(found["stored_change_mwh"][way], "+.1f", 1000) for way in ways),
        *(found[key] for key in ("median_rounds", "most_rounds", "models_built")),
        *(f"{each:.0f}" for each in (seconds, seconds / cold_seconds, cpu, cpu / cold_cpu)),
    ]


def with_margin(
    study: Path, margin: str, days: int, date: list[str], more: list[str]
) -> Iterator[list[object]]:
    buses = enumerate(load_cluster(study / CLUSTER_FILE).buses)
    keys = [f"buses.{at}.margin" for at, bus in buses if bus.import_limit or bus.export_limit]
    if not keys:
        sys.exit(f"{study} has no bus with a limit.")
    with tempfile.TemporaryDirectory() as scratch:
        write_variant(study, Path(scratch, "study"), dict.fromkeys(keys, margin))
        found, *_ = timed("backtest", Path(scratch, "study"), "--days", days, *date, *more)
    unserved = sum(own["unserved_mwh"] for own in found["microgrids"].values())
    for name, bus in found["buses"].items():
        for key in sorted(bus.keys() & {"import_limit", "export_limit"}):
            for way, passed in bus[key].items():
                yield [
                    f"`{study.name}`",
                    f"{name}: {key}",
                    margin if way == "realised" else "own rule",
                    f"{found[f'{way}_cost']:.2f}",
                    f"{passed['steps_passed']} of {found['plans']}",
                    *(
                        shown(passed[each], ".2f", 1000)
                        for each in ("most_excess_mw", "excess_mwh")
                    ),
                    shown(unserved if way == "realised" else None, ".2f", 1000),
                ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="+", type=folder_of)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--date", help="the first day; by default each cluster file's")
    parser.add_argument("--margins", nargs="+", metavar="POWER", help="such as 0kW 1kW")
    parser.add_argument("--hold-meter", action="store_true")
    given = parser.parse_args()
    period = given.days, ["--date", given.date] if given.date else []
    period += (["--hold-meter"] * given.hold_meter,)
    if given.margins:
        pairs = ((study, margin) for study in given.studies for margin in given.margins)
        rows = (tuple(row) for pair in pairs for row in with_margin(*pair, *period))
        print_table(MARGIN_HEADER, dict.fromkeys(rows))  # the own rule's rows repeat
    else:
        warm_up()
        print_table(HEADER, (measure(study, *period) for study in given.studies))


if __name__ == "__main__":
    main()
