"""Values by step, counted from the start in the cluster file."""

from dataclasses import dataclass, field
from typing import Any, Self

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

    def pack(self, origin: int) -> list[bytes]:
        """With steps counted from `origin` steps earlier."""
        return [(self.steps + origin).astype("<i8").tobytes(), self.values.astype("<f8").tobytes()]

    @classmethod
    def unpack(cls, packed: Any, origin: int) -> Self:
        steps, values = np.frombuffer(packed[0], "<i8"), np.frombuffer(packed[1], "<f8")
        if len(steps) != len(values) or (np.diff(steps) <= 0).any() or np.isnan(values).any():
            raise ValueError("a track is damaged")
        return cls(steps - origin, values.copy())
