"""The days or nights in each of which a load gets its energy once."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from tieline_protocol.cluster.clock import (
    DAY_MINUTES,
)
from tieline_protocol.cluster.timeline import Timeline

Windows: TypeAlias = Sequence[tuple[int, int]]


class Stay(NamedTuple):
    """The first may begin before the horizon, and the last end after it."""

    day: range
    steps: list[int]
    """Those of the day that are inside a window."""


class Need(NamedTuple):
    steps: list[int]
    least: float
    most: float


def is_under_way(windows: Windows, step: int, timeline: Timeline) -> bool:
    """Whether a window opened before this step and is still open in it."""
    return bool(_under_way(windows, step, timeline))


def stays_of(windows: Windows, timeline: Timeline, *, from_the_start: bool = False) -> list[Stay]:
    """Days turn at the horizon's start, unless a window is open then: they turn when it closes."""
    days = timeline.days_from(0)
    if not from_the_start and (open_ := _under_way(windows, 0, timeline)):
        day = range(timeline.days_after(0, 1))
        turn = next((step for step in day if not timeline.is_in(step, open_)), 0)
        days = [range(timeline.days_after(turn, -1), turn)] * bool(turn) + timeline.days_from(turn)
    return [Stay(day, [step for step in day if timeline.is_in(step, windows)]) for day in days]


def _under_way(windows: Windows, step: int, timeline: Timeline) -> Windows:
    return [
        each
        for each in windows
        if each != (0, DAY_MINUTES)
        and timeline.is_in(step - 1, [each])
        and timeline.is_in(step, [each])
    ]
