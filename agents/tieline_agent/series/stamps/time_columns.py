"""Find which columns hold the time stamp, and what part of it each holds."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import islice, takewhile, zip_longest

from tieline_agent.series.faults import FileFaultError, listed, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.numbers import is_number
from tieline_agent.series.formats.table import Table
from tieline_agent.series.stamps.stamp_text import read_offset, read_stamp, spell_out_number
from tieline_agent.series.stamps.words import (
    MONTHS,
    ZONE_HOURS,
    field_named,
    place_in,
    speaks_of_end,
    speaks_of_start,
    speaks_of_time,
    speaks_of_zone,
    words_of,
    zone_in,
)

WHOLE = re.compile(r"(?:HE? ?)?(\d{1,6})(?:[.,]0+|[ABX*])?", re.IGNORECASE)
"""A numbered part of a stamp. Markets write hours as `HE02`, and a repeated one as `02X`."""
_SAMPLE_ROWS = 120
_EXAMPLE = "Stamps such as `2026-06-01 14:00` or `01/06/2026 2:00 PM` can be read."


@dataclass(frozen=True)
class TimeColumns:
    """Positions by role: `stamp`, `date`, `clock`, `half`, `zone`, `year`, `month`, `day`,
    `hour`, `minute` or `period`."""

    start: dict[str, int]
    end: dict[str, int]
    heading: str


def sample_rows(table: Table, cells: list[str]) -> list[list[str]]:
    """Some rows that have a value, from the top of the table."""
    rows: list[list[str]] = []
    for row, cell in zip(table.rows.tolist(), cells, strict=True):
        if is_number(cell):
            whole = table.grid.head[row] if row < len(table.grid.head) else table.grid.row(row)
            rows.append([*whole, *[""] * (len(table.headings) - len(whole))])
            if len(rows) == _SAMPLE_ROWS:
                break
    return rows


def _role_of_cell(cell: str, heading: str, is_named: bool) -> str | None:
    field = field_named(heading)
    is_timely = is_named or speaks_of_time(heading)
    if field and (
        ((whole := WHOLE.fullmatch(cell)) and len(whole[1]) < 5) or cell.lower() in MONTHS
    ):
        return field
    if speaks_of_zone(heading) and (is_number(cell) or _is_zone(cell)):
        return "zone"
    if cell.lower() in ("am", "pm") and (is_named or words_of(heading) == ["am", "pm"]):
        return "half"
    if field in ("hour", "period") and re.fullmatch(r"\d\d?-\d\d?", cell):
        return "clock"
    if is_number(cell) and not is_timely and not re.fullmatch(r"\d{8}:?\d{4}(\d\d)?", cell):
        return None
    if stamp := read_stamp(spell_out_number(cell)):
        if stamp.date is None:
            return "clock" if ":" in cell or is_timely or field else None
        return "stamp" if stamp.clock and stamp.clock.seconds else "date"
    if is_timely and _is_zone(cell):
        return "zone"
    return "period" if is_timely and re.fullmatch(r"\d{1,4}([.,]\d+)?", cell) else None


def _is_zone(cell: str) -> bool:
    return read_offset(cell) is not None or cell.lower() in ZONE_HOURS or place_in(cell) is not None


def _role_of(cells: list[str], heading: str, is_named: bool) -> str | None:
    roles = Counter(_role_of_cell(cell, heading, is_named) for cell in cells if cell)
    if roles["stamp"]:  # spreadsheets drop the time at midnight
        roles["stamp"] += roles.pop("date", 0)
    return max(roles, key=roles.__getitem__, default=None)


def find_time_columns(
    table: Table, value_column: int, sample: list[list[str]], keys: FileSeries
) -> TimeColumns | None:
    """None if the file has no stamps."""
    named = [table.position_of(column, "time") for column in keys.time or ()]
    others = [index for index in range(len(table.headings)) if index != value_column]
    roles: dict[int, str] = {}
    for index in named or others:
        cells, heading = [row[index] for row in sample], table.headings[index]
        if role := _role_of(cells, heading, bool(named)):
            roles[index] = role
        elif named:
            cause = f"{quoted(cells[0])} in column {quoted(heading)} is not a date or a time."
            raise FileFaultError(cause, f"Check `time`. {_EXAMPLE}", key="time")
    if not named:
        roles = _choose(_telling(roles, sample), table.headings, keys)
        roles = roles or _counted_stamps(table.headings, others, sample[0])
    elif "zone" not in roles.values() and keys.timezone is None:
        zones = (i for i in others if speaks_of_zone(table.headings[i]) and _is_zone(sample[0][i]))
        roles |= dict.fromkeys(islice(zones, 1), "zone")
    if any(role != "zone" and zone_in(table.headings[i]) == "UTC" for i, role in roles.items()):
        roles = {index: role for index, role in roles.items() if role != "zone"}
    if not roles:
        if keys.start is None:
            _refuse_unread_stamps(table, others, sample[0])
        return None
    return _pair_up(roles, _with_unit_rows(table), is_named=bool(named))


def _with_unit_rows(table: Table) -> list[str]:
    """The headings, each with what the rows just under it add, such as `UTC`."""
    rows = (table.grid.row(row) for row in table.rows[:3].tolist())
    notes = takewhile(lambda row: not any(cell[:1].isdigit() for cell in row), rows)
    columns = zip_longest(table.headings, *notes, fillvalue="")
    return [" ".join(filter(None, cells)) for cells in columns]


def _telling(roles: dict[int, str], sample: list[list[str]]) -> dict[int, str]:
    """Drop columns that the content shows are not needed, such as the time of the export."""
    cells = {index: {row[index] for row in sample} - {""} for index in roles}
    within_day = [i for i, role in roles.items() if role in ("stamp", "clock", "hour", "period")]
    if any(len(cells[index]) > 1 for index in within_day):
        kept = {i: r for i, r in roles.items() if len(cells[i]) > 1 or r not in ("stamp", "clock")}
        roles = kept if {"stamp", "date", "day"} & set(kept.values()) else roles
    if "hour" in roles.values():  # only quarters of the hour and the like add to it
        parts = [{str(part + 1) for part in range(count)} for count in (2, 4, 6, 12)]
        roles = {i: role for i, role in roles.items() if role != "period" or cells[i] in parts}
    instants = {i: _instant(sample[0][i]) for i, role in roles.items() if role == "stamp"}
    repeats = {
        i for i, at in instants.items() if at and at in (instants[j] for j in instants if j < i)
    }
    return {index: role for index, role in roles.items() if index not in repeats}


def _instant(cell: str) -> datetime | None:
    with suppress(ValueError):
        moment = datetime.fromisoformat(cell)
        return moment if moment.tzinfo else None
    return None


def _counted_stamps(headings: list[str], others: list[int], row: list[str]) -> dict[int, str]:
    """Unix times or a spreadsheet's days, under headings that only hint at time."""
    roles = {
        index: "stamp"
        for index in others
        if spell_out_number(row[index]) != row[index]
        and any(hint(headings[index]) for hint in (field_named, speaks_of_start, speaks_of_end))
    }
    return {i: role for i, role in roles.items() if zone_in(headings[i]) == "UTC"} or roles


