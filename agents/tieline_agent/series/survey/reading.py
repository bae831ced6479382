"""Read one series over the time that its file covers, where a study reads it over a horizon."""

from dataclasses import dataclass
from datetime import UTC, date, timedelta, timezone, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from tieline_agent.series.faults import FileFaultError
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.files import refuse_split_cells
from tieline_agent.series.formats.standards import check_unit
from tieline_agent.series.intervals import intervals_of
from tieline_agent.series.resampling.duplicates import doubled_rows
from tieline_agent.series.resampling.spans import Spans, horizon_edges
from tieline_agent.series.rows import Rows, read_rows
from tieline_agent.series.stamps.clock_readings import EPOCH
from tieline_agent.series.stamps.stamp_text import DAY
from tieline_agent.series.stamps.zones import as_datetime, instants_of, show_instant, standard_time
from tieline_agent.series.survey.figures import Figures, Spread, figures_of, spread_of
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline

# Stamps with no year are shown in a year without a leap day.
_ANY_DAY = date(2025, 1, 1).toordinal() - EPOCH
_FEWEST_DAYS = 2
# Rows that are doubled more often than this are several series, not a few faults.
_FEW_DOUBLED = 0.1


@dataclass(frozen=True)
class Unstamped:
    count: int
    values: Spread


@dataclass(frozen=True)
class Stamped:
    begins: int
    ends: int
    zone: tzinfo
    """The clock on which to show it."""
    is_on_horizons_clock: bool
    repeats: str
    figures: Figures
    last_days: int | None
    """The figures of a very long file are for its last days only."""


def timeline_over(first: int, days: int, zone: ZoneInfo) -> Timeline:
    """From a midnight, in days since 1970."""
    begins, ends = instants_of(np.array([first, first + days]) * DAY, zone)[0].tolist()
    hours = -((begins - ends) // 3600)
    return Timeline(as_datetime(begins).replace(tzinfo=UTC), zone, 1.0, hours, hours, 1, (), False)


def first_look(path: Path, keys: FileSeries, zone: ZoneInfo) -> Rows:
    """Of a long file, this has few days, but among them the first and the last."""
    return read_rows(path, keys, timeline_over(_ANY_DAY, 1, zone))


def read_whole(
    path: Path, keys: FileSeries, zone: ZoneInfo, most_values: int
) -> Stamped | Unstamped:
    rows, last_days = first_look(path, keys, zone), None
    if rows.table.grid.standard:
        check_unit(rows.table, keys.unit, "scale" in keys.model_fields_set)
    stamps, first, days = rows.stamps, _ANY_DAY, 1
    if stamps is None and keys.start is None:
        numbers = rows.parts[0].numbers[~np.isnan(rows.parts[0].numbers)]
        return Unstamped(len(numbers), spread_of(numbers))
    repeats = stamps.repeats if stamps else ""
    if repeats == "yearly":
        days = 365
    elif stamps and not repeats:
        first, days = int(stamps.days.min()), int(np.ptp(stamps.days)) + 1
        if rows.count > most_values:
            last_days = max(days * most_values // rows.count, _FEWEST_DAYS)
            first, days = first + days - last_days, last_days
    timeline = timeline_over(first, days, zone)
    rows = read_rows(path, keys, timeline)
    spans, values, _ = intervals_of(path, rows, timeline, is_power="/" not in keys.unit)
    shown = standard_time(rows.zone, 2025) if repeats == "yearly" else _clock_of(rows, zone)
    is_inside = spans.touching(horizon_edges(timeline))
    whole = spans.take(is_inside) if repeats else spans
    if repeats or last_days:
        spans, values = spans.take(is_inside), values[is_inside]
    if np.isnan(values).all():
        raise FileFaultError("it has no values.", "Export it again.")
    refuse_split_cells(rows.table, spans.rows)
    _refuse_several_series(rows, spans, values, shown)
    return Stamped(
        begins=int(whole.starts.min()),
        ends=int(whole.ends.max()),
        zone=shown,
        is_on_horizons_clock=rows.zone is zone and not _offsets(rows).size,
        repeats=repeats,
        figures=figures_of(spans, values, shown, keys.readings == "cumulative"),
        last_days=last_days,
    )


def _offsets(rows: Rows) -> Floats:
    return rows.stamps.offset[~np.isnan(rows.stamps.offset)] if rows.stamps else np.zeros(0)


def _clock_of(rows: Rows, zone: ZoneInfo) -> tzinfo:
    """The horizon's if it is known, and else the file's own."""
    if not zone.key.startswith("Etc/"):
        return zone
    offsets = _offsets(rows)
    return timezone(timedelta(seconds=offsets[0])) if offsets.size else rows.zone


def _refuse_several_series(rows: Rows, spans: Spans, values: Floats, zone: tzinfo) -> None:
    known = spans.take(~np.isnan(values))
    starts, counts = np.unique(known.starts, return_counts=True)
    if not rows.keys.duplicates and (counts > 1).mean() > _FEW_DOUBLED:
        at = starts[counts == np.median(counts[counts > 1]) // 1][:1]
        at = at[0] if len(at) else starts[counts.argmax()]
        fault = doubled_rows(
            rows.table, known.rows[known.starts == at], show_instant(at, zone), rows.keys
        )
        if fault.remedies:
            raise fault
