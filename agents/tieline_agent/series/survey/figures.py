"""The span, step, gaps and daily energy of one series."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from tieline_agent.series.resampling.spans import Spans
from tieline_agent.series.stamps.stamp_text import DAY
from tieline_agent.series.stamps.zones import instants_of
from tieline_protocol.arrays import Floats, Ints


@dataclass(frozen=True)
class Spread:
    mean: float
    least: float
    most: float


@dataclass(frozen=True)
class Figures:
    """Times are instants, and lengths are seconds."""

    step: int | None
    """None if the rows keep to none."""
    gaps: list[tuple[int, int]]
    doubled: int
    """Rows for a time that an earlier row has."""
    values: Spread
    daily: Spread | None
    """The sum of value times hours, over the days that have no gap."""


def spread_of(values: Floats, weights: Ints | None = None) -> Spread:
    return Spread(*map(float, (np.average(values, weights=weights), values.min(), values.max())))


def figures_of(spans: Spans, values: Floats, zone: tzinfo, are_totals: bool) -> Figures:
    """At least one of `values` is a number. The days are those of `zone`."""
    begins, ends = spans.starts.min(), spans.ends.max()
    order = np.argsort(spans.starts, kind="stable")
    order = order[~np.isnan(values[order])]
    reached = np.maximum.accumulate(np.append(begins, spans.ends[order]))[:-1]
    kept = order[spans.starts[order] >= reached]
    known, values = spans.take(kept), values[kept]
    lengths = known.ends - known.starts
    distinct, counts = np.unique(np.rint(lengths), return_counts=True)
    step = int(distinct[counts.argmax()]) if counts.max() * 2 > len(lengths) else None
    # Totals lose no energy where a reading is missing, but they lose its shape.
    fine = known.take(lengths < 1.5 * step) if are_totals and step else known
    opens, closes = np.append(begins, fine.ends), np.append(fine.starts, ends)
    gaps = [(int(opens[at]), int(closes[at])) for at in np.flatnonzero(opens < closes)]
    daily = _by_day(known, values, zone)
    return Figures(step, gaps, len(order) - len(kept), spread_of(values, lengths), daily)


def _by_day(spans: Spans, values: Floats, zone: tzinfo) -> Spread | None:
    days = np.arange(int(spans.starts[0]) // DAY - 1, int(spans.ends[-1]) // DAY + 3)
    midnights, lengths = instants_of(days * DAY, zone)[0], spans.ends - spans.starts
    times = np.stack([spans.starts, spans.ends], axis=1).ravel()

    def sums(amounts: Floats) -> Floats:
        totals = np.append(0, np.repeat(np.cumsum(amounts), 2)[:-1])
        by_day: Floats = np.diff(np.interp(midnights, times, totals))
        return by_day

    is_whole = sums(lengths.astype(np.float64)) > np.diff(midnights) - 0.5
    return spread_of(sums(values * lengths / 3600)[is_whole]) if is_whole.any() else None
