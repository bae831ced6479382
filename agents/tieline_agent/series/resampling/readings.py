"""Turn readings that were taken at moments into intervals: running totals and logs of changes."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.numbers import is_missing
from tieline_agent.series.formats.table import Table
from tieline_agent.series.resampling.duplicates import doubled_rows
from tieline_agent.series.resampling.placing import closing_midnights
from tieline_agent.series.resampling.spans import Spans, horizon_edges
from tieline_agent.series.stamps.clock_readings import Stamps
from tieline_agent.series.stamps.stamp_text import DAY
from tieline_agent.series.stamps.zones import show_instant
from tieline_protocol import events
from tieline_protocol.arrays import Flags, Floats, Ints
from tieline_protocol.cluster.timeline import Timeline

# A total that falls by less than a tenth was corrected, not set to zero.
_RESET_SHARE = 0.9
# No interval uses this many times what a busy one does.
_MOST_ABOVE_BUSY = 20
_FRACTION = re.compile(r":\d\d:(\d\d[.,]\d+)|^(1\d{9}\.\d+)$|^(1\d{12})$")


def when_read(table: Table, stamps: Stamps, keys: FileSeries) -> Stamps:
    """The stamps of a running total, moved to the moment of each reading."""
    lengths = np.nan_to_num(stamps.length).astype(np.int64) + stamps.counted * np.isnan(
        stamps.length
    )
    at = stamps.written_at or keys.stamps or ("end" if stamps.counted else "")
    if lengths.any() and at not in ("start", "end"):
        raise FileFaultError(
            "each row has a start and an end, and the meter may have been read at either.",
            "Add `stamps: start` or `stamps: end`.",
            table.row_number(stamps.rows[0]),
            remedies=[{"stamps": "start"}, {"stamps": "end"}],
        )
    stamps = closing_midnights(stamps)
    wall = stamps.wall + lengths * (at == "end")
    rounded = (wall + 150) // 300 * 300
    is_late = (abs(wall - rounded) <= 30).all()  # loggers stamp a few seconds late
    return replace(stamps, wall=rounded if is_late else wall)


def fractions_of(cells: list[str]) -> Floats:
    """What was rounded away from each stamp's seconds."""
    matches = map(_FRACTION.search, cells)
    seconds = np.array(
        [
            0.0
            if m is None
            else int(m[3]) / 1000
            if m[3]
            else float((m[1] or m[2]).replace(",", "."))
            for m in matches
        ]
    )
    fractions: Floats = np.round(seconds - np.rint(seconds), 6)
    return fractions


