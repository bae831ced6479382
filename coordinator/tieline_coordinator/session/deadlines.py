"""How long the coordinator waits for members, and how it keeps to a time limit."""

from dataclasses import dataclass, field

from tieline_protocol.time_limit import TimeLimit
from tieline_protocol.transport.patience import DEFAULT_ANSWER_SECONDS, DEFAULT_PATIENCE_SECONDS

# One search gets only part of the time left: it is of no use without the rounds that follow it.
SEARCH_SHARE = 0.25
# For a member that the run no longer depends on, or has no more time for.
SHORT_PATIENCE_SECONDS = 3.0


@dataclass(frozen=True)
class Deadlines:
    patience: float = DEFAULT_PATIENCE_SECONDS
    answer_limit: float = DEFAULT_ANSWER_SECONDS
    time_limit: TimeLimit = field(default_factory=TimeLimit)
    is_supervised: bool = False
    """A launcher watches the agents, so one that has not yet spoken is only starting."""

    def search_seconds(self) -> float | None:
        left = self.time_limit.seconds_left()
        return None if left is None else left * SEARCH_SHARE

    def patience_now(self) -> float:
        is_pressed = self.time_limit.is_up() and not self.is_supervised
        return min(self.patience, SHORT_PATIENCE_SECONDS) if is_pressed else self.patience
