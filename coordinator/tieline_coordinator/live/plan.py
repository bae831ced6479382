"""One plan: the call, the roll, the session of a one-off run, and the agreement."""

import time
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tieline_coordinator.live.door import AWAY_SECONDS, Door
from tieline_coordinator.live.standing import Standing
from tieline_coordinator.live.timetable import Timetable
from tieline_coordinator.method.rolling import start_after
from tieline_coordinator.method.settings import Settings
from tieline_coordinator.session.deadlines import Deadlines
from tieline_coordinator.session.ledger import Ledger, Reason
from tieline_coordinator.session.notary import Notary
from tieline_coordinator.session.server import REVIEW_SECONDS, Server
from tieline_protocol.cluster.cluster_file import Cluster, Day
from tieline_protocol.cluster.digest import fingerprint
from tieline_protocol.cluster.rolling import cluster_at
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError
from tieline_protocol.messages.live import Call
from tieline_protocol.messages.session import Wait
from tieline_protocol.storage.journal import Journal
from tieline_protocol.storage.plans import plan_folder
from tieline_protocol.time_limit import TimeLimit
from tieline_protocol.transport.own_terms import own_terms
from tieline_protocol.transport.patience import LEAST_PATIENCE_SECONDS
from tieline_protocol.transport.signing import Roster
from tieline_protocol.transport.statements import Statements
from tieline_protocol.wall_clock import WallClock, moment

# Shares of the time that is left. Members get the first to join, and the second for one answer,
# so that the others can still agree without one that is late. Bargaining ends with the third.
JOIN_SHARE, ANSWER_SHARE, BARGAINING_SHARE = 0.4, 0.4, 0.85


class CalledOffError(Exception):
    """The plan comes to nothing, and the last agreement stays. The text says why."""

    def __init__(self, why: str, *, was_pressed: bool = False) -> None:
        super().__init__(why)
        self.was_pressed = was_pressed


@dataclass(frozen=True)
class Chair:
    """What stays the same from plan to plan."""

    cluster: Cluster
    digest: bytes
    settings: Settings
    deadlines: Deadlines
    folder: Path
    clock: WallClock
    door: Door
    timetable: Timetable

    def agree(self, call: Call, roster: Roster, *, is_extra: bool) -> Standing:
        """The new agreement, stored but not yet announced. Raises CalledOffError."""
        cluster = self.cluster_of(call)
        with closing(self._journal(call)) as journal:
            self.door.open(call)
            absent = self._take_roll(call)
            present = frozenset(cluster.microgrids).difference(absent)
            self._require_enough(call, present, is_extra=is_extra)
            ledger = self._ledger(call, journal)
            if absent:
                ledger.start_again(absent)
            notary = Notary(Statements(cluster, call.digest(self.digest)), roster)
            server = Server(ledger, self.door, notary, cluster.microgrids, self._deadlines(call))
            decision = server.negotiate()
        now = self.clock.now()
        if decision.status == "not_converged":
            raise CalledOffError("the lines do not balance")
        if "out_of_time" in decision.cancelled.values() or now > call.decide_by:
            raise CalledOffError("the bargaining ran out of time", was_pressed=True)
        present = present.difference(ledger.absent)
        self._require_enough(call, present, is_extra=False)
        standing = Standing(call, self.timetable.holds_from(call.start, now), present, ledger)
        standing.write(self.folder)
        return standing

    def recall(self) -> Standing | None:
        """The agreement from before a restart. A plan that was under way is not taken up."""
        if (standing := Standing.read(self.folder)) is None:
            return None
        # Under another cluster file the verdicts are of no use, but the agreement's times are.
        with suppress(InputError, ValueError), closing(self._journal(standing.call)) as journal:
            if (ledger := self._ledger(standing.call, journal)).decision:
                return replace(standing, ledger=ledger)
        return standing

    def cluster_of(self, call: Call) -> Cluster:
        return cluster_at(self.cluster, moment(call.start))

    def _journal(self, call: Call) -> Journal:
        inputs = fingerprint(call.digest(self.digest))
        return Journal(plan_folder(self.folder, call), "coordinator journal", inputs)

    def _ledger(self, call: Call, journal: Journal) -> Ledger:
        cluster, start, last = self.cluster_of(call), None, self.door.standing
        if last and last.ledger and (outcome := last.ledger.negotiation.outcome):
            start = start_after(outcome, self.cluster_of(last.call), cluster)
        terms, folder = own_terms(Timeline.of(cluster), Day()), plan_folder(self.folder, call)
        return Ledger(cluster, self.settings, journal, terms, folder, start, call.run)

    def _take_roll(self, call: Call) -> dict[str, Reason]:
        """Who takes no part, and why."""
        door, members = self.door, self.cluster.microgrids
        seconds = min(
            JOIN_SHARE * self.clock.seconds_until(call.decide_by), self.deadlines.patience
        )
        ends = time.monotonic() + seconds
        while time.monotonic() < ends and any(
            name not in door.answers and door.is_there(name) for name in members
        ):
            if received := door.receive(REVIEW_SECONDS):
                door.respond(received[0], Wait())
        return {
            name: "declined" if door.sits_out(name) else "late" if door.is_there(name) else "away"
            for name in members
            if not door.answers.get(name)
        }

    def _require_enough(self, call: Call, present: frozenset[str], *, is_extra: bool) -> None:
        last, door = self.door.standing, self.door
        is_late = any(n not in door.answers and door.is_there(n) for n in self.cluster.microgrids)
        if not present:
            raise CalledOffError("no member takes part", was_pressed=is_late)
        if last and is_extra and present <= door.insiders:
            raise CalledOffError("no new member takes part", was_pressed=is_late)
        holds_from = self.timetable.holds_from(call.start, self.clock.now())
        if last and (missing := last.bars(self.cluster, present, holds_from)):
            until = moment(last.call.firm_until).astimezone(self.cluster.horizon.zone)
            raise CalledOffError(
                f"it lacks {', '.join(missing)}, whose part of a shared limit is firm until "
                f"{until:%H:%M:%S}",
                was_pressed=is_late,
            )

    def _deadlines(self, call: Call) -> Deadlines:
        left, given = max(self.clock.seconds_until(call.decide_by), 0.0), self.deadlines
        one_answer = ANSWER_SHARE * left
        patience = min(
            max(one_answer / 2, LEAST_PATIENCE_SECONDS), 2 * AWAY_SECONDS, given.patience
        )
        limit = TimeLimit(min(BARGAINING_SHARE * left, given.time_limit.seconds or left))
        return Deadlines(patience, min(given.answer_limit, one_answer), limit)