@dataclass(frozen=True)
class Readings:
    path: Path
    table: Table
    keys: FileSeries
    timeline: Timeline

    def changes(self, rows: Ints, times: Ints, values: Floats) -> tuple[Spans, Floats]:
        """Each value holds until the next row. `values` has one for each row of the table."""
        rows, times, values = self._in_order(rows, times, values[rows])
        end = horizon_edges(self.timeline)[-1]
        is_held = self.keys.gaps == "previous" and 0 < end - times[-1] <= DAY
        ends = np.append(times[1:], end if is_held else times[-1])
        kept = slice(None if is_held else -1)
        return self._some(Spans(rows[kept], times[kept], ends[kept])), values[kept]

    def totals(
        self, rows: Ints, times: Ints, values: Floats, cells: list[str]
    ) -> tuple[Spans, Floats]:
        """The energy per hour between one reading and the next."""
        is_known = ~np.isnan(values[rows])
        for row in rows[~is_known & self._is_needed(times, times)]:
            if not is_missing(cells[row]):
                fix = "Mend that row, or check `column`, `unit` and `decimal`."
                cause = f"{quoted(cells[row])} is not a number."
                raise FileFaultError(cause, fix, self.table.row_number(row))
        rows, times = rows[is_known], times[is_known]
        rows, times, values = self._in_order(rows, times, values[rows])
        self._some(Spans(rows[1:], times[:-1], times[1:]))
        moves, lengths = np.diff(values), np.diff(times)
        rates = (moves / lengths)[moves > 0]
        most = _MOST_ABOVE_BUSY * np.quantile(rates, 0.9, method="lower") if len(rates) else 0.0
        is_stray = _strays(times, values, most)
        rows, times, values, strays = (
            rows[~is_stray],
            times[~is_stray],
            values[~is_stray],
            rows[is_stray],
        )
        spans = Spans(rows[1:], times[:-1], times[1:])
        moves, lengths = np.diff(values), np.diff(times)
        is_reset = _is_reset(values[:-1], values[1:], most * lengths)
        energy = np.where(moves >= 0, moves, np.where(is_reset, values[1:], np.nan))
        if not self.keys.gaps:
            is_needed = self._is_needed(spans.starts, spans.ends)
            self._refuse_falls(spans.rows[is_needed & np.isnan(energy)], cells)
            if len(strays):
                skipped = np.diff(np.flatnonzero(~is_stray)) > 1
                firsts = np.cumsum(is_stray)[~is_stray][:-1]
                self._refuse_falls(strays[firsts[skipped & is_needed]], cells)
            self._warn_of_long_spans(spans.take(is_needed & (energy > 0)), np.median(lengths))
        return spans, energy / (lengths / 3600)

    def _is_needed(self, starts: Ints, ends: Ints) -> Flags:
        return Spans(starts, starts, ends).touching(horizon_edges(self.timeline))

    def _some(self, spans: Spans) -> Spans:
        if not len(spans.rows):
            cause = "it has fewer than two readings, so they span no time."
            raise FileFaultError(cause, "Export a longer period.")
        return spans

    def _in_order(self, rows: Ints, times: Ints, values: Floats) -> tuple[Ints, Ints, Floats]:
        """One reading for each moment. The same reading twice says nothing new."""
        order = np.argsort(times, kind="stable")
        rows, times, values = rows[order], times[order], values[order]
        _, first, counts = np.unique(times, return_index=True, return_counts=True)
        differ = (np.diff(times) == 0) & (np.diff(np.nan_to_num(values)) != 0)
        edges = horizon_edges(self.timeline)
        around = np.searchsorted(times, edges[0], "right") - 1, np.searchsorted(times, edges[-1])
        for index in np.flatnonzero(differ) if not self.keys.duplicates else ():
            if times[max(around[0], 0)] <= times[index] <= times[min(around[1], len(times) - 1)]:
                when = show_instant(times[index], self.timeline.zone)
                raise doubled_rows(self.table, rows[times == times[index]], when, self.keys)
        chosen = first + counts - 1 if self.keys.duplicates == "last" else first
        is_summed = self.keys.duplicates == "sum" and len(first)
        return (
            rows[chosen],
            times[chosen],
            np.add.reduceat(values, first) if is_summed else values[chosen],
        )

    def _refuse_falls(self, rows: Ints, cells: list[str]) -> None:
        if len(rows):
            raise FileFaultError(
                f"the running total falls to {quoted(cells[rows[0]])}, and does not count on "
                "from zero.",
                "Add `gaps: interpolate` if this reading is wrong or the meter was replaced. If "
                "these are no running totals, remove `readings`.",
                self.table.row_number(rows[0]),
            )

    def _warn_of_long_spans(self, spans: Spans, usual: float) -> None:
        lengths = spans.ends - spans.starts
        if len(lengths) and lengths.max() > max(1.5 * usual, self.timeline.step_hours * 3600):
            at, zone = lengths.argmax(), self.timeline.zone
            message = (
                f"{self.path}:{self.table.row_number(spans.rows[at])}: there is no reading from "
                f"{show_instant(spans.starts[at], zone)} to {show_instant(spans.ends[at], zone)}, "
                "so that energy is spread evenly. Add `gaps: interpolate` if that is meant."
            )
            events.warn("readings_missing", message)


def _is_reset(earlier: Floats, later: Floats, most: Floats) -> Flags:
    is_reset: Flags = (later >= 0) & (later < _RESET_SHARE * earlier) & (later <= most)
    return is_reset


def _strays(times: Ints, values: Floats, most: float) -> Flags:
    """Readings that dip, as a logger's do to zero, before the total goes on where it was."""
    is_stray = np.zeros(len(values), dtype=bool)
    changes = np.flatnonzero(np.diff(values)) + 1
    for low, after in pairwise(changes):
        if values[low] < values[low - 1] <= values[after]:
            is_leap = values[after] - values[low] > most * (times[after] - times[after - 1])
            is_stray[low:after] = is_leap or values[low] >= _RESET_SHARE * values[low - 1]
    return is_stray


def added(parts: list[tuple[Spans, Floats]]) -> tuple[Spans, Floats]:
    """The sum of rates that may change at different moments, for as long as all are known."""
    if len(parts) == 1:
        return parts[0]
    cuts = np.unique(np.concatenate([np.append(each.starts, each.ends[-1]) for each, _ in parts]))
    first, last = max(s.starts[0] for s, _ in parts), min(s.ends[-1] for s, _ in parts)
    cuts = cuts[(cuts >= first) & (cuts <= last)]
    if len(cuts) < 2:
        raise FileFaultError("its columns have readings for different times.", "Check `column`.")
    held = [np.searchsorted(spans.starts, cuts[:-1], side="right") - 1 for spans, _ in parts]
    rates = sum(rates[at] for (_, rates), at in zip(parts, held, strict=True))
    return Spans(parts[0][0].rows[held[0]], cuts[:-1], cuts[1:]), np.asarray(rates)
