"""Demand exactly one value for every moment of the horizon, or mend that as the keys ask."""

from dataclasses import dataclass

import numpy as np

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.numbers import is_missing
from tieline_agent.series.formats.table import Table
from tieline_agent.series.resampling.duplicates import doubled_rows
from tieline_agent.series.resampling.spans import Spans, horizon_edges, mean_per_step
from tieline_agent.series.stamps.stamp_text import DAY
from tieline_agent.series.stamps.zones import show_instant
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.timeline import Timeline

_FILL = "Add `gaps: interpolate`, `gaps: previous` or `gaps: zero` to fill it"


@dataclass(frozen=True)
class Coverage:
    table: Table
    column: int
    cells: list[str]
    keys: FileSeries
    timeline: Timeline
    largest: float
    """In the file's unit."""

    def per_step(self, spans: Spans, values: Floats, is_power: bool) -> Floats:
        """`values` has one value, or NaN, for each span."""
        edges = horizon_edges(self.timeline)
        order = np.argsort(spans.starts, kind="stable")
        spans, values = spans.take(order), values[order]
        self._refuse_short_file(spans, edges)
        is_needed, has_value = spans.touching(edges), ~np.isnan(values)
        self._refuse_unread(spans.rows[is_needed & ~has_value])
        known, values = self._without_duplicates(spans.take(has_value), values[has_value], edges)
        self._refuse_huge(known.rows[known.touching(edges) & (np.abs(values) > self.largest)])
        if self.keys.negatives:
            values = np.maximum(values, 0.0)
        elif is_power:
            self._refuse_negative(known.rows[known.touching(edges) & (values < 0)])
        starts, values = self._filled(known, values, spans, edges)
        return mean_per_step(starts, values, edges)

    def _show(self, instant: int | np.integer) -> str:
        return show_instant(instant, self.timeline.zone)

    def _refuse_short_file(self, spans: Spans, edges: Ints) -> None:
        begins, ends = spans.starts[0], spans.ends.max()
        if begins <= edges[0] and ends >= edges[-1]:
            return
        fix = "Export a longer period, or change `horizon`."
        if self.keys.readings == "cumulative":
            fix += " Running totals need a reading at its start and one at its end."
        elif self.keys.readings == "on_change":
            if begins <= edges[0] and edges[-1] - ends <= DAY:
                fix += " If the last value still holds, add `gaps: previous`."
        elif max(begins - edges[0], edges[-1] - ends) <= 14 * 3600:
            fix += " If the rows seem shifted, check `timezone` and `stamps`."
        elif ends <= edges[0] - 180 * DAY:
            fix += " To use another year's rows as a typical year, add `typical_year: true`."
        raise FileFaultError(
            f"its rows cover {self._show(begins)} to {self._show(ends)}, but the horizon needs "
            f"{self._show(edges[0])} to {self._show(edges[-1])} ({self.timeline.zone}).",
            fix,
            self.table.row_number(spans.rows[0 if begins > edges[0] else -1]),
        )

    def _refuse_unread(self, rows: Ints) -> None:
        for row in rows:
            if not is_missing(self.cells[row]):
                cause = f"{quoted(self.cells[row])} is not a number."
                fix = "Mend that row, or check `column`, `unit` and `decimal`."
                raise FileFaultError(cause, fix, self.table.row_number(row))

    def _refuse_huge(self, rows: Ints) -> None:
        if len(rows):
            cause = f"{quoted(self.cells[rows[0]])} is too large to be real."
            fix = "Mend that row, or check `unit` and `scale`."
            raise FileFaultError(cause, fix, self.table.row_number(rows[0]))

    def _refuse_negative(self, rows: Ints) -> None:
        if len(rows):
            raise FileFaultError(
                f"{quoted(self.cells[rows[0]])} gives negative power.",
                "Add `negatives: zero` to count such values as zero, or change the sign of "
                "`scale` if the file counts the other way.",
                self.table.row_number(rows[0]),
            )

    def _without_duplicates(
        self, spans: Spans, values: Floats, edges: Ints
    ) -> tuple[Spans, Floats]:
        _, first, counts = np.unique(spans.starts, return_index=True, return_counts=True)
        doubled = first[(counts > 1) & spans.touching(edges)[first]]
        if len(doubled) and not self.keys.duplicates:
            at = spans.starts[doubled[0]]
            raise doubled_rows(
                self.table, spans.rows[spans.starts == at], self._show(at), self.keys
            )
        chosen = first + counts - 1 if self.keys.duplicates == "last" else first
        is_summed = self.keys.duplicates == "sum" and len(first)
        if is_summed:
            is_odd = spans.ends != np.repeat(spans.ends[first], counts)
            self._refuse_uneven_sum(spans.take(is_odd & spans.touching(edges)))
        spans, values = (
            spans.take(chosen),
            np.add.reduceat(values, first) if is_summed else values[chosen],
        )
        overlaps = (spans.starts[1:] < spans.ends[:-1]) & spans.touching(edges)[:-1]
        if overlaps.any():
            index = overlaps.argmax()
            raise FileFaultError(
                f"this row begins at {self._show(spans.starts[index + 1])}, before row "
                f"{self.table.row_number(spans.rows[index])} ends at "
                f"{self._show(spans.ends[index])}.",
                "Rows must be evenly spaced. Keep one kind with `where`, or check `interval`. If "
                "each value holds until the next row, add `readings: on_change`.",
                self.table.row_number(spans.rows[index + 1]),
            )
        return spans, values

    def _refuse_uneven_sum(self, spans: Spans) -> None:
        if len(spans.rows):
            raise FileFaultError(
                f"the rows for {self._show(spans.starts[0])} have different lengths, so they "
                "cannot be added.",
                "Choose one series with `where`.",
                self.table.row_number(spans.rows[0]),
            )

    def _filled(
        self, known: Spans, values: Floats, every: Spans, edges: Ints
    ) -> tuple[Ints, Floats]:
        """Starts and values with no hole between them in the horizon."""
        opens = np.append(every.starts[0], known.ends)
        closes = np.append(known.starts, every.ends.max())
        holes = np.flatnonzero((opens < closes) & (closes > edges[0]) & (opens < edges[-1]))
        starts, filling = [known.starts], [values]
        for hole in holes:
            needs_before = self.keys.gaps != "zero" and hole == 0
            needs_after = self.keys.gaps == "interpolate" and hole == len(values)
            if not self.keys.gaps or needs_before or needs_after:
                raise self._gap(every, max(opens[hole], edges[0]), closes[hole])
            if self.keys.gaps == "interpolate":
                pair = slice(hole - 1, hole + 1)
                length = max(known.ends[hole - 1] - known.starts[hole - 1], 1)
                pieces = np.arange(opens[hole], min(closes[hole], edges[-1]), length)
                middles = (known.starts[pair] + known.ends[pair]) / 2
                starts.append(pieces)
                filling.append(np.interp(pieces + length / 2, middles, values[pair]))
            else:
                starts.append(opens[hole : hole + 1])
                filling.append(np.array([0.0 if self.keys.gaps == "zero" else values[hole - 1]]))
        order = np.argsort(np.concatenate(starts))
        return np.concatenate(starts)[order], np.concatenate(filling)[order]

    def _gap(self, every: Spans, opens: np.integer, closes: np.integer) -> FileFaultError:
        index = min(int(np.searchsorted(every.starts, opens)), len(every.rows) - 1)
        fix = f"{_FILL}. If the clock changed then, check `timezone`."
        if self.keys.gaps:
            fix = f"`gaps: {self.keys.gaps}` has no value to fill it from. Export a longer period."
        cause = f"there is no value from {self._show(opens)} to {self._show(closes)}."
        return FileFaultError(cause, fix, self.table.row_number(every.rows[index]))
