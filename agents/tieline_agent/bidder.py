"""An agent's side of the negotiation, free of I/O: a request in, a reply out."""

import math

import msgpack
import numpy as np

from tieline_agent.disclosure import import_range, veiled
from tieline_agent.microgrid import Microgrid
from tieline_agent.positions import Position, judge
from tieline_agent.schedule import Deal
from tieline_agent.signing import Signer
from tieline_agent.solver.planner import Planner
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.bargaining import (
    TOLERANCE_MW,
    Adopt,
    Begin,
    Bid,
    Choices,
    Close,
    Offer,
    Quantities,
    Quotation,
    Quote,
    Reply,
    Request,
    Search,
    Standing,
    Status,
    Survey,
)
from tieline_protocol.cluster import Cluster
from tieline_protocol.network import Network
from tieline_protocol.tariff import Tariff, share_out
from tieline_protocol.timeline import Timeline

_OK, _UNABLE, _REFUSED = Status(code="ok"), Status(code="unable"), Status(code="refused")


class Bidder:
    def __init__(self, site: Microgrid, cluster: Cluster) -> None:
        timeline = Timeline.of(cluster)
        shown = veiled(site)
        self._planner = Planner(shown, timeline)
        truth = self._planner if shown is site else Planner(site, timeline)
        self._signer = Signer(site, truth, Network.of(cluster, timeline))
        self._range = import_range(site.disclosure)
        self._nothing = np.zeros(len(timeline.exchange_slots))
        self._opening: Position | None = None
        self._standing: Position | None = None
        self._trial: Flags | None = None
        self._judged: dict[bytes, Position | None] = {}
        self._relaxed_prices = self._nothing
        self._has_begun = False
        self.deal: Deal | None = None

    def answer(self, request: Request, seconds: float | None = None) -> Reply:
        """`seconds` limits any search for states."""
        if not isinstance(request, Bid | Adopt):
            self._judged.clear()
        match request:
            case Begin():
                return self._begin(seconds)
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
                return Quotation(amount=self._signer.quote(self._standing))
            case Close():
                return self._answer_close(request)

    def alone(self, seconds: float | None = None) -> Deal | None:
        """The schedule with no exchange, or None if the site cannot run alone."""
        self._begin(seconds)
        return self._signer.deal_alone()

    def lower_bound(self) -> tuple[float | None, Floats]:
        """A floor under cost plus payments at the prices that ended the relaxation, and those."""
        return self._signer.lower_bound(self._relaxed_prices), self._relaxed_prices

    def snapshot(self) -> bytes:
        """What a restarted agent needs to carry on. It is private."""
        positions = (self._opening, self._standing, self._signer.alone)
        content = {
            "has_begun": self._has_begun,
            "positions": [each and each.pack() for each in positions],
            "trial": None if self._trial is None else self._trial.tobytes(),
            "relaxed_prices": self._relaxed_prices.astype("<f8").tobytes(),
        }
        return bytes(msgpack.packb(content))

    def restore(self, snapshot: bytes) -> None:
        content = msgpack.unpackb(snapshot)
        self._has_begun = content["has_begun"]
        self._opening, self._standing, self._signer.alone = (
            each and Position.unpack(each) for each in content["positions"]
        )
        self._trial = None if content["trial"] is None else np.frombuffer(content["trial"], bool)
        self._relaxed_prices = np.frombuffer(content["relaxed_prices"], "<f8")

    def _begin(self, seconds: float | None) -> Reply:
        if not self._has_begun:
            planners = dict.fromkeys([self._planner, self._signer.planner])
            share = None if seconds is None else seconds / len(planners)
            found = [each.commit(Tariff.fixed(self._nothing), None, share) for each in planners]
            self._opening, self._signer.alone = Position.of(found[0]), Position.of(found[-1])
            self._has_begun = True
        self.deal = self._trial = None
        return self._stand_on(self._opening)

    def _stand_on(self, position: Position | None) -> Reply:
        self._standing = position
        self._judged.clear()
        if position is None:
            return _UNABLE
        self._trial = position.states
        return _OK

    def _retimed(self, position: Position, seconds: float | None) -> Position:
        """Adopting only some hours of a trial can leave adjustable loads at the wrong times."""
        if seconds == 0 or not self._planner.can_retime:
            return position
        tariff = Tariff.fixed(position.imports)
        if not (plan := self._planner.dispatch(position.states, tariff)):
            return position
        plan = self._planner.with_loads_retimed(plan, tariff, seconds or math.inf)
        return Position(plan.states, position.imports, plan.cost)

    def _is_offered(self, imports: Floats) -> bool:
        return bool((np.abs(np.clip(imports, *self._range) - imports) <= TOLERANCE_MW).all())

    def _limited(self, tariff: Tariff) -> Tariff | None:
        """The part of a tariff that is within the owner's limits, if every slot has one."""
        least, most = (np.clip(each, tariff.edges[0], tariff.edges[-1]) for each in self._range)
        return tariff.within(least, most) if self._is_offered(np.stack([least, most])) else None

    def _imports_at(self, offered: Tariff, states: Standing) -> Floats | None:
        if (tariff := self._limited(offered)) is None:
            return None
        if states != "held":
            kept = self._trial if states == "relaxed_generators" else None
            imports = self._planner.relaxed_imports(tariff, kept)
        else:
            plan = None if self._trial is None else self._planner.dispatch(self._trial, tariff)
            imports = plan.imports if plan else None
        return None if imports is None else np.clip(imports, tariff.edges[0], tariff.edges[-1])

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

    def _judge(self, imports: Floats, *, whole: bool) -> Position | None:
        if self._trial is None or not self._is_offered(imports):
            return None
        if (key := imports.tobytes()) not in self._judged:
            standing = self._standing
            self._judged[key] = judge(self._planner, imports, standing, self._trial, whole=whole)
        return self._judged[key]

    def _answer_close(self, close: Close) -> Reply:
        deal = self._signer.deal(self._standing, close) if self._standing else None
        self.deal = None
        if deal is None or not self._is_offered(deal.imports.sum(axis=0)):
            return _UNABLE
        if not self._signer.accepts(deal):
            return _REFUSED
        self.deal = deal
        return _OK
