"""Values by step, counted from the start in the cluster file."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tieline_protocol.arrays import Floats, Ints


@dataclass
class Track:
    """Only the steps that have a value are held, so a pause of any length costs nothing."""

    steps: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    values: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, first: int, values: Floats) -> Self:
        """NaN is a step with no value."""
        known = np.flatnonzero(~np.isnan(values))
        return cls(first + known, values[known])

    def __len__(self) -> int:
        return len(self.steps)

    def at(self, steps: Ints) -> Floats:
        """NaN where there is no value."""
        if not len(self):
            return np.full(len(steps), np.nan)
        places = np.minimum(np.searchsorted(self.steps, steps), len(self) - 1)
        return np.where(self.steps[places] == steps, self.values[places], np.nan)

    def get(self, step: int, otherwise: float = np.nan) -> float:
        place = int(np.searchsorted(self.steps, step))
        is_there = place < len(self) and self.steps[place] == step
        return float(self.values[place]) if is_there else otherwise

    def between(self, first: float, stop: float) -> Self:
        part = slice(*np.searchsorted(self.steps, [first, stop]))
        return type(self)(self.steps[part], self.values[part])

    def over(self, other: "Track") -> "Track":
        """These values, and the other's where there are none."""
        if not len(self) or not len(other):
            return self if len(self) else other
        steps, places = np.unique(np.concatenate([self.steps, other.steps]), return_index=True)
        return Track(steps, np.concatenate([self.values, other.values])[places])


@dataclass
class Readings:
    """By name, the mean of the readings in each step."""

    tracks: dict[str, Track] = field(default_factory=lambda: defaultdict(Track))
    _counts: dict[str, tuple[int, int]] = field(default_factory=dict)

    def add(self, name: str, step: int, value: float, oldest: int) -> None:
        """Steps before the `oldest` are forgotten."""
        last, count = self._counts.get(name, (step, 0))
        count, track = count * (last == step), self.tracks[name]
        mean = (track.get(step, 0.0) * count + value) / (count + 1)
        self._counts[name] = step, count + 1
        self.tracks[name] = Track.of(step, np.array([mean])).over(track.between(oldest, np.inf))
