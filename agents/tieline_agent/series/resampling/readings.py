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
# Not even a car's charger in a quiet home reaches this.
_LEAP_ABOVE_BUSY = 1000
_MANY_FALLS = 3
_ROWS_OF_A_REGISTER = 50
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
        for row in rows[~is_known & self._is_needed(times - 1, times + 1)]:
            if not is_missing(cells[row]):
                fix = "Mend that row, or check `column`, `unit` and `decimal`."
                cause = f"{quoted(cells[row])} is not a number."
                raise FileFaultError(cause, fix, self.table.row_number(row))
        rows, times = rows[is_known], times[is_known]
        rows, times, values = self._in_order(rows, times, values[rows])
        self._some(Spans(rows[1:], times[:-1], times[1:]))
        rates = np.diff(values) / np.diff(times)
        busy = np.quantile(rates[rates > 0], 0.9, method="lower") if rates.max() > 0 else 0.0
        self._refuse_other_values(rows, values, cells)
        is_stray = np.zeros(len(rows), bool) if self._is_net else _strays(times, values, busy)
        kept = np.flatnonzero(~is_stray)
        spans = Spans(rows[kept[1:]], times[kept[:-1]], times[kept[1:]])
        lengths = spans.ends - spans.starts
        energy = self._energy(values[kept], busy, lengths)
        if not self.keys.gaps:
            is_needed = self._is_needed(spans.starts, spans.ends)
            is_broken = is_needed & (np.isnan(energy) | (np.diff(kept) > 1))
            self._refuse_breaks(kept[:-1][is_broken] + 1, rows, values, cells)
            self._warn_of_long_spans(spans.take(is_needed & (energy > 0)), np.median(lengths))
        return spans, energy / (lengths / 3600)

    @property
    def _is_net(self) -> bool:
        return self.keys.negatives is not None

    def _energy(self, values: Floats, busy: float, lengths: Ints) -> Floats:
        """NaN where the total neither counts on nor starts again."""
        moves, later, most = np.diff(values), values[1:], _MOST_ABOVE_BUSY * busy * lengths
        is_reset = (later >= 0) & (later < _RESET_SHARE * values[:-1]) & (later <= most)
        is_leap = np.abs(moves) > _LEAP_ABOVE_BUSY * busy * np.maximum(lengths, 3600)
        is_counted = ~is_leap & ((moves >= 0) | self._is_net)
        return np.where(is_reset, later, np.where(is_counted, moves, np.nan))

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

    def _refuse_other_values(self, rows: Ints, values: Floats, cells: list[str]) -> None:
        """Values that fall all the time are no totals with a few faults."""
        moves = np.diff(values)
        falls = np.flatnonzero((moves < 0) & (values[1:] > 0))
        if self._is_net or len(falls) < max(_MANY_FALLS, (moves > 0).sum() / 4):
            return
        fix, remedies = "Remove `readings`, if each value is for its own row alone.", []
        if values.min() > _ROWS_OF_A_REGISTER * np.median(np.abs(moves[falls])):
            fix = "Add `negatives: zero` if the meter runs backwards while the site exports."
            remedies = [{"negatives": "zero"}]
        row = rows[falls[0] + 1]
        cause = f"the values fall again and again, first to {quoted(cells[row])}."
        raise FileFaultError(cause, fix, self.table.row_number(row), remedies=remedies)

    def _refuse_breaks(self, breaks: Ints, rows: Ints, values: Floats, cells: list[str]) -> None:
        for at in breaks:
            cell = quoted(cells[rows[at]])
            cause = f"the running total falls to {cell}, and does not count on from zero."
            if values[at] > values[at - 1]:
                cause = f"the running total leaps to {cell}."
            fix = "Add `gaps: interpolate` if this reading is wrong or the meter was replaced."
            raise FileFaultError(cause, fix, self.table.row_number(rows[at]))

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


def _strays(times: Ints, values: Floats, busy: float) -> Flags:
    """Readings that dip, as a logger's do to zero, or spike, before the total goes on as it was."""
    is_stray = np.zeros(len(values), dtype=bool)
    changes = np.flatnonzero(np.diff(values)) + 1
    for first, after in pairwise(changes.tolist()):
        earlier, own, later = values[first - 1], values[first], values[after]
        if later < earlier or earlier < own < later or is_stray[first - 1]:
            continue
        most = _MOST_ABOVE_BUSY * busy
        if own < earlier:
            is_leap = later - own > most * (times[after] - times[after - 1])
            is_stray[first:after] = is_leap or own >= _RESET_SHARE * earlier
        else:
            is_stray[first:after] = own - earlier > most * (times[first] - times[first - 1])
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
