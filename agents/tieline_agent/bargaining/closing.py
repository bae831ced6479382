"""What an agreement is worth to the owner at true costs, and whether to sign it."""

from typing import NamedTuple

import numpy as np

from tieline_agent.bargaining.appraisal import Appraisal
from tieline_agent.bargaining.disclosure import quoted
from tieline_agent.devices.schedule import Schedule
from tieline_agent.site.deal import Deal, with_fees
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver import tuning
from tieline_agent.solver.planner import Plan, Planner
from tieline_agent.solver.priced import Care
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.network import Network
from tieline_protocol.messages.bargaining import Close
from tieline_protocol.messages.fields import MAX_MAGNITUDE
from tieline_protocol.messages.tariff import Tariff

# A loss below this share of the cost is the solver's rounding.
NEGLIGIBLE_LOSS = 1e-7


class Worth(NamedTuple):
    """What the standing agreement is worth to the owner, against having none."""

    gain: float
    """Private."""
    quotation: float


class Closer:
    def __init__(self, site: Microgrid, planner: Planner, network: Network) -> None:
        self._site, self.planner, self._network = site, planner, network
        self._lowest, self._highest = network.import_limits(site.name)
        self._nothing = np.zeros_like(self._lowest)
        self.alone: Appraisal | None = None

    def quote(self, standing: Appraisal) -> Worth | None:
        plan = self._plan(standing.states, standing.imports)
        if plan is None or (alone := self._alone()) is None:
            return None
        traded = float(np.abs(standing.imports) @ self.planner.timeline.exchange_hours)
        gain = alone.expected_cost - self.planner.schedule(plan).expected_cost if traded else 0.0
        amount = quoted(gain, self._site.disclosure, traded)
        return Worth(gain, min(max(amount, -MAX_MAGNITUDE), MAX_MAGNITUDE))

    def deal(self, standing: Appraisal, close: Close) -> Deal | None:
        imports, prices = (
            each.reshape(self._nothing.shape) for each in (close.imports, close.prices)
        )
        if (plan := self._plan(standing.states, imports.sum(axis=0))) is None:
            return None
        fees = self._network.fees_on(self._site.name, imports)
        alone = self._alone() if imports.any() else None
        # Choosing among ties can cost a rounding error, which a member with no gain cannot spare.
        for schedule_of in (self.planner.preferred, self.planner.schedule):
            schedule = with_fees(schedule_of(plan), fees, self.planner.timeline)
            deal = Deal(
                schedule, imports, prices, close.payment, alone if imports.any() else schedule
            )
            if self.accepts(deal):
                break
        return deal

    def deal_alone(self) -> Deal | None:
        if self.alone is None or (plan := self._alone_plan(self.alone.states)) is None:
            return None
        schedule = self.planner.preferred(plan)
        return Deal(schedule, self._nothing, self._nothing, 0.0, schedule)

    def accepts(self, deal: Deal) -> bool:
        if self._site.accept_loss or deal.payment is None or deal.alone is None:
            return True
        loss = deal.schedule.expected_cost + deal.payment - deal.alone.expected_cost
        return loss <= NEGLIGIBLE_LOSS * (abs(deal.alone.expected_cost) + abs(deal.payment))

    def lower_bound(self, prices: Floats) -> float | None:
        limits = self._lowest.sum(axis=0), self._highest.sum(axis=0)
        return self.planner.lower_bound(Tariff.flat(prices, *limits))

    def _plan(self, states: Flags, imports: Floats) -> Plan | None:
        """The dispatch for a net import. States that also do better alone become that benchmark."""
        plan = self._alone_plan(states)
        if plan and (self.alone is None or plan.cost < self.alone.cost):
            self.alone = Appraisal.of(plan)
        if self.alone and not imports.any():
            return self._alone_plan(self.alone.states)
        exact = self.planner.dispatch(states, Tariff.fixed(imports), Care.CHEAPEST)
        return exact or self.planner.dispatch(
            states, Tariff.fixed(imports, tuning.CLOSING_SLACK_MW), Care.CHEAPEST
        )

    def _alone_plan(self, states: Flags) -> Plan | None:
        return self.planner.dispatch(states, Tariff.fixed(self._nothing.sum(axis=0)), Care.CHEAPEST)

    def _alone(self) -> Schedule | None:
        plan = self._alone_plan(self.alone.states) if self.alone else None
        return self.planner.schedule(plan) if plan else None
