"""A door that stays open: it knows who is there, and tells those outside a plan what stands."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cache, partial

from tieline_coordinator.live.standing import Standing
from tieline_coordinator.session.admission import Admission
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.messages.fields import MAX_ROWS
from tieline_protocol.messages.live import Agreement, Bulletin, Call
from tieline_protocol.messages.session import FromAgent, LiveHello
from tieline_protocol.messages.terms import Terms
from tieline_protocol.transport.listener import Connection, Listener
from tieline_protocol.transport.patience import HEARTBEAT_SECONDS, ListeningClock
from tieline_protocol.transport.statements import counterparts_of
from tieline_protocol.wall_clock import WallClock

# A member that has missed this many heartbeats is not waited for.
AWAY_SECONDS = 5 * HEARTBEAT_SECONDS
# A member outside the agreement gets this many plans called for its sake, on each connection.
NEWCOMER_CALLS = 2


class OverdueError(Exception):
    """The plan under way can no longer be decided in time."""


class Door(Admission):
    IS_LIVE = True

    def __init__(
        self, listener: Listener, cluster: Cluster, digest: bytes, terms: Terms, clock: WallClock
    ) -> None:
        super().__init__(listener, cluster.microgrids, digest, terms)
        self._clock, self._counterparts = clock, cache(partial(counterparts_of, cluster))
        self._listened = ListeningClock()
        self._heard_at = dict.fromkeys(cluster.microgrids, -math.inf)
        self._calls_for: Counter[str] = Counter()
        self._lacking: set[str] = set()
        self._seats: dict[str, Connection | None] = {}
        self.on_tick: Callable[[], None] = lambda: None
        self.standing: Standing | None = None
        self.call: Call | None = None
        self.answers: dict[str, bool] = {}
        """Whether each member that has answered the call joins it."""

    def receive(self, seconds: float) -> tuple[str, FromAgent] | None:
        """Only what belongs to the plan under way. Raises OverdueError past its deadline."""
        self.on_tick()
        if self.call and self._clock.now() > self.call.decide_by:
            raise OverdueError
        received, now = super().receive(seconds), self._listened.tick()
        if received is None:
            return None
        member, message = received
        self._heard_at[member] = now
        if not isinstance(message, LiveHello):
            return received
        if self._seats.get(member) != (connection := self.connection_of(member)):
            self._seats[member], self._calls_for[member] = connection, 0
        self._note_what_it_holds(member, message)
        if self.call and message.plan == self.call.run:
            self.answers[member] = message.joins and self.answers.get(member, True)
            if self.answers[member]:
                return received
        if self.may_respond(member):
            self._tell(member, message.plan if message.joins else None)
        return None

    def sits_out(self, member: str) -> bool:
        return self.answers.get(member) is False

    def is_there(self, member: str) -> bool:
        return self._listened.now - self._heard_at[member] < AWAY_SECONDS

    @property
    def insiders(self) -> frozenset[str]:
        """The members of the agreement that stands, less any that say they do not hold it."""
        return self.standing.members - self._lacking if self.standing else frozenset()

    def newcomers(self) -> list[str]:
        inside = self.insiders
        outside = (name for name in self._heard_at if name not in inside and self.is_there(name))
        return [name for name in outside if self._calls_for[name] < NEWCOMER_CALLS]

    def open(self, call: Call) -> None:
        self._calls_for.update(self.newcomers())
        self.call, self.answers = call, {}
        for member in self._heard_at:
            self._tell(member, None)

    def end(self, standing: Standing | None) -> None:
        """With the agreement that the plan has come to, if any."""
        self.call, self.standing = None, standing or self.standing
        if standing:
            self._lacking.clear()
        for member in self._heard_at:
            self._tell(member, standing.call.run if standing else None)

    def _note_what_it_holds(self, member: str, hello: LiveHello) -> None:
        run = self.standing and self.standing.call.run
        if run and hello.holds == run:
            self._lacking.discard(member)
            self._calls_for[member] = 0
        elif not (hello.joins and hello.plan == run):  # else its verdict is on its way
            self._lacking.add(member)

    def _tell(self, member: str, joined: bytes | None) -> None:
        """The verdict goes first: the bulletin ends the member's wait for one."""
        agreement = None
        if standing := self.standing:
            run, ledger = standing.call.run, standing.ledger
            known = [member, *self._counterparts(member)]
            absent = [name for name in known if name not in standing.members][:MAX_ROWS]
            agreement = Agreement(run=run, holds_from=standing.holds_from, absent=absent)
            verdict = ledger and ledger.verdict_for(member, signs=self.signs(member))
            if verdict and joined == run:
                self.send(member, verdict)
        self.send(member, Bulletin(now=self._clock.now(), agreement=agreement, call=self.call))
