"""Read the rows that a series' keys mean: their numbers, and their stamps if they have any."""

from dataclasses import dataclass
from datetime import date, tzinfo
from pathlib import Path

import numpy as np

from tieline_agent.series.faults import FileFaultError, as_yaml, listed, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.finding import open_table
from tieline_agent.series.formats.numbers import (
    find_decimal_mark,
    is_number,
    read_number,
    shows_its_mark,
)
from tieline_agent.series.formats.standards import VALUE, check_choice
from tieline_agent.series.formats.stated_units import unit_in
from tieline_agent.series.formats.table import Table
from tieline_agent.series.resampling.unstamped import is_row_counter
from tieline_agent.series.stamps.clock_readings import Stamps, read_stamps
from tieline_agent.series.stamps.day_rows import by_interval, find_day_rows
from tieline_agent.series.stamps.file_clock import zone_of_file
from tieline_agent.series.stamps.long_files import LONG_FILE, needed_days
from tieline_agent.series.stamps.roles import role_of
from tieline_agent.series.stamps.time_columns import (
    DATE_ROLES,
    TimeColumns,
    find_time_columns,
    sample_rows,
)
from tieline_agent.series.stamps.two_clocks import refuse_utc_beside_local, refuse_utc_in_preamble
from tieline_agent.series.stamps.words import speaks_of_identity
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline

_ROWS_SEEN = 200


@dataclass(frozen=True)
class Part:
    """One of the columns that are added, with a cell and a number or NaN for each row."""

    column: int
    heading: str
    sign: int
    cells: list[str]
    numbers: Floats


@dataclass(frozen=True)
class Rows:
    keys: FileSeries
    """With the column that was found, if they named none."""
    table: Table
    parts: list[Part]
    time: TimeColumns | None
    stamps: Stamps | None
    zone: tzinfo
    count: int
    """Of the values in all days."""


def read_rows(path: Path, keys: FileSeries, timeline: Timeline) -> Rows:
    """Of a long file, only the days that bear on the horizon."""
    whole = open_table(path, keys).keeping(keys.where)
    if whole.grid.standard:
        check_choice(whole, keys)
        keys = keys.model_copy(update={"column": (VALUE,)})
    days = None if whole.grid.standard else find_day_rows(whole, keys)
    if not (days or keys.column):
        keys = keys.model_copy(update={"column": (_only_column(whole, keys),)})
    columns = days.intervals.columns if days else _positions(whole, keys)
    sample = sample_rows(whole, columns, keys.unit) or _refuse_no_numbers(whole, columns[0], keys)
    time = days.dates if days else _time_columns(whole, columns, sample, keys, timeline)
    zone = zone_of_file(keys, time, sample[0], timeline)

    def has_value(table: Table) -> bool:
        found = (any(map(is_number, _bare(table.cells(column), keys))) for column in columns)
        return any(found) if days else all(found)

    table, order, stamps = whole, None, None
    count = len(whole.rows) * (len(columns) if days else 1)
    if time and count > LONG_FILE:
        runs_on = bool(days or set(time.start) - DATE_ROLES)
        table, order = needed_days(whole, time, has_value, keys, timeline, zone, runs_on)
    cells = [_bare(table.cells(column), keys) for column in (columns[:1] if days else columns)]
    if time:
        refuse_utc_in_preamble(whole, time, sample[0], keys, timeline)
        stamps = _stamps(table, time, cells[0], keys, timeline.time_of(0).date(), order, bool(days))
    if days and stamps:
        table, flat, stamps = by_interval(table, days.intervals, stamps, keys, zone)
        cells = [_bare(flat, keys)]

    parts = []
    for index, (column, own) in enumerate(zip(columns, cells, strict=False)):
        mark = keys.decimal or table.grid.mark
        if not mark:
            asked = whole if order and not days and not shows_its_mark(own) else table
            texts = own if asked is table else _bare(whole.cells(column), keys)
            others = [cell for row in sample for cell in row]
            mark = find_decimal_mark(texts, others, table.grid.separator, asked.row_number)
        numbers = {cell: read_number(cell, mark) for cell in set(own)}
        sign = 1 if days or index < len(keys.column or ()) else -1
        heading = "" if days else table.headings[column]
        parts.append(Part(column, heading, sign, own, np.array([numbers[cell] for cell in own])))
    return Rows(keys, table, parts, time, stamps, zone, count)


def _bare(cells: list[str], keys: FileSeries) -> list[str]:
    """Without the unit, which some programs write after every number."""
    return [cell.removesuffix(keys.unit).rstrip() for cell in cells]


