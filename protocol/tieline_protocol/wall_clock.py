"""The time of day for live parties. A trial's clock runs fast, and is the same in every process."""

import math
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self


@dataclass(frozen=True)
class WallClock:
    """It shows `shows` at the host's time `at`. All times are seconds since 1970."""

    shows: float = 0.0
    at: float = 0.0
    speed: float = 1.0

    @classmethod
    def parse(cls, text: str) -> Self:
        """Raises ValueError unless `str` could have given this."""
        shows, at, speed = numbers = [float(each) for each in text.split(",")]
        if not all(map(math.isfinite, numbers)) or speed <= 0:
            raise ValueError(text)
        return cls(shows, at, speed)

    def __str__(self) -> str:
        return f"{self.shows!r},{self.at!r},{self.speed!r}"

    def now(self) -> float:
        return self.shows + (time.time() - self.at) * self.speed

    def __call__(self) -> datetime:
        return moment(self.now())

    def seconds_until(self, shown: float) -> float:
        """Real seconds, which are what a solver or a network needs."""
        return (shown - self.now()) / self.speed


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
