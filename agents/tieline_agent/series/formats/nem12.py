"""Read NEM12, the interval form of AEMO's Meter Data File Format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.formats.cells import Grid, Row
from tieline_agent.series.formats.standards import standard_grid

_MARKET_TIME = "+10:00"
_UNITS = {unit.lower(): unit for unit in ("Wh", "kWh", "MWh", "W", "kW", "MW")}
_QUALITY = re.compile(r"[AEFNSV](?:\d\d)?", re.IGNORECASE)
_FIX = "Export the file again, and do not save it from a spreadsheet."


@dataclass
class _Day:
    line: int
    day: date
    labels: list[str]
    minutes: int
    values: list[str]


def is_meter_data_file(grid: Grid) -> bool:
    """Some portals leave out the 100 record."""
    rows = (row for row in grid.head[:10] if any(row) and not row[0].startswith("sep="))
    first, second = [*rows, [], []][:2]
    if first[:1] == ["100"]:
        return "".join(first[1:2]).upper() in ("NEM12", "NEM13")
    is_opened = first[:1] == ["200"] and len(first) > 8 and first[7][:1].isalpha()
    return is_opened and second[:1] == ["300"]


def read_nem12(source: Grid) -> Grid:
    grid = standard_grid("NEM12", ("nmi", "channel"), (), _intervals(source))
    grid.mark = "point" if source.separator == "," else ""  # a spreadsheet may have changed it
    return grid


@cache
def _clocks(minutes: int) -> list[str]:
    return [f" {at // 60:02}:{at % 60:02}{_MARKET_TIME}" for at in range(0, 1440, minutes)]


def _intervals(source: Grid) -> Iterator[Row]:
    for each in _days(source):
        day, clocks = str(each.day), _clocks(each.minutes)
        edges = [*(day + clock for clock in clocks), f"{each.day + timedelta(1)}{clocks[0]}"]
        for index, value in enumerate(each.values):
            yield each.line, [edges[index], edges[index + 1], *each.labels, value]


def _days(source: Grid) -> Iterator[_Day]:
    details: list[str] = []
    last: _Day | None = None
    for block in source.blocks:
        for line, cells in zip(block.numbers.tolist(), block.rows(), strict=True):
            cells += [""] * (10 - len(cells))
            if cells[0] == "400" and last:
                _blank_null_intervals(last, cells, line)
                continue
            if last and any(cells):
                yield last
                last = None
            if cells[0] == "200":
                details = cells
            elif cells[0] == "300":
                last = _read_day(details, cells, line)
            elif cells[0] == "250":
                cause = "it is NEM13, which holds a reading every few months, and no intervals."
                raise FileFaultError(cause, "Ask for the interval data, as NEM12.", line)
    if last:
        yield last


def _read_day(details: list[str], cells: list[str], line: int) -> _Day:
    minutes = int(details[8]) if details and re.fullmatch(r"\d{1,4}", details[8]) else 0
    if not minutes or 1440 % minutes:
        raise FileFaultError("no 200 record above gives the length of an interval.", _FIX, line)
    try:
        day = date.fromisoformat(cells[1])
        day + timedelta(1)
    except (ValueError, OverflowError):
        raise FileFaultError(f"{quoted(cells[1])} is not a date.", _FIX, line) from None
    count = 1440 // minutes
    flags = (index for index in range(2, len(cells)) if _QUALITY.fullmatch(cells[index]))
    end = next(flags, None) or max(index for index, cell in enumerate(cells) if cell) + 1
    if end - 2 != count:
        cause = f"this day has {end - 2} values, but intervals of {minutes} minutes make {count}."
        raise FileFaultError(cause, _FIX, line)
    is_null = "".join(cells[end : end + 1]).upper() == "N"  # its zeros are no readings
    labels = [details[1], details[4], _UNITS.get(details[7].lower(), details[7])]
    return _Day(line, day, labels, minutes, [""] * count if is_null else cells[2:end])


def _blank_null_intervals(day: _Day, cells: list[str], line: int) -> None:
    if cells[3].upper() != "N":
        return
    first, last = (int(cell) if re.fullmatch(r"\d{1,4}", cell) else 0 for cell in cells[1:3])
    if not 1 <= first <= last <= len(day.values):
        raise FileFaultError("this 400 record names intervals outside its day.", _FIX, line)
    day.values[first - 1 : last] = [""] * (last - first + 1)
