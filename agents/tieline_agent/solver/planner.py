"""One microgrid's best response to a tariff.

States are searched for on a model with short outage windows, which is several times quicker, and
are always judged and dispatched on the exact model.
"""

import math
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tieline_agent.devices.schedule import Schedule
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver import tuning
from tieline_agent.solver.commit import Committer
from tieline_agent.solver.compiled import CompiledSite
from tieline_agent.solver.dispatch import Dispatcher
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.tariff import Tariff


@dataclass(frozen=True)
class Plan:
    """States with their cheapest dispatch under some tariff."""

    states: Flags
    imports: Floats
    cost: float
    """The site's own expected cost, without payments."""
    solution: Floats


class Planner:
    def __init__(self, site: Microgrid, timeline: Timeline) -> None:
        self.timeline = timeline
        self.exact = CompiledSite.of(site, timeline)
        self._dispatcher = Dispatcher(self.exact)
        short = _search_timeline(timeline)
        is_exact = len(short.slots) == len(timeline.slots)
        self._committer = Committer(self.exact if is_exact else CompiledSite.of(site, short))
        self._not_generators = ~self.exact.layout.states_of("generator")
        self._not_loads = ~self.exact.layout.states_of("adjustable_load")
        is_quick = len(timeline.slots) <= tuning.RETIMING_SLOTS
        self.can_retime = is_quick and not is_exact and not self._not_loads.all()
        place = {slot: index for index, slot in enumerate(timeline.exchange_slots)}
        self._searched = np.array([place[slot] for slot in short.exchange_slots], dtype=np.int64)
        place = {slot: index for index, slot in enumerate(short.exchange_slots)}
        self._stand_ins = np.array(
            [place[short.slot_of(*slot)] for slot in timeline.exchange_slots], dtype=np.int64
        )

    @cached_property
    def exact_committer(self) -> Committer:
        return self._committer if self._committer.site is self.exact else Committer(self.exact)

    def dispatch(self, states: Flags, tariff: Tariff) -> Plan | None:
        if (solution := self._dispatcher.solve(states, tariff)) is None:
            return None
        imports = solution[self.exact.layout.net_import]
        return Plan(states, imports, self.exact.cost_of(solution), solution)

    def relaxed_imports(self, tariff: Tariff, kept: Flags | None = None) -> Floats | None:
        """The cheapest imports if states could lie between off and on.

        With `kept`, only the generators' can, and the other devices have these states.
        """
        fixed = kept, self._not_generators
        if (solution := self._committer.relax(tariff.at(self._searched), *fixed)) is not None:
            return solution[self._committer.site.layout.net_import][self._stand_ins]
        solution = self.exact_committer.relax(tariff, *fixed)
        return None if solution is None else solution[self.exact.layout.net_import]

    def commit(
        self,
        tariff: Tariff,
        start: Flags | None,
        seconds: float | None,
        *,
        near: Floats | None = None,
        only_generators: bool = False,
    ) -> Plan | None:
        """The cheapest plan found, never dearer than `start`.

        `near` is the import that `start` was chosen for, and keeps the search close to it.
        """
        ends = math.inf if seconds is None else time.monotonic() + seconds
        plans = [] if start is None else [self.dispatch(start, tariff)]
        short, held = tariff.at(self._searched), None
        if only_generators and any(plans):
            held = self._not_generators
        elif near is not None and plans and plans[0]:
            held = self._committer.settled(short, plans[0].states)
            span = (tariff.edges[-1] - tariff.edges[0]).max(initial=0)
            moved = np.abs(plans[0].imports - near) > tuning.MOVED_SHARE * span
            held.reshape(-1, self.timeline.periods)[:, self.timeline.exchange_periods[moved]] = (
                False
            )
        limits = {
            "mip_max_nodes": tuning.FREE_NODES if held is None else tuning.NEAR_NODES,
            "time_limit": max(ends - time.monotonic(), 0.01),
        }
        found = self._committer.search(short, start, held, limits)
        if found is not None and (start is None or (found != start).any()):
            plans.append(self.dispatch(found, tariff))
        # With no plan at all, being late is better than having no schedule.
        for committer, own in ((self._committer, short), (None, tariff)):
            if not any(plans):
                first = {"mip_max_improving_sols": 1, "mip_heuristic_run_feasibility_jump": True}
                found = (committer or self.exact_committer).search(own, None, None, first)
                plans.append(None if found is None else self.dispatch(found, tariff))
        best = min(filter(None, plans), key=lambda plan: self.outlay(plan, tariff), default=None)
        if best and held is None and (left := ends - time.monotonic()) > 0:
            return self.with_loads_retimed(best, tariff, left)
        return best

    def with_loads_retimed(self, plan: Plan, tariff: Tariff, seconds: float) -> Plan:
        """Short windows misjudge adjustable loads, whose daily energy links distant steps."""
        if not self.can_retime:
            return plan
        limits = {"mip_max_nodes": tuning.NEAR_NODES, "time_limit": seconds}
        found = self.exact_committer.search(tariff, plan.states, self._not_loads, limits)
        other = None if found is None else self.dispatch(found, tariff)
        return min(plan, other or plan, key=lambda each: self.outlay(each, tariff))

    def lower_bound(self, tariff: Tariff) -> float | None:
        limits = {"mip_max_nodes": tuning.BOUND_NODES, "time_limit": tuning.BOUND_SECONDS}
        return self.exact_committer.lower_bound(tariff, limits)

    def outlay(self, plan: Plan, tariff: Tariff) -> float:
        """The plan's cost with its payments."""
        return plan.cost + float(tariff.payment(plan.imports) @ self.timeline.exchange_hours)

    def schedule(self, plan: Plan) -> Schedule:
        return self.exact.layout.schedule(plan.solution)


def _search_timeline(timeline: Timeline) -> Timeline:
    budget = tuning.SEARCH_SLOTS * max(timeline.steps * timeline.step_hours / 24, 1)
    if len(timeline.slots) <= budget:
        return timeline
    for margin in tuning.SEARCH_MARGINS:
        if len((short := timeline.narrowed(margin)).slots) <= budget:
            break
    return short
