"""The member's side of plan after plan: which calls it joins, and what comes of each."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tieline_agent.interface.board import Board
from tieline_agent.live.agreements import Agreements, Held
from tieline_agent.live.course import Course
from tieline_agent.live.disk import Disk
from tieline_agent.live.sitting import Seat, Sitting
from tieline_agent.live.store import Store
from tieline_agent.results.folder import write_results
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.site.carry import Origin
from tieline_protocol import events
from tieline_protocol.cluster.digest import timeline_digest
from tieline_protocol.cluster.rolling import cluster_at
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import BadValueError, InputError
from tieline_protocol.messages.live import NOTICE_SECONDS, Agreement, Bulletin, Call
from tieline_protocol.storage.plans import plan_folder, prune
from tieline_protocol.wall_clock import moment

# Real seconds. Members whose clocks differ by more would not change over together.
MOST_SKEW_SECONDS = 10.0
# Silence is reported after half a step, within these real seconds.
SILENCE_SECONDS = (3.0, 10.0)
# Or after this, while a verdict is due: the others may change over within seconds.
DUE_VERDICT_SECONDS = 2.0
# Neighbours report one outage moments apart. A plan without the first would end their playbook.
OUTAGE_GRACE_SECONDS = 10.0
# A verdict travels ahead of each bulletin, so after this many it is not coming.
MOST_REMINDERS = 3
# No honest call is for a later start than this many real seconds and one step from now.
FARTHEST_SECONDS = 24 * 3600


class Membership:
    def __init__(
        self, seat: Seat, course: Course, store: Store, board: Board, disk: Disk, keep_plans: int
    ) -> None:
        self._seat, self._course, self._store, self._board = seat, course, store, board
        self._disk, self._keep_plans = disk, keep_plans
        self._agreements: Agreements = course.agreements
        self._sitting: Sitting | None = None
        self._answered: bytes | None = None
        if promised := self._agreements.promised:
            with disk.guard("plan"):
                self._sitting = Sitting(seat, promised[-1].call)

    def turn(self) -> None:
        """Waits up to a heartbeat for something to do."""
        sitting, message, agreed = self._sitting, None, self._agreements.agreed
        self._seat.line.link.holds = agreed[-1].call.run if agreed else None
        try:
            is_working = sitting is not None and sitting.client.is_working
            message = self._seat.line.listen(working=is_working)
            if sitting:
                sitting.take(message)
        except OSError as error:
            self._disk.report("plan", error)
            self._sit_out("its record cannot be written")
        except InputError:
            self._sit_out("one of this site's files has a fault")
        self._review_sitting()
        if isinstance(message, Bulletin):
            self._hear(message)
        self._course.tend()
        if not (self._sitting and self._sitting.is_bargaining):
            self._course.provide(0.0)
        self._say_what_is_in_doubt()

    def close(self) -> None:
        if self._sitting:
            self._sitting.close()
            self._sitting = None

    def _review_sitting(self) -> None:
        if (sitting := self._sitting) is None:
            return
        checkpoint = sitting.checkpoint
        if checkpoint.verdict and checkpoint.verdict.status not in ("agreed", "degraded"):
            self._agreements.withdraw(sitting.call.run)
            self._sit_out("the coordinator has left it out")
        elif checkpoint.promise is None:
            if not checkpoint.has_missed_closing:
                self._agreements.withdraw(sitting.call.run)
            if not sitting.is_bargaining:
                self.close()
        elif sitting.client.is_disputed or sitting.reminders >= MOST_REMINDERS:
            self.close()

    def _hear(self, bulletin: Bulletin) -> None:
        self._seat.line.link.mark_heard()
        latest, call, sitting = bulletin.agreement, bulletin.call, self._sitting
        if sitting and latest and latest.run == sitting.call.run:
            self._conclude(sitting, latest)
        elif sitting and (call is None or call.run != sitting.call.run):
            self.close()
        self._agreements.hear(bulletin)
        if latest:
            self._say_who_is_absent(latest)
        is_on_time = self._check_clock(bulletin.now)
        if call and self._sitting is None and call.run != self._answered:
            self._answered = call.run
            if why := self._objection(call) if is_on_time else "the clocks differ":
                self._decline(call, why)
            else:
                self._join(call)

    def _conclude(self, sitting: Sitting, latest: Agreement) -> None:
        verdict, held = sitting.checkpoint.verdict, self._agreements.promised[-1:]
        if self._seat.name in latest.absent or not held or held[0].call != sitting.call:
            self.close()
        elif verdict is None:
            sitting.reminders += 1
        else:
            # No signature covers this time, so it is held to those that one does.
            call, notice = sitting.call, NOTICE_SECONDS * self._seat.clock.speed
            holds_from = moment(max(min(latest.holds_from, call.decide_by + notice), call.start))
            plan = replace(held[0].plan, status=verdict.status, holds_from=holds_from)
            self._agreements.confirm(Held(call, plan), self._seat.clock.now())
            self.close()
            proof = sitting.checkpoint.proof
            self._disk.later("results", partial(_write, sitting.folder, plan, proof))

    def _objection(self, call: Call) -> str | None:
        seat = self._seat
        step, now = seat.cluster.horizon.step * 3600, seat.clock.now()
        if (
            not now < call.decide_by
            or abs(call.start - now) > step + FARTHEST_SECONDS * seat.clock.speed
        ):
            return "its time is past, or far off"
        if plan_folder(seat.folder, call).exists():
            return "this agent has been restarted since it joined"
        if (since := self._board.outage_since) and now > since.timestamp() + OUTAGE_GRACE_SECONDS:
            return "the utility is down"
        try:
            ours = timeline_digest(Timeline.of(cluster_at(seat.cluster, moment(call.start))))
        except BadValueError:
            ours = b""
        if ours != call.timeline:
            return "the coordinator derives other hours. Install the same tzdata on both hosts"
        return None

    def _join(self, call: Call) -> None:
        self._course.tend()
        self._course.provide(call.decide_by)  # once the bargaining begins, the model is taken
        held = [each.call for each in self._agreements.agreed[-1:] + self._agreements.promised]
        prune(self._seat.folder, self._keep_plans - 1, held)
        with self._disk.guard("plan"):
            self._sitting = Sitting(self._seat, call, self._keep_promise)
        if self._sitting is None:
            self._decline(call, "its record cannot be written")

    def _keep_promise(self, held: Held) -> None:
        self._agreements.promise(held)
        try:
            self._store.keep(self._agreements)
        except OSError:
            self._agreements.withdraw(held.call.run)  # it is never sent
            raise

    def _sit_out(self, why: str) -> None:
        if sitting := self._sitting:
            self.close()
            self._decline(sitting.call, why)

    def _decline(self, call: Call, why: str) -> None:
        self._seat.line.link.answer_call(call.run, joins=False)
        self._board.count("plans_sat_out")
        events.warn("sat_out", f"This site sits a plan out: {why}.", why=why, run=call.run.hex())

    def _check_clock(self, theirs: float) -> bool:
        ahead = self._seat.clock.seconds_until(theirs)
        way = "ahead of" if ahead > 0 else "behind"
        text = (
            f"The coordinator's clock is {abs(ahead):.0f} s {way} "
            "this host's, so this site sits out every plan. Set both by NTP."
        )
        self._say("clock", text if abs(ahead) > MOST_SKEW_SECONDS else None)
        return abs(ahead) <= MOST_SKEW_SECONDS

    def _say_who_is_absent(self, latest: Agreement) -> None:
        is_outside = not self._agreements.knows(latest.run)
        text = "The latest agreement is made without this site, which follows a plan of its own."
        if self._seat.name not in latest.absent:
            text = (
                "The latest agreement counts on this site, which has no record of it and follows "
                "a plan of its own. The next agreement sets that right."
            )
        self._say("left_out", text if is_outside else None)
        # Only names from the cluster file get into the log.
        others = [name for name in self._seat.cluster.microgrids if name in latest.absent]
        text = (
            f"The latest agreement is made without {', '.join(others)}. Whoever has not heard of "
            "it may go on with an earlier exchange, which this site does not."
        )
        self._say("neighbour_absent", text if others and not is_outside else None)

    def _say_what_is_in_doubt(self) -> None:
        seat, (least, most) = self._seat, SILENCE_SECONDS
        limit = min(max(seat.cluster.horizon.step * 1800 / seat.clock.speed, least), most)
        if any(each.holds_from <= seat.clock.now() for each in self._agreements.promised):
            limit = DUE_VERDICT_SECONDS
        text = (
            "There is no word from the coordinator. This site keeps to what it has, and its "
            "neighbours may have agreed something newer."
        )
        self._say("coordinator", text if time.monotonic() - seat.line.heard_at > limit else None)
        text = (
            "This site has accepted a closing and has no verdict on it that it can trust. It keeps "
            "to what it had, and its neighbours may be counting on the newer exchanges."
        )
        self._say("unconfirmed", text if self._agreements.is_in_doubt(seat.clock.now()) else None)

    def _say(self, key: str, text: str | None) -> None:
        if text:
            self._board.alert(key, text)
        else:
            self._board.clear(key)


def _write(folder: Path, plan: PlanInForce, proof: dict[str, Any] | None) -> None:
    write_results(folder, plan.site, plan.cluster, plan.deal, plan.status, Origin(), proof)
