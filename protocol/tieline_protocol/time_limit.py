"""A limit on a whole command's time."""

import math
import time
from dataclasses import dataclass, field

# The closing round, writing results and exiting take longer for the studies that get longer limits.
CLOSING_SHARE, LEAST_CLOSING_SECONDS, MOST_CLOSING_SECONDS = 0.1, 1.0, 60.0


@dataclass(frozen=True)
class TimeLimit:
    seconds: float | None = None
    started: float = field(default_factory=time.monotonic)
    """When the command began, on the monotonic clock, which a host's processes share."""

    @property
    def closes_at(self) -> float:
        """When the search must end, so that the command can end on time."""
        if self.seconds is None:
            return math.inf
        closing = max(CLOSING_SHARE * self.seconds, LEAST_CLOSING_SECONDS)
        return self.started + self.seconds - min(closing, MOST_CLOSING_SECONDS)

    def seconds_left(self) -> float | None:
        """Until `closes_at`, or None without a limit."""
        return None if self.seconds is None else max(self.closes_at - time.monotonic(), 0.0)

    def is_up(self) -> bool:
        return time.monotonic() >= self.closes_at

    def share_used(self) -> float:
        """Of the time until `closes_at`: 1 once it is up, and always 0 without a limit."""
        return (
            1.0
            if self.is_up()
            else (time.monotonic() - self.started) / (self.closes_at - self.started)
        )
