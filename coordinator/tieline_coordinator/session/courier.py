"""Gets a round's request to each member once, and again only if it has not arrived."""

from tieline_coordinator.session.admission import Admission
from tieline_coordinator.session.attendance import Attendance
from tieline_coordinator.session.copies import Copies
from tieline_coordinator.session.deadlines import Deadlines
from tieline_coordinator.session.ledger import Ledger
from tieline_coordinator.session.notary import Notary
from tieline_protocol.messages.session import Ask, Ping, Wait, is_closing


class Courier:
    def __init__(
        self,
        ledger: Ledger,
        admission: Admission,
        notary: Notary,
        attendance: Attendance,
        deadlines: Deadlines,
    ) -> None:
        self._ledger, self._admission, self._notary = ledger, admission, notary
        self._attendance, self._deadlines = attendance, deadlines
        self._copies = Copies()

    def begin_round(self) -> None:
        self._copies.clear()
        for member in self._ledger.negotiation.requests:
            self._ask(member)

    def remind(self, member: str) -> None:
        """Send the request again, but not while a copy may be under way.

        These heartbeats do not count as word from the member: one that never takes up its request
        must not hold up the others.
        """
        copy, admission = self._copies.last(member), self._admission
        if copy is None or copy.connection != admission.connection_of(member):
            self._ask_again(member)
        elif admission.version_of(member) > 1:
            admission.respond(member, Ping(number=copy.number))
        elif self._attendance.clock.now >= copy.due_at:
            self._ask_again(member)
        else:
            if copy.is_first:
                self._attendance.mark_heard(member)
            admission.respond(member, Wait())

    def on_idle(self, member: str, number: int) -> None:
        if (copy := self._copies.last(member)) and copy.number == number:
            self._ask_again(member)

    def keep_alive(self, member: str) -> None:
        """Heartbeats queue behind a large answer, and an agent that hears nothing hangs up."""
        if (copy := self._copies.last(member)) and copy.is_large:
            self._admission.keep_alive(member)

    def is_older(self, member: str) -> bool:
        """Whether it has come back on an earlier version or without keys, and may not keep up."""
        if self.must_sign(member) and not self._admission.signs(member):
            return True
        return self._admission.version_of(member) < self._ledger.versions.get(member, 1)

    def must_sign(self, member: str) -> bool:
        return member in (self._ledger.signers or ())

    def _ask_again(self, member: str) -> None:
        if self._admission.may_respond(member):
            self._ask(member)

    def _ask(self, member: str) -> None:
        if (connection := self._admission.connection_of(member)) is None:
            return
        if self.is_older(member):  # its next heartbeat starts a new attempt
            return
        ask = Ask(
            turn=self._ledger.turn,
            after=self._ledger.last_answered.get(member, 0),
            seconds=self._deadlines.search_seconds(),
            request=self._ledger.negotiation.requests[member],
        )
        if is_closing(ask.request) and self._admission.signs(member):
            ask = self._notary.to_sign(member, ask, self._ledger.signers or ())
        size = self._admission.send(member, ask)
        self._copies.note(member, connection, size, self._attendance.clock.now)
