"""Read a series from a file: find its rows, place them in time, and average them per step."""

import re
from pathlib import Path

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.standards import check_unit
from tieline_agent.series.formats.table import Table
from tieline_agent.series.intervals import intervals_of
from tieline_agent.series.resampling.coverage import Coverage
from tieline_agent.series.resampling.spans import Spans, horizon_edges
from tieline_agent.series.rows import read_rows
from tieline_protocol import events
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.timeline import Timeline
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
    rows = read_rows(path, keys, timeline)
    table, column, keys = rows.table, rows.parts[0].column, rows.keys
    if table.grid.standard:
        check_unit(table, keys.unit, "scale" in keys.model_fields_set)
    spans, values, cells = intervals_of(path, rows, timeline, is_power)
    refuse_split_cells(table, spans.rows[spans.touching(horizon_edges(timeline))])
    for part in rows.parts:
        _warn_of_other_unit(path, part.heading, keys, spans)
    return cover(table, column, cells, keys, timeline, largest).per_step(spans, values, is_power)


def refuse_split_cells(table: Table, rows: Ints) -> None:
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
