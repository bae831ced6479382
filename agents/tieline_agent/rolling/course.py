"""What each device has done, as far as it was measured, and otherwise as it was planned."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tieline_agent.rolling.track import Readings, Track

# Enough to tell how long a unit has been on or off, for any minimum time that is in use.
KEPT_DAYS = 8


class Mark(NamedTuple):
    moment: float
    """In steps, as a `Track` counts them."""
    value: float


@dataclass
class Course:
    """A key is a device's kind, its name and a quantity, joined by `key_of`."""

    per_day: int
    planned: dict[str, Track] = field(default_factory=lambda: defaultdict(Track))
    readings: Readings = field(default_factory=Readings)
    measured: dict[str, Mark] = field(default_factory=dict)
    """The latest reading of each level and state."""
    reckoned: dict[str, Mark] = field(default_factory=dict)
    """Where each level was last known or worked out."""

    def plan(self, key: str, new: Track) -> None:
        """A plan replaces the earlier ones from its first step on."""
        first = new.steps[0]
        self.planned[key] = new.over(self.planned[key].between(self.oldest(first), first))

    def read(self, key: str, step: int, value: float) -> None:
        self.readings.add(key, step, value, self.oldest(step))

    def mark(self, key: str, moment: float, value: float) -> None:
        if key not in self.measured or moment >= self.measured[key].moment:
            self.measured[key] = self.reckoned[key] = Mark(moment, value)

    def oldest(self, step: int) -> int:
        return step - KEPT_DAYS * self.per_day

    def done(self, key: str) -> Track:
        return self.readings.tracks[key].over(self.planned[key])

    def walk(self, start: Mark, stop: int, move: Callable[[float, int, float], float]) -> float:
        """A level as a step begins. `move` takes a level through a share of one step."""
        level = start.value
        for step in range(max(math.floor(start.moment), self.oldest(stop)), stop):
            level = move(level, step, min(step + 1 - start.moment, 1.0))
        return level

    def level(
        self, key: str, initial: float, stop: int, move: Callable[[float, int, float], float]
    ) -> float:
        """The same from the last known level, which is `initial` at first."""
        start = self.reckoned.setdefault(key, Mark(stop, initial))
        # The plan for the last two steps may still change, so the reckoning stays behind them.
        if start.moment < stop - 2:
            start = self.reckoned[key] = Mark(stop - 2, self.walk(start, stop - 2, move))
        return self.walk(start, stop, move)

    def spell(self, key: str, stop: int) -> tuple[bool, float] | None:
        """Whether a device is on as a step begins, and for how many steps it has been so."""
        track = self.done(key).between(-math.inf, stop)
        if (now := self.measured.get(key)) and now.moment > stop - 1:
            track = Track.of(stop - 1, np.array([now.value])).over(track)
        if not len(track):
            return None
        is_on = track.values > 0.5
        changes = track.steps[is_on != is_on[-1]]
        return bool(is_on[-1]), stop - 1 - int(changes[-1]) if len(changes) else math.inf


def key_of(kind: str, name: str, quantity: str) -> str:
    return f"{kind} {quantity} {name}"
