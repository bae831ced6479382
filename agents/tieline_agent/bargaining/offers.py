"""The imports that the shown site chooses at the prices offered, within its owner's limits."""

import math

import numpy as np

from tieline_agent.bargaining.appraisal import Appraisal
from tieline_agent.bargaining.closing import UNABLE
from tieline_agent.solver.planner import Planner
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.messages.bands import Bands
from tieline_protocol.messages.bargaining import (
    TOLERANCE_MW,
    Offer,
    Probe,
    Quantities,
    Search,
    SmoothOffer,
    Survey,
)
from tieline_protocol.messages.kinds import Reply
from tieline_protocol.messages.tariff import Tariff, share_out

# A dearer price changes no answer, and in a tiny currency the solver would read it as infinite.
DEAREST_IN_COST_UNITS = 1e15


class Responder:
    def __init__(self, planner: Planner, least: float, most: Floats) -> None:
        """`least` and `most` bound every net import, the latter by exchange slot."""
        self._planner, self._range = planner, (least, most)
        weight = float(planner.exact.import_weights.max(initial=0))
        self._dearest = DEAREST_IN_COST_UNITS / weight if weight else math.inf
        self._bands: tuple[Probe, Bands] | None = None
        self.trial: Flags | None = None
        """The present states."""
        self.relaxed_prices = np.zeros_like(most)

    def end_smooth_offers(self) -> None:
        self._bands = None

    def is_offered(self, imports: Floats) -> bool:
        return bool((np.abs(np.clip(imports, *self._range) - imports) <= TOLERANCE_MW).all())

    def _limited(self, tariff: Tariff) -> Tariff | None:
        """The part of a tariff that is within the owner's limits, if every slot has one."""
        least, most = (np.clip(each, tariff.edges[0], tariff.edges[-1]) for each in self._range)
        if not self.is_offered(np.stack([least, most])):
            return None
        prices = np.clip(tariff.prices, -self._dearest, self._dearest)
        return Tariff(tariff.edges, prices).within(least, most)

    def _imports_at(self, offered: Tariff, states: Probe) -> Floats | None:
        if (tariff := self._limited(offered)) is None:
            return None
        if states != "held":
            kept = self.trial if states == "relaxed_generators" else None
            imports = self._planner.relaxed_imports(tariff, kept)
        else:
            plan = None if self.trial is None else self._planner.dispatch(self.trial, tariff)
            imports = plan.imports if plan else None
        return None if imports is None else np.clip(imports, tariff.edges[0], tariff.edges[-1])

    def smooth_offer(self, offer: SmoothOffer) -> Reply:
        if self._bands is None or self._bands[0] != offer.states:
            self._bands = offer.states, Bands(offer)
        if offer.states == "relaxed":
            self.relaxed_prices = offer.terms[1]
        bands = self._bands[1]
        if (imports := self._imports_at(bands.tariff(offer), offer.states)) is None:
            return UNABLE
        bands.learn(offer, imports)
        return Quantities(imports=imports[None])

    def offer(
        self,
        offer: Offer,
        standing: Appraisal | None,
        alone: Appraisal | None,
        seconds: float | None,
    ) -> Reply:
        tariffs = [each.tariff for each in offer.tariffs]
        tariff = Tariff.combined(tariffs)
        if offer.states == "relaxed":
            self.relaxed_prices = tariff.prices.mean(axis=0)
        match offer.states:
            case "free" | "near" | "generators":
                imports = self._search(tariff, offer.states, standing, alone, seconds)
            case _:
                imports = self._imports_at(tariff, offer.states)
        return UNABLE if imports is None else Quantities(imports=share_out(imports, tariffs))

    def _search(
        self,
        offered: Tariff,
        search: Search,
        standing: Appraisal | None,
        alone: Appraisal | None,
        seconds: float | None,
    ) -> Floats | None:
        if (tariff := self._limited(offered)) is None:
            return None
        near = standing.imports if standing and search == "near" else None
        plan = self._planner.commit(
            tariff, self.trial, seconds, near=near, only_generators=search == "generators"
        )
        if plan is None:
            return None
        # A search can stop short, and a closing at these prices is refused if it makes a loss.
        if search == "free" and alone and self._planner.outlay(plan) > alone.cost:
            other = self._planner.dispatch(alone.states, tariff)
            plan = min(plan, other or plan, key=self._planner.outlay)
        self.trial = plan.states
        return plan.imports

    def survey(self, survey: Survey) -> Reply:
        rows = []
        for price in survey.prices:
            tariff = Tariff.flat(price, *survey.limits)
            if (imports := self._imports_at(tariff, survey.states)) is None:
                return UNABLE
            rows.append(imports)
        return Quantities(imports=np.array(rows))
