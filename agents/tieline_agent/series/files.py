"""Read a series from a file: find the table, place its rows in time, and average them per step."""

import re
from pathlib import Path

import numpy as np

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.numbers import find_decimal_mark, read_number
from tieline_agent.series.formats.table import Table, open_table
from tieline_agent.series.resampling.coverage import Coverage
from tieline_agent.series.resampling.placing import Placer
from tieline_agent.series.resampling.spans import Spans, horizon_edges
from tieline_agent.series.resampling.unstamped import is_row_counter, place_by_count
from tieline_agent.series.stamps.clock_readings import read_stamps
from tieline_agent.series.stamps.file_clock import zone_of_file
from tieline_agent.series.stamps.time_columns import TimeColumns, find_time_columns, sample_rows
from tieline_protocol import events
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import ENERGY
from tieline_protocol.errors import BadValueError

_UNIT_IN_HEADING = re.compile(r"[\[(/_ ]([kMG]?Wh?)r?(?:[\])]|$)")


def read_file(
    folder: Path,
    keys: FileSeries,
    timeline: Timeline,
    is_power: bool,
    largest: float,
    cover: type[Coverage] = Coverage,
) -> Floats:
    """A value per step, in `keys.unit`; for an energy unit, in that unit per hour."""
    path = folder / keys.file.replace("\\", "/")  # as typed on Windows
    try:
        return _read(path, keys, timeline, is_power, largest, cover)
    except FileFaultError as fault:
        place = f"{path}:{fault.row}" if fault.row else str(path)
        raise BadValueError(f"{place}: {fault.cause}", fault.fix, at=(fault.key,)) from None


def _read(
    path: Path,
    keys: FileSeries,
    timeline: Timeline,
    is_power: bool,
    largest: float,
    cover: type[Coverage],
) -> Floats:
    table = open_table(path, keys).keeping(keys.where)
    column = table.position_of(keys.column, "column")
    cells = [cell.removesuffix(keys.unit).rstrip() for cell in table.cells(column)]
    sample = sample_rows(table, cells)
    if not sample:
        first = next((row for row, cell in enumerate(cells) if cell), None)
        example = "" if first is None else f", only text such as {quoted(cells[first])}"
        raise FileFaultError(
            f"column {quoted(str(keys.column))} has no numbers{example}.",
            "Check `column` and `unit`, or export the file again.",
            None if first is None else table.row_number(first),
            "column",
        )
    columns = _time_columns(table, column, sample, keys)
    others = [cell for row in sample for cell in row]
    mark = keys.decimal or find_decimal_mark(cells, others, table.grid.separator, table.row_number)
    numbers = {cell: read_number(cell, mark) for cell in set(cells)}
    values = np.array([numbers[cell] for cell in cells]) * keys.scale

    zone = zone_of_file(keys, columns, sample[0], timeline)
    if columns is None:
        spans = place_by_count(table, column, cells, keys, timeline, zone)
    else:
        stamps = read_stamps(table, columns, cells, keys, timeline.time_of(0).date())
        spans = Placer(table, keys, timeline, zone, columns.heading, values).place(stamps)
    _refuse_split_cells(table, spans.rows[spans.touching(horizon_edges(timeline))])
    _warn_of_other_unit(path, table.headings[column], keys, spans)
    values = values[spans.rows]
    if keys.unit in ENERGY.factors:
        _warn_of_running_total(path, values)
        values = values / ((spans.ends - spans.starts) / 3600)
    return cover(table, column, cells, keys, timeline, largest).per_step(spans, values, is_power)


def _time_columns(
    table: Table, column: int, sample: list[list[str]], keys: FileSeries
) -> TimeColumns | None:
    columns = find_time_columns(table, column, sample, keys)
    if columns is None:
        return None
    if set(columns.start) in ({"hour"}, {"period"}) and (
        keys.start or is_row_counter(table.cells(*columns.start.values()))
    ):
        return None
    if keys.start is not None:
        cause = f"its rows have stamps, in {quoted(columns.heading)}, so `start` has no meaning."
        raise FileFaultError(cause, "Remove `start`.", key="start")
    return columns


def _refuse_split_cells(table: Table, rows: Ints) -> None:
    """A bare decimal comma in a comma-separated file shifts every cell after it."""
    named = len(table.headings)
    while table.grid.separator == "," and any(table.headings) and not table.headings[named - 1]:
        named -= 1
    for column in range(named, table.grid.width if table.grid.separator else 0):
        cells = table.cells(column)
        for row in rows:
            if cells[row]:
                raise FileFaultError(
                    f"this row has more cells than the {named} headings, so its values may be "
                    "in the wrong columns.",
                    "Put quotes around cells that hold the separator, or export it with "
                    "semicolons.",
                    table.row_number(row),
                )


def _warn_of_running_total(path: Path, values: Floats) -> None:
    known = values[~np.isnan(values)]
    if len(known) >= 23 and (np.diff(known) >= 0).all() and known[0] > known[-1] - known[0] > 0:
        message = (
            f"{path}: the values never fall, like a meter's running total, but each is read as "
            "the energy of its own row. If they are totals, export the interval values."
        )
        events.warn("running_total", message)


def _warn_of_other_unit(path: Path, heading: str, keys: FileSeries, spans: Spans) -> None:
    stated, given = _UNIT_IN_HEADING.search(heading), keys.unit.split("/")[-1]
    if stated is None or stated[1] == given or "scale" in keys.model_fields_set:
        return
    is_hourly = bool((spans.ends - spans.starts == 3600).all())
    if not (is_hourly and stated[1].removesuffix("h") == given.removesuffix("h")):
        message = (
            f"{path}: column {quoted(heading)} is read in {keys.unit}, as `unit` says. "
            "Correct `unit`, or add `scale: 1` if that is meant."
        )
        events.warn("unit_differs", message)
