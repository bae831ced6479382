"""Keeps the board supplied with the plans to follow: agreements, and the site's own in between."""

import time
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial

from tieline_agent.interface.board import Board
from tieline_agent.live.agreements import UNCONFIRMED, Agreements
from tieline_agent.live.desk import Desk, inputs_to
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.session.worker import Worker
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.rolling import cluster_at, step_start
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError
from tieline_protocol.wall_clock import WallClock, moment

# A plan of the site's own is made this share of a step before it is needed, within these real
# seconds. Any earlier, and it would often hold up the agreement that makes it needless.
LEAD_SHARE, MOST_LEAD_SECONDS = 1 / 3, 60.0
# New input, or a failure, has it made again, but no sooner than this.
AGAIN_SECONDS = 10.0
# Plans that have given way are remembered for this many steps, for the meter record.
KEPT_STEPS = 3


@dataclass(frozen=True)
class _Own:
    plan: Future[PlanInForce]
    doubts: tuple[bytes, ...]
    """The promises whose part of a shared limit it respects."""
    inputs: int
    asked_at: float


class Course:
    def __init__(
        self,
        agreements: Agreements,
        cluster: Cluster,
        desk: Desk,
        worker: Worker,
        board: Board,
        clock: WallClock,
    ) -> None:
        self.agreements, self._cluster = agreements, cluster
        self._step = cluster.horizon.step * 3600
        self._desk, self._worker, self._board, self._clock = desk, worker, board, clock
        self._own: dict[float, _Own] = {}
        """Those asked for, by the start of their step."""
        self._ready: dict[float, PlanInForce] = {}
        self._published: list[PlanInForce] = []
        self._followed: PlanInForce | None = None
        self._has_failed = False

    def plan_at(self, when: float) -> PlanInForce | None:
        begun = [each for each in self._published if each.holds_from.timestamp() <= when]
        return begun[-1] if begun and when < begun[-1].ends.timestamp() else None

    @property
    def has_begun(self) -> bool:
        """Whether the site has had a plan, or the solver has failed to make one."""
        return self._followed is not None or self._has_failed

    def _has_playbook(self, when: float) -> bool:
        """Whether the utility is down, and the plan in force says what to do then."""
        plan, since = self.plan_at(self._clock.now()), self._board.outage_since
        return bool(plan and since and plan.playbook(plan.step_at(moment(when)), since))

    def tend(self) -> None:
        """Publish what has changed, and tell the site which plan it is on."""
        now = self._clock.now()
        self._collect(now)
        self.agreements.outage_since = self._board.outage_since
        for when in [now, *self._changes_after(now)]:
            if (wanted := self._wanted(when)) and not _is_same(wanted, self.plan_at(when)):
                self._publish(replace(wanted, holds_from=moment(when)), now)
        if (plan := self.plan_at(now)) and not _is_same(plan, self._followed):
            self._followed = plan
            self._worker.run(partial(self._desk.follow, plan))
            self._board.count(f"plans_{plan.status}")
            what = f"agreement {plan.run[:8]}" if plan.run else "a plan of this site's own"
            message = f"Following {what} ({plan.status})."
            events.note("following", message, status=plan.status, run=plan.run, since=now)

    def provide(self, until: float) -> None:
        """Have the solver make any plan of the site's own that is needed by then, or soon."""
        now = self._clock.now()
        lead = min(LEAD_SHARE * self._step, MOST_LEAD_SECONDS * self._clock.speed)
        until = min(max(until, now + lead), now + self._step)
        times = [now, self._step_at(now) + self._step, *self._changes_after(now)]
        doubts = tuple(each.call.run for each in self.agreements.promised if self._has_limit)
        present = self.plan_at(now)
        for when in sorted(each for each in times if each <= until):
            own = self._own.get(start := self._step_at(when))
            if present and not present.run and self._has_playbook(when):
                continue
            if self.agreements.at(when) or (own and not self._is_outdated(own, doubts)):
                continue
            cluster = cluster_at(self._cluster, moment(start))
            feeder = Feeder.of(cluster, Timeline.of(cluster), self.agreements.member)
            limits = self.agreements.own_limits(feeder) if feeder and doubts else None
            plan = self._worker.run(partial(self._desk.own_plan, cluster, limits))
            self._own[start] = _Own(plan, doubts, self._inputs, time.monotonic())

    @property
    def _inputs(self) -> int:
        return sum(inputs_to(self._board))

    @property
    def _has_limit(self) -> bool:
        bus = self._cluster.bus_of(self.agreements.member)
        return bool(bus and (bus.import_limit or bus.export_limit))

    def _is_outdated(self, own: _Own, doubts: tuple[bytes, ...]) -> bool:
        if not own.plan.done():
            return False
        is_stale = own.plan.exception() is not None or own.inputs != self._inputs
        is_old = time.monotonic() - own.asked_at > AGAIN_SECONDS
        return own.doubts != doubts or (is_stale and is_old)

    def _collect(self, now: float) -> None:
        present = self._step_at(now)
        for start, own in sorted(self._own.items()):
            if not own.plan.done():
                continue
            try:
                self._ready[start] = own.plan.result()
                self._board.clear("own_plan")
            except InputError as error:
                self._has_failed = True
                self._board.alert("own_plan", f"This site has no new plan of its own. {error}")
            if start < present:
                del self._own[start]
        # An earlier step's serves only until a newer one is made, or an agreement holds.
        begun = sorted(start for start in self._ready if start <= present)
        for start in begun if self.agreements.at(now) else begun[:-1]:
            if start < present:
                del self._ready[start]

    def _wanted(self, when: float) -> PlanInForce | None:
        """None leaves the site on what it has, which is better than nothing."""
        held, own = self.agreements.at(when), [at for at in self._ready if at <= when]
        plan = held.plan if held else self._ready[max(own)] if own else None
        if plan and self.agreements.is_in_doubt(when):
            return replace(plan, status=UNCONFIRMED)
        return plan

    def _changes_after(self, now: float) -> list[float]:
        published = [each.holds_from.timestamp() for each in self._published]
        times = {*self.agreements.changes(), *self._ready, *published}
        return sorted(each for each in times if each > now)

    def _publish(self, plan: PlanInForce, now: float) -> None:
        begins = plan.holds_from.timestamp()
        earlier = [each for each in self._published if each.holds_from.timestamp() < begins]
        old = sum(each.holds_from.timestamp() < now - KEPT_STEPS * self._step for each in earlier)
        self._published = [*earlier[max(old - 1, 0) :], plan]
        self._board.publish(plan)

    def _step_at(self, when: float) -> float:
        return step_start(self._cluster, moment(when)).timestamp()


def _is_same(plan: PlanInForce, other: PlanInForce | None) -> bool:
    return other is not None and plan.deal is other.deal and plan.status == other.status
