"""Read as much of a file as it has, for a site that forecasts the rest."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from tieline_agent.series.formats.numbers import is_missing
from tieline_agent.series.resampling.coverage import Coverage
from tieline_agent.series.resampling.spans import Spans
from tieline_protocol.arrays import Floats, Ints


@dataclass(frozen=True)
class Record(Coverage):
    """Its values begin with the number of their first step, and have NaN where the file has none.

    A file that ends early gives its last steps instead, and one that begins late its first.
    """

    def per_step(self, spans: Spans, values: Floats, is_power: bool) -> Floats:
        timeline, seconds = self.timeline, self.timeline.step_hours * 3600
        is_filled = ~np.isnan(values)
        for place in np.flatnonzero(~is_filled):  # text at either end is a fault, not the end
            is_filled[place] = not is_missing(self.cells[spans.rows[place]])
        filled = spans.take(is_filled)
        if not len(filled.rows):
            return np.zeros(1)
        begins = timeline.begins.timestamp()
        first = int(np.ceil((filled.starts.min() - begins) / seconds - 1e-9))
        stop = int(np.floor((filled.ends.max() - begins) / seconds + 1e-9))
        first = max(first, min(stop - timeline.steps, 0))
        steps = min(stop, max(first, 0) + timeline.steps) - first
        if steps <= 0:
            return np.zeros(1)
        moved = timeline.begins + timedelta(seconds=round(first * seconds))
        part = replace(self, timeline=replace(timeline, begins=moved, steps=steps))
        return np.append(first, Coverage.per_step(part, spans, values, is_power))

    def _filled(
        self, known: Spans, values: Floats, every: Spans, edges: Ints
    ) -> tuple[Ints, Floats]:
        if self.keys.gaps:
            return super()._filled(known, values, every, edges)
        holes = known.ends[:-1][known.ends[:-1] < known.starts[1:]]
        starts = np.concatenate([known.starts, holes])
        order = np.argsort(starts)
        return starts[order], np.append(values, np.full(len(holes), np.nan))[order]