def _stamps(
    table: Table,
    time: TimeColumns,
    values: list[str],
    keys: FileSeries,
    first_day: date,
    order: str | None,
    runs_on: bool,
) -> Stamps:
    """A file's columns are often read in turn, so the last short and long reading are kept."""
    asked = table.rows.tobytes(), time, keys.dates, keys.typical_year, first_day, order, runs_on
    memo, slot = table.grid.memo, ("stamps", len(table.rows) > LONG_FILE // 2)
    if slot not in memo or memo[slot][0] != asked:
        memo[slot] = asked, read_stamps(table, time, values, keys, first_day, order, runs_on)
    stamps: Stamps = memo[slot][1]
    return stamps


def _positions(table: Table, keys: FileSeries) -> list[int]:
    named = {"column": keys.column, "minus": keys.minus}
    found = [table.position_of(each, key) for key, names in named.items() for each in names or ()]
    if twice := [
        name for name, at in zip(keys.value_columns, found, strict=True) if found.count(at) > 1
    ]:
        cause = f"column {quoted(str(twice[-1]))} is named twice."
        raise FileFaultError(cause, "Name each column once.", key="column")
    return found


def _numeric_columns(table: Table, keys: FileSeries) -> list[int]:
    """The columns that may be a series: they have numbers, and are no time and no name."""
    evenly = np.linspace(0, len(table.rows) - 1, _ROWS_SEEN // 10 if len(table.rows) else 0)
    seen = table.take(np.union1d(np.arange(len(table.rows))[:_ROWS_SEEN], evenly.astype(np.int64)))
    found = []
    for index, heading in enumerate(table.headings):
        cells = _bare(list(filter(None, seen.cells(index))), keys)
        numbers = list(filter(is_number, cells))
        if len(numbers) * 3 <= len(cells) or _are_names(numbers, heading):
            continue
        if not role_of(numbers[:20], heading, False):
            found.append(index)
    if len(found) > 1:  # some stamps are known only by their numbers
        try:
            time = find_time_columns(
                table, found[-1:], sample_rows(table, found[-1:], keys.unit), keys
            )
        except FileFaultError:  # reading the series will say so
            return found
        taken = [*time.start.values(), *time.end.values()] if time else []
        found = [index for index in found if index not in taken]
    return found


def _are_names(numbers: list[str], heading: str) -> bool:
    """The numbers of meters and places recur, and are long unless their heading says so."""
    distinct = set(numbers)
    if (
        unit_in(heading)
        or not all(map(str.isdecimal, distinct))
        or len(distinct) * 4 >= len(numbers)
    ):
        return False
    is_long = all(len(each) > 4 and not each.endswith("000") for each in distinct)
    is_total = len(distinct) > 1 and numbers == sorted(numbers) and not speaks_of_identity(heading)
    return not is_total and (is_long or speaks_of_identity(heading))


def _only_column(table: Table, keys: FileSeries) -> str | int:
    taken = [table.position_of(column, "where") for column in keys.where]
    taken += [table.position_of(column, "minus") for column in keys.minus or ()]
    names = [table.name_of(index) for index in _numeric_columns(table, keys) if index not in taken]
    if not names:
        raise FileFaultError("it has no column of numbers.", "Export it again.")
    if len(names) > 1:
        raise FileFaultError(
            "it has several columns of numbers.",
            f"Set `column` to one of: {listed(map(str, names))}, as in "
            f"`column: {as_yaml(names[0])}`.",
            remedies=[{"column": name} for name in names],
        )
    return names[0]


def _refuse_no_numbers(table: Table, column: int, keys: FileSeries) -> list[list[str]]:
    cells = table.cells(column)
    first = next((row for row, cell in enumerate(cells) if cell), None)
    example = "" if first is None else f", only text such as {quoted(cells[first])}"
    raise FileFaultError(
        f"column {quoted(str(keys.value_columns[0]))} has no numbers{example}.",
        "Check `column` and `unit`, or export the file again.",
        None if first is None else table.row_number(first),
        "column",
    )


def _time_columns(
    table: Table, values: list[int], sample: list[list[str]], keys: FileSeries, timeline: Timeline
) -> TimeColumns | None:
    if table.grid.standard:
        columns: TimeColumns | None = TimeColumns({"stamp": 0}, {"stamp": 1}, "start")
    else:
        refuse_utc_beside_local(table, sample, keys, timeline)
        columns = find_time_columns(table, values, sample, keys)
    if columns is None:
        return None
    if set(columns.start) in ({"hour"}, {"period"}) and (
        keys.start or is_row_counter(table.cells(*columns.start.values()))
    ):
        return None
    if keys.start is None:
        return columns
    dates = {tuple(row[index] for index in columns.start.values()) for row in sample}
    if set(columns.start) <= DATE_ROLES and len(dates) * 2 < len(sample):
        return None  # many rows share a date, and only their order gives the time of day
    cause = f"its rows have stamps, in {quoted(columns.heading)}, so `start` has no meaning."
    raise FileFaultError(cause, "Remove `start`.", key="start")