def _refuse_unread_stamps(table: Table, others: list[int], row: list[str]) -> None:
    """Counting rows would silently misplace a file whose stamps were merely not understood."""
    for index in others:
        cell, heading = row[index], table.headings[index]
        if (speaks_of_time(heading) and cell) or re.search(r"\d[:/]\d|\d[-.]\w+[-.]\d", cell):
            raise FileFaultError(
                f"{quoted(cell)} in column {quoted(heading)} is not a time stamp.",
                f"{_EXAMPLE} Name their columns with `time`, or count the rows from `start`.",
            )


def _choose(roles: dict[int, str], headings: list[str], keys: FileSeries) -> dict[int, str]:
    """Drop the columns that only repeat what another says."""
    present = set(roles.values())
    if "stamp" in present:
        useful = {"stamp", "zone"} | ({"date", "clock"} if {"date", "clock"} <= present else set())
    else:
        useful = {"date"} if "date" in present else {"year", "month", "day"}
        useful |= {"clock"} if "clock" in present else {"hour", "minute"}
        useful |= {"zone"} if present & {"clock", "hour"} else set()
        useful |= set() if "clock" in present or {"hour", "minute"} <= present else {"period"}
    roles = {index: role for index, role in roles.items() if role in useful | {"half"}}
    in_utc = {index: role for index, role in roles.items() if zone_in(headings[index]) == "UTC"}
    local = {index: role for index, role in roles.items() if index not in in_utc}
    if all({"stamp", "date"} & set(each.values()) for each in (in_utc, local)):
        return in_utc if keys.timezone in (None, "UTC", "Etc/UTC") else local
    return roles if set(roles.values()) - {"zone", "half", "year"} else {}


def _pair_up(roles: dict[int, str], headings: list[str], is_named: bool) -> TimeColumns:
    start: dict[str, int] = {}
    end: dict[str, int] = {}
    for index in sorted(roles, key=lambda index: speaks_of_end(headings[index])):
        role = roles[index]
        is_taken = role in start or (role == "stamp" and {"date", "clock"} <= set(start))
        is_taken |= role in ("date", "clock") and "stamp" in start and not is_named
        if not is_taken:
            start[role] = index
        elif role not in end and (is_named or speaks_of_end(headings[index])):
            end[role] = index
        else:
            raise FileFaultError(
                f"several columns could be the time: {listed(headings[i] for i in roles)}.",
                "Name the right one, or ones, with `time`.",
            )
    if end and not {"stamp", "date"} & set(end):
        end = {role: i for role, i in start.items() if role not in ("stamp", "clock")} | end
    return TimeColumns(start, end, " ".join(headings[index] for index in start.values()))
