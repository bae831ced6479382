"""What a net import gains a site, against the best schedule that it knows with no exchange."""

import numpy as np

from tieline_agent.bargaining.appraisal import Appraisal
from tieline_agent.solver import tuning
from tieline_agent.solver.planner import Plan, Planner
from tieline_agent.solver.priced import Care
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.messages.tariff import Tariff


class Valuer:
    def __init__(self, planner: Planner, *, may_search: bool = False) -> None:
        """`may_search` is for states that were chosen for another load, and may not fit."""
        self.planner, self._may_search = planner, may_search
        self._nothing = Tariff.fixed(np.zeros(len(planner.timeline.exchange_slots)))
        self.alone: Appraisal | None = None
        self._alone_plans: dict[bytes, Plan | None] = {}

    def plan(self, states: Flags, imports: Floats) -> Plan | None:
        """The dispatch for a net import. States that also do better alone become that benchmark."""
        plan, fits = None, len(states) == len(self.planner.states.columns)
        if fits:
            self._try_alone(states)
        if self.alone and not imports.any():
            return self.alone_plan()
        loose = Tariff.fixed(imports, tuning.CLOSING_SLACK_MW)
        if fits:
            plan = self.planner.dispatch(states, Tariff.fixed(imports), Care.CHEAPEST)
            plan = plan or self.planner.dispatch(states, loose, Care.CHEAPEST)
        if plan is None and self._may_search and (found := self.planner.commit(loose, None, None)):
            plan = self.planner.dispatch(found.states, loose, Care.CHEAPEST)
        return plan

    def gain(self, plan: Plan) -> float | None:
        """None if the site cannot run alone."""
        if (alone := self.alone_plan()) is None:
            return None
        schedule = self.planner.schedule
        return schedule(alone).expected_cost - schedule(plan).expected_cost

    def alone_plan(self) -> Plan | None:
        return self._dispatched_alone(self.alone.states) if self.alone else None

    def _try_alone(self, states: Flags) -> None:
        plan = self._dispatched_alone(states)
        if plan and (self.alone is None or plan.cost < self.alone.cost):
            self.alone = Appraisal.of(plan)

    def _dispatched_alone(self, states: Flags) -> Plan | None:
        """Only the benchmark's plan and the last one asked for are kept."""
        if (key := states.tobytes()) not in self._alone_plans:
            best = self.alone and self.alone.states.tobytes()
            self._alone_plans = {at: plan for at, plan in self._alone_plans.items() if at == best}
            self._alone_plans[key] = self.planner.dispatch(states, self._nothing, Care.CHEAPEST)
        return self._alone_plans[key]
