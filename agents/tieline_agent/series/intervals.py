"""Give each row its interval and its value, in the way that `readings` says."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import cast

import numpy as np

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.formats.numbers import is_missing, is_number
from tieline_agent.series.formats.standards import stated_kind
from tieline_agent.series.formats.stated_units import unit_in
from tieline_agent.series.resampling.duplicates import logs_in, refuse_rows_without_time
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
    if keys.readings == "cumulative" or (keys.readings == "on_change" and rows.stamps):
        _check_unit_of_readings(rows, is_energy)
        spans, values = _between_readings(Readings(path, rows.table, keys, timeline), rows, values)
        for row in spans.rows[np.isnan(values)].tolist():
            if is_number(cells[row]):  # the hole is another row's doing
                cells[row] = ""
        return spans, values, cells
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
        return rows.parts[0].cells.copy(), rows.parts[0].numbers * rows.keys.scale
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


def _energy_unit(heading: str) -> str:
    stated = unit_in(heading)
    return f"`unit: {stated}`" if stated in ENERGY.factors else "`unit: kWh`, or the meter's own"


def _check_unit_of_readings(rows: Rows, is_energy: bool) -> None:
    unit = rows.keys.unit
    if rows.keys.readings == "cumulative" and not is_energy:
        cause = f"running totals are amounts of energy, but `unit` is {unit}."
        fix = f"Write {_energy_unit(rows.parts[0].heading)}. If they are not, remove `readings`."
        raise FileFaultError(cause, fix, key="unit")
    if rows.keys.readings == "on_change" and is_energy:
        cause = f"a value that holds until the next row is no amount of {unit}."
        fix = "Give a unit of power, or write `readings: cumulative` for running totals."
        raise FileFaultError(cause, fix, key="unit")


def _between_readings(readings: Readings, rows: Rows, values: Floats) -> tuple[Spans, Floats]:
    rates = []
    for moments in _moments(rows, values, readings.timeline):
        if rows.keys.readings == "on_change":
            rates.append(readings.changes(*moments, values))
            continue
        for part in rows.parts:
            spans, own = readings.totals(*moments, part.numbers, part.cells)
            rates.append((spans, own * part.sign * rows.keys.scale))
    return added(rates)


def _moments(rows: Rows, values: Floats, timeline: Timeline) -> Iterator[tuple[Ints, Ints]]:
    """For each sensor, its rows and the instant at which each was read."""
    table, keys, stamps = rows.table, rows.keys, rows.stamps
    if stamps is None or rows.time is None:
        if keys.start is None:
            cause = "it has no time stamps to show when the meter was read."
            fix = "Say when the first was read with `start`, and how often with `interval`."
            raise FileFaultError(cause, fix)
        part = rows.parts[0]
        spans = place_by_count(table, part.column, part.cells, keys, timeline, rows.zone)
        yield spans.rows, spans.starts
        return
    taken = [*rows.time.start.values(), *rows.time.end.values()]
    placer = _placer(rows, values, timeline)
    column = rows.time.start.get("clock", rows.time.start.get("stamp"))
    for log in logs_in(table.take(stamps.rows), stamps.wall, taken, keys):
        if keys.readings == "cumulative":
            yield placer.moments(when_read(table, stamps.take(log), keys))
            continue
        chosen, instants = placer.moments(stamps.take(log))
        if column is not None and (fractions := fractions_of(table.cells(column))).any():
            instants = cast(Ints, instants + fractions[chosen])
        yield chosen, instants


def _refuse_other_readings(
    rows: Rows, chosen: Ints, times: Ints, timeline: Timeline, is_power: bool
) -> None:
    keys, stamps, is_energy = rows.keys, rows.stamps, rows.keys.unit in ENERGY.factors
    row = rows.table.row_number(chosen[0])
    for part in rows.parts if is_power else ():
        said = " ".join([part.heading, *chain(*keys.where.values()), stated_kind(rows.table)])
        if is_running_total(times, part.numbers[chosen], said, is_energy):
            unit = "" if is_energy else f" with {_energy_unit(part.heading)}"
            raise FileFaultError(
                f"{f'column {quoted(part.heading)}' if part.heading else 'the series'} looks "
                "like a meter's running total.",
                f"Add `readings: cumulative`{unit}. If each value is for its own row alone, add "
                "`readings: per_row`.",
                row,
                remedies=[{"readings": "cumulative"}],
            )
    if not (stamps and rows.time) or keys.interval or stamps.counted or (stamps.length > 0).any():
        return
    edges, is_held = horizon_edges(timeline), keys.gaps == "previous" and not is_energy
    if is_log_of_changes(times, edges, rows.time.heading, is_held):
        # Of several sensors, some may log power and some totals.
        logs_in(rows.table.take(chosen), times, list(rows.time.start.values()), keys)
        fix = "Add `readings: on_change` if each value holds until the next row."
        if is_energy:
            fix = "Add `readings: cumulative` if the values are running totals."
        raise FileFaultError(
            "its rows are not evenly spaced, like a log that has a row for each change.",
            f"{fix} If they are intervals, give their length with `interval`.",
            row,
            remedies=[] if is_energy else [{"readings": "on_change"}],
        )
