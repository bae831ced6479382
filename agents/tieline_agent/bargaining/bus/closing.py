"""What a district's agreement is worth to a site, and its schedule under it."""

from typing import NamedTuple

import numpy as np

from tieline_agent.bargaining.bus.position import Position, free_within
from tieline_agent.bargaining.bus.seat import Seat
from tieline_agent.site.deal import Allowance, Deal, with_fees
from tieline_agent.solver import tuning
from tieline_agent.solver.planner import Plan, Planner
from tieline_agent.solver.priced import Care
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.messages.sharing import BusClose, BusQuote
from tieline_protocol.messages.tariff import Tariff


class Worth(NamedTuple):
    at_prices: float
    """What the member pays at the agreement's prices."""
    gain: float | None
    """Against running alone, before paying. None if the site cannot."""
    traded_mwh: float


class BusCloser:
    def __init__(self, planner: Planner, seat: Seat) -> None:
        self.planner, self._seat = planner, seat
        self.alone: Position | None = None
        self._last: tuple[Position, list[bytes], Deal | None] | None = None

    def worth(self, standing: Position, quote: BusQuote) -> Worth | None:
        if (deal := self.deal(standing, quote)) is None:
            return None
        seat, hours = self._seat, self._seat.timeline.exchange_hours
        delivery = np.ones((len(deal.imports), 1))
        lines = seat.network.lines_of(seat.site.name)
        delivery[: len(lines)] = seat.network.delivery[lines]
        arriving = np.where(deal.imports < 0, deal.imports * delivery, deal.imports)
        at_prices = float((arriving * deal.prices).sum(axis=0) @ hours)
        if deal.allowance:
            at_prices += deal.allowance.payment(seat.alone[:, seat.is_metered], seat.timeline)
        gain = deal.alone.expected_cost - deal.schedule.expected_cost if deal.alone else None
        return Worth(at_prices, gain, float(np.abs(deal.imports).sum(axis=0) @ hours))

    def deal(self, standing: Position, terms: BusQuote | BusClose | None) -> Deal | None:
        """With no payment yet. Without `terms` there are no prices either."""
        tables = (terms.imports, terms.prices, terms.bus_prices) if terms else ()
        asked = [each.tobytes() for each in tables]
        # A closing repeats the terms of its quotation.
        if not (terms and self._last and self._last[0] is standing and self._last[1] == asked):
            self._last = standing, asked, self._deal(standing, terms)
        return self._last[2]

    def _deal(self, standing: Position, terms: BusQuote | BusClose | None) -> Deal | None:
        seat = self._seat
        lowest, _ = seat.network.import_limits(seat.site.name)
        imports, prices, shared = 0 * lowest, 0 * lowest, np.zeros(len(seat.hours))[seat.shared]
        if terms:
            imports, prices = (each.reshape(lowest.shape) for each in (terms.imports, terms.prices))
            shared = terms.bus_prices[0]
        limits = standing.limits.copy()
        limits[:, seat.line] = imports.sum(axis=0)[seat.line]
        benchmark = self._plan(standing.states, seat.alone)
        other = Position.of(benchmark, seat.alone)
        if other and (self.alone is None or other.cost < self.alone.cost):
            self.alone = other
        if self.alone and not np.array_equal(self.alone.states, standing.states):
            benchmark = self._plan(self.alone.states, seat.alone)
        is_alone = np.array_equal(limits, seat.alone) and not imports.any()
        if (plan := benchmark if is_alone else self._plan(standing.states, limits)) is None:
            return None
        fees = seat.network.fees_on(seat.site.name, imports)
        schedule = with_fees(self.planner.preferred(plan), fees, seat.timeline)
        alone = schedule if is_alone else self.planner.schedule(benchmark) if benchmark else None
        allowance = None
        if feeder := seat.feeder:
            own = limits[:, seat.shared]
            imports = np.vstack([imports, own[0, feeder.traded]])
            prices = np.vstack([prices, feeder.energy_prices(shared)[feeder.traded]])
            allowance = Allowance.of(feeder, own, shared)
        return Deal(schedule, imports, prices, 0.0, alone, allowance=allowance)

    def lower_bound(self, prices: Floats) -> float | None:
        return self.planner.lower_bound(Tariff.flat(prices, *self._seat.reach))

    def _plan(self, states: Flags, limits: Floats) -> Plan | None:
        tariff = free_within(limits, self._seat.reach)
        if plan := self.planner.dispatch(states, tariff, Care.CHEAPEST):
            return plan
        # Going past the limits is dear, or a whole street would help itself to the slack.
        (least, most), slack = tariff.edges, tuning.CLOSING_SLACK_MW
        prices = np.outer([-2, 0, 2], np.full(len(least), self._seat.site.value_of_lost_load))
        loose = Tariff(np.stack([least - slack, least, most, most + slack]), prices)
        return self.planner.dispatch(states, loose, Care.CHEAPEST)
