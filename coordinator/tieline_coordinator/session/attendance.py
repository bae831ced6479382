"""When each member was last heard, and who is therefore no longer waited for."""

from collections.abc import Collection

from tieline_coordinator.session.deadlines import Deadlines
from tieline_coordinator.session.ledger import Reason
from tieline_protocol import events
from tieline_protocol.transport.patience import ListeningClock

FIRST_NOTICE_SECONDS, NOTICE_SECONDS = 5.0, 30.0


class Attendance:
    def __init__(self, members: Collection[str], deadlines: Deadlines) -> None:
        self.clock, self._deadlines = ListeningClock(), deadlines
        self._heard_at = dict.fromkeys(members, 0.0)
        self._next_notice = FIRST_NOTICE_SECONDS

    def mark_heard(self, member: str) -> None:
        self._heard_at[member] = self.clock.now

    def silence(self, member: str) -> float:
        return self.clock.now - self._heard_at[member]

    def overdue(self, awaited: Collection[str], asked_at: float) -> dict[str, Reason]:
        patience = self._deadlines.patience_now()
        is_overdue = self.clock.now - asked_at > self._deadlines.answer_limit
        return {
            name: "silent" if self.silence(name) > patience else "slow"
            for name in awaited
            if is_overdue or self.silence(name) > patience
        }

    def give_notice(self, awaited: Collection[str], purpose: str) -> None:
        if self.clock.now < self._next_notice:
            return
        if silent := [name for name in awaited if self.silence(name) >= FIRST_NOTICE_SECONDS]:
            self._next_notice = self.clock.now + NOTICE_SECONDS
            left = max(self._deadlines.patience_now() - max(map(self.silence, silent)), 0)
            message = f"Waiting up to {left:.0f} s more for {', '.join(silent)} {purpose}."
            events.note("waiting", message, members=silent)
