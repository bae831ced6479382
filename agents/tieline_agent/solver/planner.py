"""One microgrid's best response to a tariff.

States are searched for on a model with short outage windows, which is several times quicker, and
are always judged and dispatched on the exact model. The states within outages are then chosen
for each outage apart, with the plan held.
"""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tieline_agent.devices.schedule import RULES, Schedule
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver import highs, tuning
from tieline_agent.solver.commit import Committer
from tieline_agent.solver.compiled import CompiledSite
from tieline_agent.solver.dispatch import Dispatcher
from tieline_agent.solver.least_loss import solved_setting
from tieline_agent.solver.models import Models
from tieline_agent.solver.outages import OutageSearch
from tieline_agent.solver.priced import Care
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.tariff import Tariff


@dataclass(frozen=True)
class Plan:
    """States with their cheapest dispatch under some tariff."""

    states: Flags
    imports: Floats
    cost: float
    """The site's own expected cost, without payments, as the solver weighs it."""
    solution: Floats
    tariff: Tariff


class Planner:
    def __init__(
        self,
        site: Microgrid,
        cluster: Cluster,
        rules: int = RULES,
        *,
        with_outages: bool = False,
        models: Models | None = None,
    ) -> None:
        """`with_outages` is that of `solved_setting`."""
        setting = solved_setting(site, cluster, rules, with_outages=with_outages, models=models)
        self.has_loss_limit = math.isfinite(setting.least_loss)
        timeline = self.timeline = setting.timeline
        self.exact = CompiledSite.of(site, setting, models)
        self.states = self.exact.layout.states
        self._dispatcher = Dispatcher(self.exact)
        short = _search_timeline(timeline) if self.states.planned else timeline
        is_exact = short is timeline
        self._committer = Committer(
            self.exact
            if is_exact
            else CompiledSite.of(site, replace(setting, timeline=short), models)
        )
        self._not_generators = ~self.states.planned_for("generator")
        self._not_loads = ~self.states.planned_for("adjustable_load")
        self._is_small = len(timeline.slots) <= tuning.SEARCH_SLOTS
        is_quick = len(timeline.slots) <= tuning.RETIMING_SLOTS
        self.can_retime = is_quick and not is_exact and not self._not_loads.all()
        self.channels, searched = self.exact.channels, self._committer.site.channels
        self._searched = self.channels.places_of(searched)
        self._stand_ins = searched.places_of(self.channels)

    @cached_property
    def exact_committer(self) -> Committer:
        return self._committer if self._committer.site is self.exact else Committer(self.exact)

    @cached_property
    def _outages(self) -> OutageSearch:
        exact = self.exact
        return OutageSearch(exact.program, exact.layout.net_import, exact.import_weights)

    def dispatch(self, states: Flags, tariff: Tariff, care: Care = Care.SOUND) -> Plan | None:
        if (solution := self._dispatcher.solve(states, tariff, care)) is None:
            return None
        imports = solution[self.exact.layout.net_import]
        return Plan(states, imports, self.exact.cost_of(solution), solution, tariff)

    def relaxed_imports(self, tariff: Tariff, kept: Flags | None = None) -> Floats | None:
        """The cheapest imports if states could lie between off and on.

        With `kept`, only the generators' can, and the other devices have these states.
        """
        if not len(self.states.columns):  # one warm solver then serves every kind of request
            plan = self.dispatch(self._not_generators, tariff, Care.RELAXED)
            return plan.imports if plan else None
        fixed = None if kept is None else kept[: self.states.planned], self._not_generators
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
        if not len(self.states.columns):
            return self.dispatch(self._not_generators, tariff)
        ends = math.inf if seconds is None else time.monotonic() + seconds
        plans = [] if start is None else [self.dispatch(start, tariff)]
        short, held = tariff.at(self._searched), None
        start = None if start is None else start[: self.states.planned]
        if only_generators and any(plans):
            held = self._not_generators
        elif near is not None and start is not None and plans[0] and self.states.planned:
            held = self._committer.settled(short, start)
            span = (tariff.edges[-1] - tariff.edges[0]).max(initial=0)
            moved = np.abs(plans[0].imports - near) > tuning.MOVED_SHARE * span
            held &= ~np.isin(self.states.periods[: len(held)], self.channels.periods[moved])
        limits = {
            "mip_max_nodes": tuning.FREE_NODES if held is None else tuning.NEAR_NODES,
            "time_limit": max(ends - time.monotonic(), 0.01),
        }
        plans.append(self._search(self._committer, tariff, start, held, limits))
        # With no plan at all, being late is better than having no schedule.
        first = {"mip_max_improving_sols": 1, "mip_heuristic_run_feasibility_jump": True}
        if not any(plans):
            plans.append(self._search(self._committer, tariff, None, None, first))
        if not any(plans):
            plans.append(self._search(self.exact_committer, tariff, None, None, first, whole=True))
        best = min(filter(None, plans), key=self.outlay, default=None)
        if best and held is None and (left := ends - time.monotonic()) > 0:
            return self.with_loads_retimed(best, left)
        return best

    def with_loads_retimed(self, plan: Plan, seconds: float) -> Plan:
        """Short windows misjudge adjustable loads, whose daily energy links distant steps."""
        if not self.can_retime:
            return plan
        limits = {"mip_max_nodes": tuning.NEAR_NODES, "time_limit": seconds}
        start = plan.states[: self.states.planned]
        other = self._search(self.exact_committer, plan.tariff, start, self._not_loads, limits)
        return min(plan, other or plan, key=self.outlay)

    def with_outages_searched(self, plan: Plan) -> Plan:
        """The same plan, with the best states in each outage."""
        if self.states.planned == len(plan.states):
            return plan
        found = self._outages.best(plan.solution, plan.tariff)
        other = self.dispatch(found[self.states.columns] > 0.5, plan.tariff)
        return min(plan, other or plan, key=self.outlay)

    def lower_bound(self, tariff: Tariff) -> float | None:
        limits = {"mip_max_nodes": tuning.BOUND_NODES, "time_limit": tuning.BOUND_SECONDS}
        return Committer(self.exact.at_true_odds(self.timeline)).lower_bound(tariff, limits)

    def outlay(self, plan: Plan) -> float:
        """The plan's cost with its payments."""
        hours = self.channels.hours(self.timeline.weighed)
        return plan.cost + float(plan.tariff.payment(plan.imports) @ hours)

    def schedule(self, plan: Plan) -> Schedule:
        return self.exact.layout.schedule(plan.solution)

    def preferred(self, plan: Plan) -> Schedule:
        """Of the schedules that are as cheap as the plan, the one that an operator would choose."""
        return self.schedule(self.dispatch(plan.states, plan.tariff, Care.PREFERRED) or plan)

    def _search(
        self,
        committer: Committer,
        tariff: Tariff,
        start: Flags | None,
        held: Flags | None,
        limits: highs.Options,
        *,
        whole: bool = False,
    ) -> Plan | None:
        """The plan's states from this committer, and then each outage's own."""
        is_exact = committer.site is self.exact
        own = tariff if is_exact else tariff.at(self._searched)
        found = committer.search(own, start, held, limits, whole=whole or self._is_small)
        if found is None:
            return None
        states = found[committer.site.layout.states.plan_columns] > 0.5
        if len(states) < len(self.states.columns):
            if not is_exact:
                found = self.exact_committer.relax(tariff, states, np.ones_like(states))
            if found is None:
                return None
            states = self._outages.best(found, tariff)[self.states.columns] > 0.5
        return self.dispatch(states, tariff)


def _search_timeline(timeline: Timeline) -> Timeline:
    budget = tuning.SEARCH_SLOTS * max(timeline.steps * timeline.step_hours / 24, 1)
    if len(timeline.slots) <= budget:
        return timeline
    for margin in tuning.SEARCH_MARGINS:
        if len((short := timeline.narrowed(margin)).slots) <= budget:
            break
    return short if len(short.slots) <= tuning.SEARCH_SHARE * len(timeline.slots) else timeline
