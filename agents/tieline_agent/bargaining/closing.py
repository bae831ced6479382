"""What an agreement is worth to the owner, and whether to sign it.

Only here do the true prices and load of a site with a step bear on an answer.
"""

import math
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from tieline_agent.bargaining.appraisal import Appraisal
from tieline_agent.bargaining.disclosure import grain_of, quoted
from tieline_agent.bargaining.margin import Margin
from tieline_agent.bargaining.quota import Quota
from tieline_agent.bargaining.valuation import Valuer
from tieline_agent.site.deal import Deal, with_fees
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver.planner import Planner
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.network import Network
from tieline_protocol.messages.bargaining import Close, Quotation, Status
from tieline_protocol.messages.tariff import Tariff

# A loss below this share of the cost is the solver's rounding.
NEGLIGIBLE_LOSS = 1e-7
# A site with a step checks so many agreements against its true costs. An attempt needs one.
MOST_VALUATIONS = 10
# Sums over lines in another order differ by less than this.
SAME_MW = 1e-12

OK, UNABLE, REFUSED = Status(code="ok"), Status(code="unable"), Status(code="refused")


class Worth(NamedTuple):
    """What an agreement is worth to the owner, against having none."""

    gain: float
    """Private."""
    quotation: float


class Closer:
    def __init__(self, site: Microgrid, truth: Planner, shown: Planner, network: Network) -> None:
        """`shown` is `truth` itself for a site with no step."""
        self._site, self._network, self._timeline = site, network, truth.timeline
        self.truth = Valuer(truth, may_search=site.disclosure.power_step is not None)
        self.shown = self.truth if shown is truth else Valuer(shown)
        self._lowest, self._highest = network.import_limits(site.name)
        self._nothing = np.zeros_like(self._lowest)
        self._margin = Margin()
        self._last: tuple[Appraisal, Worth | None] | None = None
        self.valuations = Quota(None if shown is truth else MOST_VALUATIONS)
        self.forgone: Worth | None = None
        """The last closing, if it was refused only for the margin."""

    def quote(self, standing: Appraisal) -> tuple[Quotation | Status, Worth | None]:
        if not self._may_value(standing.states, standing.imports):
            return UNABLE, None
        worth = self._worth(standing.states, standing.imports)
        return Quotation(amount=worth.quotation if worth else None), worth

    def close(self, standing: Appraisal, close: Close) -> tuple[Status, Deal | None]:
        """A site with a step decides on its quotation, so that the answer tells nothing new."""
        imports, self.forgone = close.imports.reshape(self._nothing.shape), None
        net, has_step = imports.sum(axis=0), self.shown is not self.truth
        if not self._may_value(standing.states, net):
            return UNABLE, None
        worth = self._worth(standing.states, net) if has_step else None
        if (deal := self.deal(standing, close)) is None:
            return UNABLE, None
        if self._site.accept_loss or deal.alone is None:
            return OK, deal
        payment = self._payment(deal)
        if worth:
            hours = self._timeline.exchange_hours
            fees = float(self._network.fees_on(self._site.name, imports) @ hours)
            is_bearable = payment + fees - worth.quotation <= self._negligible(payment)
            self.forgone = worth if not is_bearable and payment + fees < worth.gain else None
        else:
            is_bearable = self._loses_nothing(deal)
        return (OK, deal) if is_bearable else (REFUSED, None)

    def deal(self, standing: Appraisal, close: Close) -> Deal | None:
        """The true site's schedule for a closing, whether or not it is one to sign."""
        imports, prices = (
            each.reshape(self._nothing.shape) for each in (close.imports, close.prices)
        )
        if (plan := self.truth.plan(standing.states, imports.sum(axis=0))) is None:
            return None
        planner, fees = self.truth.planner, self._network.fees_on(self._site.name, imports)
        benchmark = self.truth.alone_plan() if imports.any() else None
        alone = planner.schedule(benchmark) if benchmark else None
        # Choosing among ties can cost a rounding error, which a member with no gain cannot spare.
        for schedule_of in (planner.preferred, planner.schedule):
            schedule = with_fees(schedule_of(plan), fees, self._timeline)
            deal = Deal(
                schedule, imports, prices, close.payment, alone if imports.any() else schedule
            )
            if self._site.accept_loss or self._loses_nothing(deal):
                break
        return deal

    def deal_alone(self) -> Deal | None:
        if (plan := self.truth.alone_plan()) is None:
            return None
        schedule = self.truth.planner.preferred(plan)
        return Deal(schedule, self._nothing, self._nothing, 0.0, schedule)

    def lower_bound(self, prices: Floats) -> float | None:
        limits = self._lowest.sum(axis=0), self._highest.sum(axis=0)
        return self.truth.planner.lower_bound(Tariff.flat(prices, *limits))

    def pack(self) -> dict[str, Any]:
        return {
            "shown_alone": self.shown.alone and self.shown.alone.pack(),
            "margin": astuple(self._margin),
            "valuations": self.valuations.pack(),
            "last": self._last and [self._last[0].pack(), self._last[1]],
            "forgone": self.forgone,
        }

    def restore(self, packed: dict[str, Any]) -> None:
        self.shown.alone = packed["shown_alone"] and Appraisal.unpack(packed["shown_alone"])
        self._margin = Margin(*packed["margin"])
        self.valuations = Quota(self.valuations.most, *packed["valuations"])
        if last := packed["last"]:
            self._last = Appraisal.unpack(last[0]), last[1] and Worth(*last[1])
        self.forgone = packed["forgone"] and Worth(*packed["forgone"])

    def _may_value(self, states: Flags, imports: Floats) -> bool:
        """The true site is not even asked about what the shown one cannot run."""
        if self.shown is self.truth or not imports.any() or self._is_last(states, imports):
            return True
        return self.shown.plan(states, imports) is not None and self.valuations.take()

    def _is_last(self, states: Flags, imports: Floats) -> bool:
        if self._last is None or not np.array_equal(self._last[0].states, states):
            return False
        return bool((np.abs(self._last[0].imports - imports) <= SAME_MW).all())

    def _worth(self, states: Flags, imports: Floats) -> Worth | None:
        """None if the site cannot run alone, or cannot run this."""
        if not imports.any():
            self._last = None  # these states may yet improve the benchmark that it rests on
            return Worth(0.0, 0.0) if self.truth.plan(states, imports) else None
        if self._last and self._is_last(states, imports):
            return self._last[1]
        plan = self.truth.plan(states, imports)
        gain = self.truth.gain(plan) if plan else None
        if self.shown is self.truth:
            return None if gain is None else Worth(gain, quoted(gain))
        worth = None if gain is None else Worth(gain, self._rounded(gain, states, imports))
        self._last = Appraisal(states, imports, 0.0), worth
        return worth

    def _rounded(self, gain: float, states: Flags, imports: Floats) -> float:
        plan = self.shown.plan(states, imports)
        shown = (self.shown.gain(plan) if plan else None) or 0.0
        noise = self._negligible(0.0) / 10
        grain = grain_of(self._site, self._timeline, imports)
        amount = shown - self._margin.covering(shown - gain - noise, grain)
        return quoted(amount if abs(amount) > noise else 0.0)

    def _payment(self, deal: Deal) -> float:
        """A closing that names no payment is judged at its own prices, for what arrives."""
        if deal.payment is not None:
            return deal.payment
        delivery = self._network.delivery[self._network.lines_of(self._site.name)]
        arriving = np.where(deal.imports < 0, deal.imports * delivery, deal.imports)
        return float((arriving * deal.prices).sum(axis=0) @ self._timeline.exchange_hours)

    def _loses_nothing(self, deal: Deal) -> bool:
        if deal.alone is None:
            return True
        payment = self._payment(deal)
        loss = deal.schedule.expected_cost - deal.alone.expected_cost + payment
        return loss <= self._negligible(payment)

    def _negligible(self, payment: float) -> float:
        """Payments can probe this bound too, so it holds only the cost's power of ten."""
        cost = abs(self.shown.alone.cost) if self.shown.alone else 0.0
        size = 10.0 ** math.floor(math.log10(cost)) if cost else 0.0
        return NEGLIGIBLE_LOSS * (size + abs(payment))
