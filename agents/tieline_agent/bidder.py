"""An agent's side of the negotiation, free of I/O: a request in, a reply out."""

import math
from dataclasses import dataclass

import msgpack
import numpy as np

from tieline_agent.microgrid import Microgrid
from tieline_agent.schedule import Deal
from tieline_agent.solver.planner import Plan, Planner
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.bargaining import (
    Adopt,
    Begin,
    Bid,
    Choices,
    Close,
    Offer,
    Quantities,
    Reply,
    Request,
    Status,
    Survey,
)
from tieline_protocol.cluster import Cluster
from tieline_protocol.network import Network
from tieline_protocol.tariff import Tariff, share_out
from tieline_protocol.timeline import Timeline

_OK, _UNABLE = Status(code="ok"), Status(code="unable")


@dataclass(frozen=True)
class _Position:
    """States and the net import they were judged at."""

    states: Flags
    imports: Floats
    cost: float


class Bidder:
    def __init__(self, site: Microgrid, cluster: Cluster) -> None:
        timeline = self._timeline = Timeline.of(cluster)
        self._planner = Planner(site, timeline)
        self._lines = len(Network.of(cluster, timeline).lines_of(site.name))
        self._nothing = np.zeros(len(timeline.exchange_slots))
        self._periods = np.array([timeline.period_of(t) for _, t in timeline.exchange_slots], int)
        self._has_tried_alone = False
        self._alone: _Position | None = None
        self._standing: _Position | None = None
        self._states: Flags | None = None
        self._judged: dict[bytes, _Position | None] = {}
        self.deal: Deal | None = None

    def answer(self, request: Request, seconds: float | None = None) -> Reply:
        """`seconds` limits any search for states."""
        if not isinstance(request, Bid | Adopt):
            self._judged.clear()
        match request:
            case Begin():
                self.deal = None
                return self._stand_on(self._solve_alone(seconds))
            case Offer():
                return self._answer_offer(request, seconds)
            case Survey():
                return self._answer_survey(request)
            case Bid():
                return self._answer_bid(request)
            case Adopt():
                reply = self._stand_on(self._judge(request.imports[0], whole=True))
                self._judged.clear()
                return reply
            case Close():
                self.deal = self._deal(self._standing, request.imports, request.prices)
                return _OK if self.deal else _UNABLE

    def alone(self) -> Deal | None:
        """The schedule with no exchange, or None if the site cannot run alone."""
        nothing = np.tile(self._nothing, (self._lines, 1))
        return self._deal(self._solve_alone(None), nothing, nothing)

    def snapshot(self) -> bytes:
        """What a restarted agent needs to carry on. It is private."""
        positions = [
            each and [each.states.tobytes(), each.imports.tobytes(), each.cost]
            for each in (self._alone, self._standing)
        ]
        states = None if self._states is None else self._states.tobytes()
        return bytes(msgpack.packb([self._has_tried_alone, *positions, states]))

    def restore(self, snapshot: bytes) -> None:
        self._has_tried_alone, *positions, states = msgpack.unpackb(snapshot)
        self._alone, self._standing = (
            each and _Position(np.frombuffer(each[0], bool), np.frombuffer(each[1]), each[2])
            for each in positions
        )
        self._states = None if states is None else np.frombuffer(states, bool)

    def _solve_alone(self, seconds: float | None) -> _Position | None:
        if not self._has_tried_alone:
            plan = self._planner.commit(Tariff.fixed(self._nothing), None, near=False, seconds=seconds)
            self._alone, self._has_tried_alone = _position(plan), True
        return self._alone

    def _stand_on(self, position: _Position | None) -> Reply:
        self._standing = position
        self._states = None if position is None else position.states
        return _OK if position else _UNABLE

    def _deal(self, position: _Position | None, imports: Floats, prices: Floats) -> Deal | None:
        imports, prices = (each.reshape(self._lines, len(self._nothing)) for each in (imports, prices))
        plan = position and self._planner.dispatch(position.states, Tariff.fixed(imports.sum(axis=0)))
        plan = plan or position and self._planner.dispatch(position.states, Tariff.fixed(imports.sum(axis=0), 4e-7))
        return Deal(self._planner.schedule(plan), imports, prices) if plan else None

    def _imports_at(self, tariff: Tariff, *, relaxed: bool) -> Floats | None:
        if relaxed:
            return self._planner.relaxed_imports(tariff)
        plan = None if self._states is None else self._planner.dispatch(self._states, tariff)
        return plan.imports if plan else None

    def _answer_offer(self, offer: Offer, seconds: float | None) -> Reply:
        tariffs = [each.tariff for each in offer.tariffs]
        tariff = Tariff.combined(tariffs)
        if offer.states in ("free", "near"):
            near = offer.states == "near"
            if not (plan := self._planner.commit(tariff, self._states, near=near, seconds=seconds, usual=self._standing and self._standing.imports)):
                return _UNABLE
            self._states = plan.states
            return Quantities(imports=share_out(plan.imports, tariffs))
        imports = self._imports_at(tariff, relaxed=offer.states == "relaxed")
        return _UNABLE if imports is None else Quantities(imports=share_out(imports, tariffs))

    def _answer_survey(self, survey: Survey) -> Reply:
        rows = []
        for price in survey.prices:
            tariff = Tariff.flat(price, *survey.limits)
            if (imports := self._imports_at(tariff, relaxed=survey.states == "relaxed")) is None:
                return _UNABLE
            rows.append(np.clip(imports, *survey.limits))
        return Quantities(imports=np.array(rows))

    def _answer_bid(self, bid: Bid) -> Reply:
        declined = []
        for index, (imports, payments) in enumerate(zip(bid.imports, bid.payments.T, strict=True)):
            option = self._judge(imports, whole=index == 0)
            standing_cost = self._standing.cost if self._standing else math.inf
            needed = option.cost - standing_cost if option else math.inf
            declined.append(int((payments < needed).sum()))
        return Choices(declined=declined)

    def _judge(self, imports: Floats, *, whole: bool) -> _Position | None:
        """The cheapest known way to hold a net import."""
        key = imports.tobytes()
        if key not in self._judged:
            choices = [] if self._states is None else [self._states]
            if self._standing and choices:
                changed = np.abs(imports - self._standing.imports) > 1e-9
                mixed = self._splice(self._standing.states, choices[0], self._periods[changed])
                tight = self._standing.states.reshape(-1, self._timeline.periods).copy()
                tight[:, self._periods[changed]] = choices[0].reshape(tight.shape)[:, self._periods[changed]]
                choices = [mixed, *choices] if whole else [mixed, tight.ravel()]
            distinct = {each.tobytes(): each for each in choices}.values()
            plans = [self._planner.dispatch(each, Tariff.fixed(imports, 1e-7)) for each in distinct]
            found = [_Position(plan.states, imports, plan.cost) for plan in plans if plan]
            if self._standing and np.allclose(imports, self._standing.imports, rtol=0, atol=1e-12):
                found.insert(0, self._standing)
            self._judged[key] = min(found, key=lambda p: p.cost, default=None)
        return self._judged[key]

    def _splice(self, old: Flags, new: Flags, periods) -> Flags:
        """`old`, with each run of changes in `new` that touches one of these periods."""
        differs = (old != new).reshape(-1, self._timeline.periods)
        taken = np.zeros_like(differs)
        taken[:, periods] = differs[:, periods]
        while True:
            grown = taken.copy()
            grown[:, 1:] |= taken[:, :-1]
            grown[:, :-1] |= taken[:, 1:]
            if ((grown := grown & differs) == taken).all():
                return old ^ taken.ravel()
            taken = grown


def _position(plan: Plan | None) -> _Position | None:
    return _Position(plan.states, plan.imports, plan.cost) if plan else None
