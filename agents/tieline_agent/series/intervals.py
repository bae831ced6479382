"""Give each row its interval and its value, in the way that `readings` says."""

from pathlib import Path
from typing import cast

import numpy as np

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.formats.numbers import is_missing
from tieline_agent.series.resampling.duplicates import refuse_mixed_logs, refuse_rows_without_time
from tieline_agent.series.resampling.placing import Placer
from tieline_agent.series.resampling.readings import Readings, added, fractions_of, when_read
from tieline_agent.series.resampling.spans import Spans, horizon_edges
from tieline_agent.series.resampling.suspicions import is_log_of_changes, is_running_total
from tieline_agent.series.resampling.unstamped import place_by_count
from tieline_agent.series.rows import Rows
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import ENERGY


def intervals_of(
    path: Path, rows: Rows, timeline: Timeline, is_power: bool
) -> tuple[Spans, Floats, list[str]]:
    """Spans, a value or NaN for each (energy is per hour), and the cell to blame in each row."""
    keys, is_energy = rows.keys, rows.keys.unit in ENERGY.factors
    cells, values = _sum_of_parts(rows)
    if keys.readings == "cumulative":
        if not is_energy:
            cause = f"running totals are amounts of energy, but `unit` is {keys.unit}."
            fix = "Give the meter's unit, such as `unit: kWh`, or remove `readings`."
            raise FileFaultError(cause, fix, key="unit")
        moments, readings = (
            _moments(rows, values, timeline),
            Readings(path, rows.table, keys, timeline),
        )
        parts = [(p.sign, *readings.totals(*moments, p.numbers, p.cells)) for p in rows.parts]
        spans, rates = added([(spans, sign * rates) for sign, spans, rates in parts])
        return spans, rates * keys.scale, cells
    if keys.readings == "on_change" and rows.stamps:
        if is_energy:
            cause = f"a value that holds until the next row is no amount of {keys.unit}."
            fix = "Give a unit of power, or write `readings: cumulative` for running totals."
            raise FileFaultError(cause, fix, key="unit")
        readings = Readings(path, rows.table, keys, timeline)
        return *readings.changes(*_moments(rows, values, timeline), values), cells
    if rows.stamps and rows.time:
        if not keys.readings:
            _refuse_other_readings(rows, rows.stamps.rows, rows.stamps.wall, timeline, is_power)
        refuse_rows_without_time(rows.table, rows.time, rows.stamps, keys)
        spans = _placer(rows, values, timeline).place(rows.stamps)
    else:
        spans = place_by_count(rows.table, rows.parts[0].column, cells, keys, timeline, rows.zone)
        if not keys.readings:
            _refuse_other_readings(rows, spans.rows, spans.starts, timeline, is_power)
    _refuse_partial_sums(rows, spans.rows[spans.touching(horizon_edges(timeline))])
    values = values[spans.rows]
    return spans, values / ((spans.ends - spans.starts) / 3600) if is_energy else values, cells


def _placer(rows: Rows, values: Floats, timeline: Timeline) -> Placer:
    heading = rows.time.heading if rows.time else ""
    return Placer(rows.table, rows.keys, timeline, rows.zone, heading, values)


def _sum_of_parts(rows: Rows) -> tuple[list[str], Floats]:
    if len(rows.parts) == 1:
        return rows.parts[0].cells, rows.parts[0].numbers * rows.keys.scale
    numbers = np.array([part.sign * part.numbers for part in rows.parts])
    cells = rows.parts[0].cells.copy()
    for row in np.flatnonzero(np.isnan(numbers).any(axis=0)):
        is_unread = np.isnan(numbers[:, row])
        unread = [
            part.cells[row] for part, lacks in zip(rows.parts, is_unread, strict=True) if lacks
        ]
        blamed = min(unread, key=is_missing)
        if rows.keys.gaps == "zero" and is_missing(blamed) and not is_unread.all():
            numbers[is_unread, row], blamed = 0.0, rows.parts[is_unread.argmin()].cells[row]
        cells[row] = blamed
    return cells, numbers.sum(axis=0) * rows.keys.scale


def _refuse_partial_sums(rows: Rows, needed: Ints) -> None:
    is_blank = np.isnan([part.numbers[needed] for part in rows.parts])
    for at in np.flatnonzero(is_blank.any(axis=0) & ~is_blank.all(axis=0)):
        part = rows.parts[is_blank[:, at].argmax()]
        if not rows.keys.gaps and is_missing(part.cells[needed[at]]):
            raise FileFaultError(
                f"column {quoted(part.heading)} has no value, though another of the columns has.",
                "Add `gaps: zero` to count it as zero, or `gaps: interpolate` to fill the sum.",
                rows.table.row_number(needed[at]),
            )


def _moments(rows: Rows, values: Floats, timeline: Timeline) -> tuple[Ints, Ints]:
    """Rows, and the instant at which each was read."""
    table, keys, stamps = rows.table, rows.keys, rows.stamps
    if stamps is None or rows.time is None:
        if keys.start is None:
            cause = "it has no time stamps to show when the meter was read."
            fix = "Say when the first was read with `start`, and how often with `interval`."
            raise FileFaultError(cause, fix)
        part = rows.parts[0]
        spans = place_by_count(table, part.column, part.cells, keys, timeline, rows.zone)
        return spans.rows, spans.starts
    taken = [*rows.time.start.values(), *rows.time.end.values()]
    if keys.duplicates != "sum" or len(np.unique(stamps.wall)) * 2 > len(stamps.wall) + 4:
        refuse_mixed_logs(table.take(stamps.rows), stamps.wall, taken, keys)
    placer = _placer(rows, values, timeline)
    if keys.readings == "cumulative":
        return placer.moments(when_read(table, stamps, keys))
    chosen, instants = placer.moments(stamps)
    column = rows.time.start.get("clock", rows.time.start.get("stamp"))
    if column is not None and (fractions := fractions_of(table.cells(column))).any():
        return chosen, cast(Ints, instants + fractions[chosen])
    return chosen, instants


def _refuse_other_readings(
    rows: Rows, chosen: Ints, times: Ints, timeline: Timeline, is_power: bool
) -> None:
    keys, stamps, is_energy = rows.keys, rows.stamps, rows.keys.unit in ENERGY.factors
    row = rows.table.row_number(chosen[0])
    for part in rows.parts if is_power else ():
        if is_running_total(times, part.numbers[chosen], part.heading, is_energy):
            unit = "" if is_energy else " with the meter's `unit`, such as kWh"
            raise FileFaultError(
                f"{f'column {quoted(part.heading)}' if part.heading else 'the series'} keeps "
                "rising, like a meter's running total.",
                f"Add `readings: cumulative`{unit}. If each value is for its own row alone, add "
                "`readings: per_row`.",
                row,
                remedies=[{"readings": "cumulative"}],
            )
    if not (stamps and rows.time) or keys.interval or stamps.counted or (stamps.length > 0).any():
        return
    edges, is_held = horizon_edges(timeline), keys.gaps == "previous" and not is_energy
    if is_log_of_changes(times, edges, rows.time.heading, is_held):
        fix = "Add `readings: on_change` if each value holds until the next row."
        if is_energy:
            fix = "Add `readings: cumulative` if the values are running totals."
        raise FileFaultError(
            "its rows are not evenly spaced, like a log that has a row for each change.",
            f"{fix} If they are intervals, give their length with `interval`.",
            row,
            remedies=[] if is_energy else [{"readings": "on_change"}],
        )
