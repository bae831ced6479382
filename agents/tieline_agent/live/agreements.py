"""What a member has agreed and promised, and which of it the site follows at any time. No I/O.

Times are seconds since 1970.
"""

import math
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np

from tieline_agent.devices.schedule import UTILITY_IMPORT
from tieline_agent.rolling.plan import PlanInForce
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.messages.bargaining import TOLERANCE_MW
from tieline_protocol.messages.live import Bulletin, Call
from tieline_protocol.wall_clock import moment

UNCONFIRMED = "unconfirmed"
_ANY = np.array([-np.inf, np.inf])


@dataclass(frozen=True, eq=False)
class Held:
    """An agreement or a promise. A promise holds from the earliest time at which it could."""

    call: Call
    plan: PlanInForce

    @property
    def holds_from(self) -> float:
        return self.plan.holds_from.timestamp()

    @cached_property
    def edges(self) -> list[float]:
        """The start of each step, and the end of the last. The look-ahead is no part of a deal."""
        steps = range(self.plan.timeline.kept_steps + 1)
        return [self.plan.time_of(step).timestamp() for step in steps]

    @cached_property
    def from_bus(self) -> Floats:
        places = [self.plan.exchange_places.get((0, at)) for at in range(len(self.edges) - 1)]
        return np.array([0.0 if at is None else self.plan.deal.imports[-1, at] for at in places])

    def allowed(self, start: float, stop: float) -> Floats:
        """The least and the most at the meter in a step, as far as the others count on that."""
        allowance, step = self.plan.deal.allowance, int(np.searchsorted(self.edges, start))
        is_firm = start < min(self.call.firm_until, self.edges[-1]) and stop > self.holds_from
        return allowance.limits[:, step] + self.from_bus[step] if allowance and is_firm else _ANY


@dataclass
class Agreements:
    member: str
    agreed: list[Held] = field(default_factory=list)
    """The one in force, and any that is to follow it."""
    promised: list[Held] = field(default_factory=list)
    """Closings that may or may not have taken effect."""
    left_from: float = math.inf
    """From when the others follow an agreement that this member does not hold."""
    outage_since: datetime | None = None

    def promise(self, held: Held) -> None:
        self.withdraw(held.call.run)
        self.promised.append(held)

    def withdraw(self, run: bytes) -> None:
        self.promised = [each for each in self.promised if each.call.run != run]

    def confirm(self, held: Held, now: float) -> None:
        self.withdraw(held.call.run)
        last = [each for each in self.agreed if each is self._lasting(now)]
        self.agreed, self.left_from = [*last, held], math.inf

    def hear(self, bulletin: Bulletin) -> None:
        """Let go of promises that came to nothing, and of an agreement that the others leave."""
        latest, call = bulletin.agreement, bulletin.call
        is_inside = latest is not None and self.member not in latest.absent

        def may_stand(run: bytes) -> bool:
            if latest and latest.run == run:
                return is_inside
            # It may have been agreed, and be in force until one that is newer still.
            is_passed_over = latest is not None and latest.holds_from > bulletin.now
            return is_passed_over or (call is not None and call.run == run)

        self.promised = [each for each in self.promised if may_stand(each.call.run)]
        if latest and not self.knows(latest.run) and self.agreed:
            self.left_from = min(self.left_from, latest.holds_from)

    def knows(self, run: bytes) -> bool:
        return any(each.call.run == run for each in self.agreed + self.promised)

    def at(self, time: float) -> Held | None:
        """None calls for a plan of the site's own, as does an outage with no playbook."""
        held, since = self._lasting(time), self.outage_since
        if held and since and not held.plan.playbook(held.plan.step_at(moment(time)), since):
            return None
        return held

    def _lasting(self, time: float) -> Held | None:
        begun = [each for each in self.agreed if each.holds_from <= time]
        return begun[-1] if begun and time < self._ends(begun[-1]) else None

    def is_in_doubt(self, time: float) -> bool:
        return any(_due(each) <= time for each in self.promised)

    def changes(self) -> list[float]:
        """Every time at which `at` or `is_in_doubt` may change."""
        edges = [time for each in self.agreed for time in (each.holds_from, self._ends(each))]
        if self.outage_since:
            edges += [time for each in self.agreed for time in each.edges]
        return sorted(edges + [_due(each) for each in self.promised])

    def own_limits(self, feeder: Feeder) -> Floats:
        """By step of its timeline: the member's share, and within whatever the others count on."""
        timeline, limits = feeder.timeline, feeder.limits_of([self.member])
        counted_on = self.promised + self.agreed[-1:] * bool(self.promised)
        for step in range(timeline.steps) if counted_on else ():
            start, stop = (timeline.time_of(at).timestamp() for at in (step, step + 1))
            both = np.array([limits[:, step], *(each.allowed(start, stop) for each in counted_on)])
            limits[:, step] = min(both[:, 0].max(), both[:, 1].min()), both[:, 1].min()
        return limits

    def _ends(self, held: Held) -> float:
        """On a shared limit, it lasts only while it is safe whatever the others now follow."""
        plan, ends = held.plan, min(held.edges[-1], self.left_from)
        feeder = Feeder.of(plan.cluster, plan.timeline, self.member)
        if feeder is None or not feeder.has_limit or self.outage_since:
            return ends
        steps, share = len(held.from_bus), feeder.limits_of([self.member])
        utility = plan.deal.schedule.dispatch.get(UTILITY_IMPORT, np.zeros(steps))
        firm_until = min(each.call.firm_until for each in [held, *self.promised])
        for step, power in enumerate(utility[:steps] + held.from_bus):
            start, stop = held.edges[step : step + 2]
            bounds = [(firm_until, share[:, step])]
            bounds += [(_due(each), each.allowed(start, stop)) for each in self.promised]
            for since, (least, most) in bounds:
                if since < stop and not least - TOLERANCE_MW <= power <= most + TOLERANCE_MW:
                    ends = min(ends, max(since, start))
        return ends


def _due(promise: Held) -> float:
    """By then its verdict should have come."""
    return max(promise.call.start, promise.call.decide_by)
