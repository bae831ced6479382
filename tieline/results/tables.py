"""Saved results as tidy tables of Python values."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

from tieline.results.party import header, readable, rows, text
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, read_json

TableName: TypeAlias = Literal[
    "microgrids",
    "schedule",
    "dispatch",
    "commitments",
    "outage_commitments",
    "endurance",
    "exchanges",
    "allowance",
    "scenarios",
    "lines",
    "buses",
    "rounds",
    "realised",
    "steps",
    "shared_limits",
]
Row: TypeAlias = dict[str, Any]

_PUBLIC_FILES = {"lines": "exchanges.csv", "buses": "buses.csv", "rounds": "rounds.csv"}
_BACKTEST_TABLES = ("realised", "steps", "shared_limits")
_TEXTS = (
    "kind",
    "device",
    "quantity",
    "state",
    "neighbour",
    "bus",
    "from",
    "to",
    "phase",
    "affects",
    "load",
    "supply",
)
_FLAGS = ("is_on", "is_at_least", "is_at_least_with_gap")
_COUNTS = (
    "scenario",
    "round",
    "rounds",
    "attempt",
    "members_asked",
    "bytes_sent",
    "bytes_received",
)
_TIMES = ("time", "outage_start", "outage_end", "window_start", "window_end")
_READERS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(_TEXTS, text),
    **dict.fromkeys(_COUNTS, int),
    **dict.fromkeys(_TIMES, datetime.fromisoformat),
    **dict.fromkeys(_FLAGS, lambda cell: cell == "1"),
}


def read_table(folder: Path, name: str) -> list[Row]:
    if name not in get_args(TableName):
        fix = f"Use one of: {', '.join(get_args(TableName))}."
        raise InputError(Problem(name, "there is no such table.", fix))
    summary = read_json(folder / SUMMARY_FILE)
    with readable(folder):
        if "days" not in summary:
            return list(_rows_of_run(folder, summary, name))
        return [
            {"day": date.fromisoformat(day), **row}
            for day in summary["days"]
            for row in read_table(folder / day, name)
        ]


def _rows_of_run(folder: Path, summary: dict[str, Any], name: str) -> Iterator[Row]:
    members = summary["microgrids"]
    if name == "microgrids":
        yield from ({"microgrid": member, **figures} for member, figures in members.items())
    elif (name in _BACKTEST_TABLES) != ("realised_cost" in summary):
        fix = f"A backtest has `microgrids` and `{'`, `'.join(_BACKTEST_TABLES)}`; a run the rest."
        raise InputError(Problem(str(folder), f"these results have no `{name}`.", fix))
    elif name in ("steps", "shared_limits"):
        yield from _typed(folder / f"{name}.csv") if name == "steps" or summary["buses"] else ()
    elif name == "scenarios":
        yield from _typed(folder / next(iter(members)) / "scenarios.csv")
    elif name not in _PUBLIC_FILES:
        for member in members:
            yield from ({"microgrid": member, **row} for row in own_rows(folder / member, name))
    elif summary["method"] in ("central", "alone"):
        cause = f"a run by `{summary['method']}` has no coordinator, so it has no `{name}`."
        raise InputError(Problem(str(folder), cause, "For the flows, read `exchanges`."))
    elif name != "buses" or read_json(folder / "coordinator" / SUMMARY_FILE).get("buses"):
        yield from _typed(folder / "coordinator" / _PUBLIC_FILES[name])


def own_rows(folder: Path, name: str) -> Iterator[Row]:
    """A table of one member. It has no rows where the summary shows that none were written."""
    summary = read_json(folder / SUMMARY_FILE)
    units = summary.get("generators", {}).values()
    bus = summary.get("bus")
    is_written = {
        "allowance": bus and (bus["import_limit_mw"] or bus["export_limit_mw"]),
        "endurance": "endurance" in summary,
        "outage_commitments": any(unit["start_hours"] is not None for unit in units),
    }
    return _typed(folder / f"{name}.csv") if is_written.get(name, True) else iter(())


def _typed(path: Path) -> Iterator[Row]:
    columns = header(path)
    readers = [_READERS.get(column, float) for column in columns]
    for row in rows(path, columns):
        cells = zip(columns, readers, row, strict=True)
        yield {column: read(cell) if cell else None for column, read, cell in cells}
