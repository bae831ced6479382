"""Turn a table with a row per day into a row per interval."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from tieline_agent.series.faults import FileFaultError, listed, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.cells import too_large
from tieline_agent.series.formats.day_headings import (
    INTERVALS_A_DAY,
    DayHeadings,
    day_headings,
    interval_like_columns,
)
from tieline_agent.series.formats.numbers import is_missing, is_number
from tieline_agent.series.formats.stacked import DATED
from tieline_agent.series.formats.table import Table
from tieline_agent.series.stamps.clock_readings import Stamps
from tieline_agent.series.stamps.stamp_text import DAY
from tieline_agent.series.stamps.time_columns import TimeColumns, find_date_columns, sample_rows
from tieline_agent.series.stamps.zones import instants_of
from tieline_protocol.arrays import Flags
from tieline_protocol.documents.limits import MAX_SERIES_ROWS


@dataclass(frozen=True)
class DayRows:
    intervals: DayHeadings
    dates: TimeColumns


def find_day_rows(table: Table, keys: FileSeries) -> DayRows | None:
    """None unless each row is a day and the keys mean its intervals, as opposed to its total."""
    found = _intervals_of(table)
    named = [table.position_of(column, "column") for column in keys.value_columns]
    columns = found.columns if found else interval_like_columns(table.headings)
    if not columns or keys.interval == 24 or (named and not set(named) & set(columns)):
        return None
    sample = sample_rows(table, columns, keys.unit)
    dates = find_date_columns(table, columns, sample, keys) if sample else None
    if dates is None:
        return None
    is_clock = ":" in table.headings[columns[0]]
    or_days = "" if is_clock else " If each cell is for a whole day, add `interval: 24 h`."
    if found is None:
        raise FileFaultError(
            f"each row is a day, but columns {listed((table.headings[i] for i in columns), 4)} "
            "are not one whole day of hours or shorter intervals.",
            f"Export one quantity for whole days, or a row for each interval.{or_days}",
            table.row_number(0),
        )
    if named:
        key = "column" if keys.column else "minus"
        raise FileFaultError(
            f"each row is a day, and column {quoted(str(keys.value_columns[0]))} is only one of "
            f"its {DAY // found.step} intervals.",
            f"Remove `{key}` to read every interval.{or_days}",
            table.row_number(0),
            key,
        )
    return DayRows(found, dates)


def _intervals_of(table: Table) -> DayHeadings | None:
    """The times may stand over a row of units."""
    if not any(table.headings):
        return _without_headings(table)
    first = int(table.rows[0]) if len(table.rows) else 0
    above = (table.grid.row(row) for row in range(max(first - 2, 0), first))
    return next(filter(None, map(day_headings, [table.headings, *above])), None)


def _without_headings(table: Table) -> DayHeadings | None:
    """A date, and then as many numbers as a day has hours, half hours or quarters."""
    row = table.grid.row(int(table.rows[0])) if len(table.rows) else []
    first = max((i + 1 for i, cell in enumerate(row) if DATED.search(cell)), default=len(row))
    columns = [index for index in range(first, len(row)) if is_number(row[index])]
    if len(columns) not in INTERVALS_A_DAY or columns[-1] - columns[0] >= len(columns):
        return None
    step = DAY // len(columns)
    return DayHeadings(columns, list(range(0, DAY, step)), step, "count")


def by_interval(
    table: Table, found: DayHeadings, days: Stamps, keys: FileSeries, zone: tzinfo
) -> tuple[Table, list[str], Stamps]:
    """The table with each row once for every interval, and the cells and stamps of those."""
    if len(days.rows) * len(found.columns) > MAX_SERIES_ROWS:
        raise too_large()
    table = table.take(days.rows)
    cells = np.array([table.cells(column) for column in found.columns], dtype=object).T
    starts, kind = np.array(found.starts), found.kind
    if {kind, keys.stamps} == {"start", "end"}:
        starts, kind = starts + (found.step if kind == "end" else -found.step), str(keys.stamps)
    is_kept = ~_spare_cells(cells, found, days, zone)
    rows, columns = np.nonzero(is_kept)
    # An offset beside a date may hold for only a part of that day, unless all dates have the same.
    offset = days.offset[0] if (days.offset == days.offset[0]).all() else np.nan
    stamps = replace(
        days.take(rows),
        rows=np.arange(len(rows)),
        wall=days.days[rows] * DAY + starts[columns],
        offset=np.full(len(rows), offset),
        length=np.full(len(rows), float(found.step)),
        counted=found.step if kind == "count" else 0,
        written_at="start" if kind == "start" else "end",
    )
    return table.take(rows), cells[is_kept].tolist(), stamps


def _spare_cells(cells: np.ndarray, found: DayHeadings, days: Stamps, zone: tzinfo) -> Flags:
    """The columns for a long day are fillers on other days, as a short day's last ones may be."""
    begins, ends = (instants_of((days.days + shift) * DAY, zone)[0] for shift in (0, 1))
    lengths = (ends - begins)[:, None]
    starts = np.array(found.starts)
    is_repeat = np.array([start in found.starts[:i] for i, start in enumerate(found.starts)])
    is_spare: Flags = (is_repeat | (starts >= DAY)) & (lengths <= DAY)
    for row, column in zip(*np.nonzero(is_spare), strict=True):
        is_spare[row, column] = is_missing(cells[row, column]) or not cells[row, column].strip(
            "0.,"
        )
    for row in np.flatnonzero(lengths < DAY) if found.kind == "count" else ():
        is_after = starts >= lengths[row]
        is_spare[row] |= is_after & all(map(is_missing, cells[row, is_after]))
    return is_spare
