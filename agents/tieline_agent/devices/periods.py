"""Which commitment periods times of day and minimum times come to."""

import math
from collections.abc import Iterable

from tieline_protocol.cluster.timeline import Timeline


def periods_in(windows: Iterable[tuple[int, int]], timeline: Timeline) -> set[int]:
    return {timeline.period_of(step) for step in timeline.steps_in(*windows)}


def whole_periods(hours: float, timeline: Timeline) -> int:
    return max(math.ceil(hours / timeline.period_hours - 1e-9), 0)


def periods_left(hours: float, timeline: Timeline) -> int:
    """The periods that a state lasts which must last these hours. None ends within a period."""
    gone = timeline.period_offset * timeline.step_hours
    return min(whole_periods(max(hours, 0.0) + gone, timeline), timeline.periods)
