"""An agent's side of the negotiation, free of I/O: a request in, a reply out."""

import math
from functools import partial
from typing import Any

import msgpack
import numpy as np

from tieline_agent.bargaining.appraisal import Appraisal, judge
from tieline_agent.bargaining.cancellation import Notice, explain_no_exchange
from tieline_agent.bargaining.closing import Closer, Worth
from tieline_agent.bargaining.disclosure import import_range, with_rounded_prices
from tieline_agent.devices.schedule import RULES
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver.planner import Planner
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.bands import Bands
from tieline_protocol.messages.bargaining import (
    TOLERANCE_MW,
    Adopt,
    Begin,
    Bid,
    Choices,
    Close,
    Inquiry,
    Offer,
    Probe,
    Quantities,
    Quotation,
    Quote,
    Reply,
    Request,
    Search,
    SmoothOffer,
    Status,
    Survey,
    Switching,
)
from tieline_protocol.messages.tariff import Tariff, share_out

# A dearer price changes no answer, and in a tiny currency the solver would read it as infinite.
DEAREST_IN_COST_UNITS = 1e15

_OK, _UNABLE, _REFUSED = Status(code="ok"), Status(code="unable"), Status(code="refused")


class Bidder:
    def __init__(self, site: Microgrid, cluster: Cluster, snapshot: bytes | None = None) -> None:
        """With a `snapshot` it carries on from there, by the rules that the run began with."""
        content = msgpack.unpackb(snapshot) if snapshot else {"rules": RULES}
        self._site, self._cluster, self._rules = site, cluster, content.get("rules", 1)
        timeline = Timeline.of(cluster)
        self._build(with_outages=bool(content.get("with_outages")))
        self._range = import_range(site.disclosure)
        weight = float(self._planner.exact.import_weights.max(initial=0))
        self._dearest = DEAREST_IN_COST_UNITS / weight if weight else math.inf
        self._nothing = np.zeros(len(timeline.exchange_slots))
        self._opening: Appraisal | None = None
        self._standing: Appraisal | None = None
        self._trial: Flags | None = None
        self._judged: dict[bytes, Appraisal | None] = {}
        self._relaxed_prices = self._nothing
        self._bands: tuple[Probe, Bands] | None = None
        self._has_begun = False
        self._limits, self._currency = site.disclosure, cluster.currency
        self._quoted: Worth | None = None
        self._dropped: Worth | None = None
        self.deal: Deal | None = None
        if snapshot:
            self._restore(content)

    def answer(self, request: Request, seconds: float | None = None) -> Reply:
        """`seconds` limits any search for states."""
        if not isinstance(request, Bid | Adopt):
            self._judged.clear()
        # The coordinator gives an agreement up by sending quote, begin and close in a row.
        if not isinstance(request, Close):
            self._dropped = self._quoted if isinstance(request, Begin) else None
        self._quoted = None
        if not isinstance(request, SmoothOffer):
            self._bands = None
        match request:
            case Begin():
                return self._begin(seconds)
            case Inquiry():
                return Switching(
                    code="something" if len(self._planner.states.columns) else "nothing"
                )
            case SmoothOffer():
                return self._answer_smooth_offer(request)
            case Offer():
                return self._answer_offer(request, seconds)
            case Survey():
                return self._answer_survey(request)
            case Bid():
                return self._answer_bid(request)
            case Adopt():
                return self._stand_on(self._judge(request.imports[0], whole=True))
            case Quote():
                if self._standing is None:
                    return _UNABLE
                self._standing = self._retimed(self._standing, seconds)
                worth = self._quoted = self._closer.quote(self._standing)
                return Quotation(amount=worth.quotation if worth else None)
            case Close():
                return self._answer_close(request)

    def alone(self, seconds: float | None = None) -> Deal | None:
        """The schedule with no exchange, or None if the site cannot run alone."""
        self._begin(seconds)
        return self._closer.deal_alone()

    def notice(self) -> Notice | None:
        """What the owner should know about a closing with no exchange."""
        # A member that had no one to bargain with closes at no prices.
        if self.deal is None or self.deal.imports.any() or not self.deal.prices.any():
            return None
        return explain_no_exchange(self._limits, self._dropped, self._currency)

    def lower_bound(self) -> tuple[float | None, Floats]:
        """A floor under cost plus payments at the prices that ended the relaxation, and those."""
        return self._closer.lower_bound(self._relaxed_prices), self._relaxed_prices

    def snapshot(self) -> bytes:
        """What a restarted agent needs to carry on. It is private."""
        appraisals = (self._opening, self._standing, self._closer.alone)
        content = {
            "rules": self._rules,
            "with_outages": self._with_outages,
            "has_begun": self._has_begun,
            "positions": [each and each.pack() for each in appraisals],
            "trial": None if self._trial is None else self._trial.tobytes(),
            "relaxed_prices": self._relaxed_prices.astype("<f8").tobytes(),
            "quotations": [self._quoted, self._dropped],
        }
        return bytes(msgpack.packb(content))

    def _restore(self, content: dict[str, Any]) -> None:
        self._has_begun = content["has_begun"]
        self._opening, self._standing, self._closer.alone = (
            each and Appraisal.unpack(each) for each in content["positions"]
        )
        self._trial = None if content["trial"] is None else np.frombuffer(content["trial"], bool)
        self._relaxed_prices = np.frombuffer(content["relaxed_prices"], "<f8")
        self._quoted, self._dropped = (
            each and Worth(*each) for each in content.get("quotations", [None, None])
        )

    def _build(self, *, with_outages: bool) -> None:
        site, cluster, self._with_outages = self._site, self._cluster, with_outages
        planner = partial(Planner, cluster=cluster, rules=self._rules, with_outages=with_outages)
        shown = with_rounded_prices(site)
        self._planner = planner(shown)
        truth = self._planner if shown is site else planner(site)
        self._closer = Closer(site, truth, Network.of(cluster, truth.timeline))

    def _plan_alone(self, seconds: float | None) -> None:
        planners = dict.fromkeys([self._planner, self._closer.planner])
        share = None if seconds is None else seconds / len(planners)
        found = [each.commit(Tariff.fixed(self._nothing), None, share) for each in planners]
        self._opening, self._closer.alone = Appraisal.of(found[0]), Appraisal.of(found[-1])

    def _begin(self, seconds: float | None) -> Reply:
        if not self._has_begun:
            self._plan_alone(seconds)
            if self._opening is None and self._planner.has_loss_limit:
                self._build(with_outages=True)
                self._plan_alone(seconds)
            self._has_begun = True
        self.deal = self._trial = None
        return self._stand_on(self._opening)

    def _stand_on(self, appraisal: Appraisal | None) -> Reply:
        self._standing = appraisal
        self._judged.clear()
        if appraisal is None:
            return _UNABLE
        self._trial = appraisal.states
        return _OK

    def _retimed(self, appraisal: Appraisal, seconds: float | None) -> Appraisal:
        """Adopting only some hours of a trial can leave loads and standby sets at wrong times."""
        planner = self._planner
        has_outage_states = planner.states.planned < len(appraisal.states)
        if seconds == 0 or not (planner.can_retime or has_outage_states):
            return appraisal
        if not (plan := planner.dispatch(appraisal.states, Tariff.fixed(appraisal.imports))):
            return appraisal
        plan = planner.with_outages_searched(planner.with_loads_retimed(plan, seconds or math.inf))
        return Appraisal(plan.states, appraisal.imports, plan.cost)

    def _is_offered(self, imports: Floats) -> bool:
        return bool((np.abs(np.clip(imports, *self._range) - imports) <= TOLERANCE_MW).all())

    def _limited(self, tariff: Tariff) -> Tariff | None:
        """The part of a tariff that is within the owner's limits, if every slot has one."""
        least, most = (np.clip(each, tariff.edges[0], tariff.edges[-1]) for each in self._range)
        if not self._is_offered(np.stack([least, most])):
            return None
        prices = np.clip(tariff.prices, -self._dearest, self._dearest)
        return Tariff(tariff.edges, prices).within(least, most)

    def _imports_at(self, offered: Tariff, states: Probe) -> Floats | None:
        if (tariff := self._limited(offered)) is None:
            return None
        if states != "held":
            kept = self._trial if states == "relaxed_generators" else None
            imports = self._planner.relaxed_imports(tariff, kept)
        else:
            plan = None if self._trial is None else self._planner.dispatch(self._trial, tariff)
            imports = plan.imports if plan else None
        return None if imports is None else np.clip(imports, tariff.edges[0], tariff.edges[-1])

    def _answer_smooth_offer(self, offer: SmoothOffer) -> Reply:
        if self._bands is None or self._bands[0] != offer.states:
            self._bands = offer.states, Bands(offer)
        if offer.states == "relaxed":
            self._relaxed_prices = offer.terms[1]
        bands = self._bands[1]
        if (imports := self._imports_at(bands.tariff(offer), offer.states)) is None:
            return _UNABLE
        bands.learn(offer, imports)
        return Quantities(imports=imports[None])

    def _answer_offer(self, offer: Offer, seconds: float | None) -> Reply:
        tariffs = [each.tariff for each in offer.tariffs]
        tariff = Tariff.combined(tariffs)
        if offer.states == "relaxed":
            self._relaxed_prices = tariff.prices.mean(axis=0)
        match offer.states:
            case "free" | "near" | "generators":
                imports = self._search(tariff, offer.states, seconds)
            case _:
                imports = self._imports_at(tariff, offer.states)
        return _UNABLE if imports is None else Quantities(imports=share_out(imports, tariffs))

    def _search(self, offered: Tariff, search: Search, seconds: float | None) -> Floats | None:
        if (tariff := self._limited(offered)) is None:
            return None
        near = self._standing.imports if self._standing and search == "near" else None
        plan = self._planner.commit(
            tariff, self._trial, seconds, near=near, only_generators=search == "generators"
        )
        if plan is None:
            return None
        self._trial = plan.states
        return plan.imports

    def _answer_survey(self, survey: Survey) -> Reply:
        rows = []
        for price in survey.prices:
            tariff = Tariff.flat(price, *survey.limits)
            if (imports := self._imports_at(tariff, survey.states)) is None:
                return _UNABLE
            rows.append(imports)
        return Quantities(imports=np.array(rows))

    def _answer_bid(self, bid: Bid) -> Reply:
        standing_cost = self._standing.cost if self._standing else math.inf
        declined = []
        for index, (imports, payments) in enumerate(zip(bid.imports, bid.payments.T, strict=True)):
            option = self._judge(imports, whole=index == 0)
            needed = option.cost - standing_cost if option else math.inf
            declined.append(int((payments < needed).sum()))
        return Choices(declined=declined)

    def _judge(self, imports: Floats, *, whole: bool) -> Appraisal | None:
        if self._trial is None or not self._is_offered(imports):
            return None
        if (key := imports.tobytes()) not in self._judged:
            standing = self._standing
            self._judged[key] = judge(self._planner, imports, standing, self._trial, whole=whole)
        return self._judged[key]

    def _answer_close(self, close: Close) -> Reply:
        deal = self._closer.deal(self._standing, close) if self._standing else None
        self.deal = None
        if deal is None or not self._is_offered(deal.imports.sum(axis=0)):
            return _UNABLE
        if not self._closer.accepts(deal):
            return _REFUSED
        self.deal = deal
        return _OK
