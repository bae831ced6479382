"""Which steps the times of day in a site's file select."""

from collections.abc import Iterable

import numpy as np

from tieline_protocol.arrays import Flags
from tieline_protocol.cluster.timeline import Timeline


def is_within(
    timeline: Timeline, windows: Iterable[tuple[int, int]], steps: range | None = None
) -> Flags:
    """By step of the horizon, or of `steps`, which may lie outside it."""
    clock = map(timeline.time_of, range(timeline.steps) if steps is None else steps)
    minutes = np.array([moment.hour * 60 + moment.minute for moment in clock], dtype=int)
    inside = np.zeros(len(minutes), dtype=bool)
    for opens, closes in windows:
        inside |= (minutes - opens) % 1440 < ((closes - opens) % 1440 or 1440)
    return inside


def runs_of(is_on: Flags, first: int = 0) -> list[range]:
    """The unbroken runs of steps, where the flags begin at step `first`."""
    edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False)) + first
    return [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def whole_day(timeline: Timeline) -> int:
    """Enough steps to cover any day on the local clock."""
    return round(26 / timeline.step_hours)
