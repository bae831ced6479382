"""One microgrid's best response to a tariff.

States are searched for on a model with short outage windows, which is several times quicker, and
are always judged and dispatched on the exact model.
"""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tieline_agent.microgrid import Microgrid
from tieline_agent.schedule import Schedule
from tieline_agent.solver.commit import Committer
from tieline_agent.solver.compiled import CompiledSite
from tieline_agent.solver.dispatch import Dispatcher
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.tariff import Tariff
from tieline_protocol.timeline import Timeline

# Steps of notice and of recovery kept while searching: the first that fits `SEARCH_SLOTS` a day.
SEARCH_MARGINS = (12, 8, 6, 4, 3, 2)
SEARCH_SLOTS = 250
# Node limits end a search repeatably, which time limits do not.
FREE_NODES = 300
NEAR_NODES = 60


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

    def relaxed_imports(self, tariff: Tariff) -> Floats | None:
        for committer, searched, stand_ins in (
            (self._committer, self._searched, self._stand_ins),
            (None, slice(None), slice(None)),
        ):
            committer = committer or self.exact_committer
            if (solution := committer.relax(tariff.at(searched))) is not None:
                return solution[committer.site.layout.net_import][stand_ins]
        return None

    def commit(
        self, tariff: Tariff, start: Flags | None, *, near: bool, seconds: float | None = None, usual=None
    ) -> Plan | None:
        """The cheapest plan found, never dearer than `start`. `near` searches only around it."""
        ends = None if seconds is None else time.monotonic() + seconds

        def limits(nodes: int | None) -> dict[str, int | float]:
            by_time = {} if ends is None else {"time_limit": max(ends - time.monotonic(), 0.01)}
            return {"mip_max_nodes": nodes, **by_time} if nodes else {"mip_max_improving_sols": 1}

        plans = [] if start is None else [self.dispatch(start, tariff)]
        short = tariff.at(self._searched)
        held = self._committer.settled(short, start) if near and start is not None else None
        if held is not None and usual is not None and plans[0]:
            periods = np.array([self.timeline.period_of(t) for _, t in self.timeline.exchange_slots], int)
            span = (tariff.edges[-1] - tariff.edges[0]).max()
            moved = np.abs(plans[0].imports - usual) > 0.01 * span
            held.reshape(-1, self.timeline.periods)[:, periods[moved]] = False
        import os; t0=time.process_time()
        found = self._committer.search(short, start, held, limits(NEAR_NODES if near else FREE_NODES))
        if os.environ.get("MOVES"): print("         mip", None if held is None else (~held).sum(), round(time.process_time()-t0,2))
        if found is not None and not np.array_equal(found, start):
            plans.append(self.dispatch(found, tariff))
        if not any(plans):
            found = self.exact_committer.search(tariff, None, None, limits(None))
            plans.append(None if found is None else self.dispatch(found, tariff))
        return min(filter(None, plans), key=lambda plan: self.outlay(plan, tariff), default=None)

    def outlay(self, plan: Plan, tariff: Tariff) -> float:
        """The plan's cost with its payments."""
        return plan.cost + float(tariff.payment(plan.imports) @ self.timeline.exchange_hours)

    def schedule(self, plan: Plan) -> Schedule:
        return self.exact.layout.schedule(plan.solution, plan.cost)


def _search_timeline(timeline: Timeline) -> Timeline:
    budget = SEARCH_SLOTS * max(timeline.steps * timeline.step_hours / 24, 1)
    if len(timeline.slots) <= budget:
        return timeline
    for margin in SEARCH_MARGINS:
        if len((short := timeline.narrowed(margin)).slots) <= budget:
            break
    return short
