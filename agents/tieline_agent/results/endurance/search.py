"""Find the longest outage that an island gets through, with few solves."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from tieline_agent.results.endurance.island import Island, Outage
from tieline_agent.results.endurance.stretch import SAME_SHARE

# Times are rounded down to minutes, after this many have been added for the solver's rounding.
_SLACK_MINUTES = 0.02
# Imports that rise by this share of their peak, so early, are a neighbour's unit that has started.
_JUMP, _MOST_WAIT_HOURS = 0.25, 1.0


class Span(NamedTuple):
    hours: float
    is_at_least: bool
    """Whether the site still stands where the series end."""


class Search:
    """An outage often ends when the one before did, or lasts as long, so those are tried first."""

    def __init__(self, island: Island, most_steps: int) -> None:
        self._island, self._most_steps = island, most_steps
        self._earlier: dict[int, tuple[int, float]] = {}
        """By gap: the start of the last outage, and the steps that it lasted."""

    def lasts(self, outage: Outage) -> Span:
        island, timeline = self._island, self._island.timeline
        limit = min(timeline.steps - outage.start, self._most_steps)
        stretch = cache(lambda count: island.stretch(outage, count))
        start, steps = self._earlier.get(outage.gap, (0, 0.0))
        guesses = [steps, steps - (outage.start - start)]
        steps = _longest(lambda count: stretch(count).served_share(relaxed=True), limit, guesses)
        if steps and stretch(count := math.ceil(steps)).has_binaries:
            steps = _longest(
                lambda count: stretch(count).served_share(relaxed=False), count, [steps, *guesses]
            )
        if island.has_ramps and steps % 1:
            steps = self._within_ramps(outage, steps)
        self._earlier[outage.gap] = outage.start, steps
        minutes = math.floor(steps * timeline.step_hours * 60 + _SLACK_MINUTES)
        return Span(minutes / 60, steps == limit)

    def past_gap(self, outage: Outage, unbroken: Span) -> tuple[float, Span] | None:
        """Where the site goes dark before help has started: that wait, and how long it lasts."""
        step_hours = self._island.timeline.step_hours
        delays = {unit.delay for unit in self._island.units}
        # A neighbour's start time is private, but shows as a jump in what it sends.
        early = outage.imports[: 1 + round(_MOST_WAIT_HOURS / step_hours)]
        if len(rises := np.diff(np.maximum(early, 0.0))) and rises.max() > _JUMP * early.max() > 0:
            delays.add(int(rises.argmax()) + 1)
        for delay in sorted(delays):
            wait = round(delay * step_hours, 9)
            if unbroken.hours < wait - 1e-9 and not unbroken.is_at_least:
                span = self.lasts(outage._replace(gap=delay))
                if span.hours > wait + 1e-9:
                    return wait, span
        return None

    def _within_ramps(self, outage: Outage, steps: float) -> float:
        """Ramps bind a part of a step only loosely, so it is tried again as a short whole step."""
        whole, part = divmod(steps, 1)

        def holds(share: float) -> bool:
            stretch = self._island.stretch(outage, int(whole) + 1, share)
            return (stretch.served_share(relaxed=False) or 0.0) > 1 - SAME_SHARE

        minute = 1 / (60 * self._island.timeline.step_hours)
        if holds(part):
            return steps
        if part < minute or not holds(minute):
            return whole
        low, high = 1, math.ceil(part / minute)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if holds(middle * minute) else (low, middle)
        return whole + low * minute


def _longest(share: Callable[[int], float | None], limit: int, guesses: Iterable[float]) -> float:
    """In steps. `share` tells how much is served of the last of so many."""
    served, too_many = 0, limit + 1
    tries = [min(math.floor(guess) + 1, limit) for guess in guesses]
    count, stride = 0, 1
    while too_many - served > 1:
        if tries := [each for each in tries if served < each < too_many]:
            count = tries[0]
        else:
            middle = (served + too_many) // 2
            count = min(count + stride, middle) if count == served else max(count - stride, middle)
            stride *= 2
        if (found := share(count)) is None:
            too_many = count
        elif found > 1 - SAME_SHARE:
            served = count
        else:
            return count - 1 + (found if found > SAME_SHARE else 0.0)
    return served
