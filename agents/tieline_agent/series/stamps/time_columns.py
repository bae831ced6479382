"""Find which columns hold the time stamp, and what part of it each holds."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain, islice, takewhile, zip_longest

from tieline_agent.series.faults import FileFaultError, as_yaml, listed, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.numbers import is_number
from tieline_agent.series.formats.table import Table
from tieline_agent.series.stamps.roles import is_zone, role_of
from tieline_agent.series.stamps.stamp_text import spell_out_number
from tieline_agent.series.stamps.unlabelled import (
    calendar_columns,
    compact_date_column,
    period_column,
    unix_column,
)
from tieline_agent.series.stamps.words import (
    field_named,
    speaks_of_end,
    speaks_of_start,
    speaks_of_time,
    speaks_of_zone,
    zone_in,
)

DATE_ROLES = {"date", "year", "month", "day"}
_SAMPLE_ROWS = 120
_EXAMPLE = "Stamps such as `2026-06-01 14:00` or `01/06/2026 2:00 PM` can be read."


@dataclass(frozen=True)
class TimeColumns:
    """Positions by role: `stamp`, `date`, `clock`, `half`, `zone`, `year`, `month`, `day`,
    `hour`, `minute` or `period`."""

    start: dict[str, int]
    end: dict[str, int]
    heading: str


def sample_rows(table: Table, columns: Sequence[int], unit: str) -> list[list[str]]:
    """Some rows that have a value in one of these columns, from the top of the table."""
    pieces = (chain.from_iterable(table.grid.pieces(each, table.rows)) for each in columns)
    pairs = zip(table.rows, zip(*pieces, strict=True), strict=True)
    filled = (
        table.grid.row(int(row))
        for row, cells in pairs
        if any(cell and is_number(cell.removesuffix(unit).rstrip()) for cell in cells)
    )
    return [
        [*row, *[""] * (len(table.headings) - len(row))] for row in islice(filled, _SAMPLE_ROWS)
    ]


def find_time_columns(
    table: Table, values: Collection[int], sample: list[list[str]], keys: FileSeries
) -> TimeColumns | None:
    """None if the file has no stamps. `values` are the columns that hold the series."""
    named = [table.position_of(column, "time") for column in keys.time or ()]
    others = [index for index in range(len(table.headings)) if index not in values]
    roles: dict[int, str] = {}
    for index in named or others:
        cells, heading = [row[index] for row in sample], table.headings[index]
        if role := role_of(cells, heading, bool(named)):
            roles[index] = role
        elif named:
            cause = f"{quoted(cells[0])} in column {quoted(heading)} is not a date or a time."
            raise FileFaultError(cause, f"Check `time`. {_EXAMPLE}", key="time")
    if not named:
        roles = _choose(_telling(roles, sample), table.headings, keys)
        roles = roles or _counted_stamps(table.headings, others, sample[0])
        if not roles and keys.start is None:
            roles = unix_column(others, sample) or calendar_columns(table, others, sample)
            roles = roles or compact_date_column(others, sample)
    elif "month" not in roles.values():
        roles = calendar_columns(table, named, sample, are_named=True) or roles
    if (
        set(roles.values()) - {"zone"} <= DATE_ROLES
        and roles
        and not (named and keys.duplicates == "sum")
    ):
        roles |= period_column(table, list(roles), [i for i in others if i not in roles])
    if named and "zone" not in roles.values() and keys.timezone is None:
        zones = (i for i in others if speaks_of_zone(table.headings[i]) and is_zone(sample[0][i]))
        roles |= dict.fromkeys(islice(zones, 1), "zone")
    if any(role != "zone" and zone_in(table.headings[i]) == "UTC" for i, role in roles.items()):
        roles = {index: role for index, role in roles.items() if role != "zone"}
    if not roles:
        if keys.start is None:
            _refuse_unread_stamps(table, others, sample[0])
        return None
    return _pair_up(roles, table, is_named=bool(named))


def find_date_columns(
    table: Table, values: Collection[int], sample: list[list[str]], keys: FileSeries
) -> TimeColumns | None:
    """None unless each row is a day."""
    named = [table.position_of(column, "time") for column in keys.time or ()]
    roles: dict[int, str] = {}
    others = named or [index for index in range(len(table.headings)) if index not in values]
    for index in others:
        cells = [row[index] for row in sample]
        role = role_of(cells, table.headings[index], bool(named))
        if role in ("clock", "hour", "period") and len(set(cells)) > 2:
            return None
        if role in DATE_ROLES:
            roles[index] = role
    if "date" not in roles.values() and not {"month", "day"} <= set(roles.values()):
        roles = compact_date_column(others, sample)
    if not roles:
        return None
    roles = {i: role for i, role in roles.items() if role == "date" or "date" not in roles.values()}
    return replace(_pair_up(roles, table, bool(named)), end={})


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


def _pair_up(roles: dict[int, str], table: Table, is_named: bool) -> TimeColumns:
    headings = _with_unit_rows(table)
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
            names = [table.name_of(i) for i, each in roles.items() if each == "stamp"]
            example = f", as in `time: {as_yaml(names[0])}`" if len(names) == len(roles) else ""
            raise FileFaultError(
                f"several columns could be the time: {listed(headings[i] for i in roles)}.",
                f"Name the right one, or ones, with `time`{example}. Add `timezone` if it is on "
                "another clock than the horizon.",
                remedies=[{"time": name} for name in names if example],
            )
    if end and not {"stamp", "date"} & set(end):
        end = {role: i for role, i in start.items() if role not in ("stamp", "clock")} | end
    return TimeColumns(start, end, " ".join(headings[index] for index in start.values()))
