"""A count of questions that an owner lets the coordinator ask."""

from dataclasses import dataclass


@dataclass
class Quota:
    """It belongs in its bidder's snapshot, so that no attempt, run or restart renews it."""

    most: int | None
    """None is no limit."""
    used: int = 0
    has_run_out: bool = False
    """Whether a question has gone unanswered for it."""

    def take(self, *, keeping: int = 0) -> bool:
        """Count a question, or say that it must go unanswered to leave `keeping` for later."""
        if self.most is None:
            return True  # nothing is counted, so that the snapshot seldom changes
        if self.used + keeping >= self.most:
            self.has_run_out = True
            return False
        self.used += 1
        return True

    def pack(self) -> tuple[int, bool]:
        """`Quota(most, *packed)` carries on from here."""
        return self.used, self.has_run_out
