"""Which steps and periods a device's times of day and minimum times come to."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from tieline_agent.equipment import AdjustableLoad, Generator
from tieline_protocol.cluster.clock import is_inside, minute_of
from tieline_protocol.cluster.timeline import Timeline


class DailyNeed(NamedTuple):
    day: range
    steps: list[int]
    """The day's steps that are inside both the window and the horizon."""
    least: float
    most: float


def periods_in(windows: Iterable[tuple[int, int]], timeline: Timeline) -> set[int]:
    return {timeline.period_of(step) for step in timeline.steps_in(*windows)}


def whole_periods(hours: float, timeline: Timeline) -> int:
    return max(math.ceil(hours / timeline.period_hours - 1e-9), 0)


def periods_held(unit: Generator, timeline: Timeline) -> int:
    """For how many periods a minimum time keeps the unit in its initial state."""
    if unit.initial_state is None or unit.initial_time is None:
        return 0
    least = unit.min_up if unit.initial_state == "on" else unit.min_down
    return min(whole_periods(least - unit.initial_time, timeline), timeline.periods)


def daily_needs(load: AdjustableLoad, timeline: Timeline) -> list[DailyNeed]:
    """A later day that the horizon cuts short need take only what would not fit after the cut."""
    needs = []
    for day in timeline.days:
        inside = [step for step in day if is_inside(minute_of(timeline.time_of(step)), load.window)]
        steps = [step for step in inside if step < timeline.steps]
        later = (len(inside) - len(steps)) * timeline.step_hours * load.max if day.start else 0.0
        needs.append(DailyNeed(day, steps, max(load.energy - later, 0.0), load.energy))
    return needs
