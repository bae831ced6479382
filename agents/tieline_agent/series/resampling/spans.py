"""Rows placed in time, and their mean over the steps of the horizon."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tieline_protocol.arrays import Flags, Floats, Ints
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class Spans:
    """Rows of a table, each with the instants (seconds since 1970) between which it holds.

    Only in a log of changes have they fractions.
    """

    rows: Ints
    starts: Ints
    ends: Ints

    def take(self, chosen: Ints | Flags) -> Self:
        return type(self)(self.rows[chosen], self.starts[chosen], self.ends[chosen])

    def touching(self, edges: Ints) -> Flags:
        touches: Flags = (self.ends > edges[0]) & (self.starts < edges[-1])
        return touches


def horizon_edges(timeline: Timeline) -> Ints:
    """The instants at which steps begin, and the one at which the last ends."""
    elapsed = np.arange(timeline.steps + 1) * timeline.step_hours * 3600
    return np.rint(timeline.begins.timestamp() + elapsed).astype(np.int64)


def mean_per_step(starts: Ints, values: Floats, edges: Ints) -> Floats:
    """Each value holds until the next starts. Weighting by time conserves energy."""
    cuts = np.union1d(edges, starts[(starts > edges[0]) & (starts < edges[-1])])
    step = np.searchsorted(edges, cuts[:-1], side="right") - 1
    held = values[np.searchsorted(starts, cuts[:-1], side="right") - 1]
    return np.bincount(step, held * (np.diff(cuts) / np.diff(edges)[step])).astype(np.float64)
