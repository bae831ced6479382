"""A group of members that trade among themselves while their other lines are held."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.clearing import Supply, clear
from tieline_coordinator.method.dialogue import Progress
from tieline_protocol.arrays import Flags, Floats, Ints
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.tariff import Tariff


@dataclass
class Book:
    """The standing agreement, which is always balanced, and what is known about prices."""

    network: Network
    timeline: Timeline
    flows: Floats
    """By line and exchange slot."""
    prices: Floats
    """By member and exchange slot."""
    progress: Progress = field(default_factory=Progress)
    older: set[str] = field(default_factory=set)
    """The members that speak version 1, and so get every offer as tiers."""
    linear: set[str] = field(default_factory=set)
    """The members that have nothing to switch."""
    finished: set[str] = field(default_factory=set)
    """The members whose bargaining ran its course, with no time limit cutting it short."""
    broken_off: set[str] = field(default_factory=set)
    """The members whose bargaining ended because one of them could not answer."""
    price_scale: float = 1.0
    """An ordinary price of energy, found from the members' first answers."""
    savings: float = 0.0
    """What the auctions have proven to be saved since the first agreement."""
    past_the_cap: set[str] = field(default_factory=set)
    """Members of a trial that was turned down while worth more than any payment on offer."""

    def draft(self) -> Self:
        """A copy to work on, while this book keeps what the members have adopted."""
        return replace(self, flows=self.flows.copy(), prices=self.prices.copy())


@dataclass(frozen=True)
class Point:
    """Flows by a market's line and prices by its member, in each slot."""

    flows: Floats
    prices: Floats

    def where(self, slots: Flags, other: "Point") -> "Point":
        """This point in the marked slots, and the other elsewhere."""
        return Point(
            np.where(slots, self.flows, other.flows), np.where(slots, self.prices, other.prices)
        )


@dataclass(frozen=True)
class BusPoint(Point):
    """A point of a cluster with buses. Their members keep their own quantities."""

    buses: dict[str, Floats]
    """By bus: the prices in its `Feeder`'s columns."""


class RolledPoint(BusPoint):
    """The last agreement of a cluster that plans again at every step."""


class Market:
    def __init__(self, book: Book, names: Sequence[str]) -> None:
        network = book.network
        self.book, self.names = book, list(names)
        self._rows = [network.members.index(name) for name in names]
        incidence = network.incidence[self._rows]
        is_inside = self._lines = np.abs(incidence).sum(axis=0) == 2
        self.incidence = incidence[:, is_inside]
        self.lowest, self.highest = network.lowest[is_inside], network.highest[is_inside]
        self.delivery = network.delivery[is_inside]
        self._fees = network.fees[is_inside] * self.delivery
        outside = incidence[:, ~is_inside], network.delivery[~is_inside]
        self._held = _net_imports(*outside, book.flows[~is_inside])
        arriving, leaving = np.maximum(self.incidence, 0), np.maximum(-self.incidence, 0)
        self.least: Floats = self._held + arriving @ self.lowest - leaving @ self.highest
        self.most: Floats = (
            self._held
            + arriving @ (self.highest * self.delivery)
            - leaving @ (self.lowest * self.delivery)
        )
        self.power = float(np.maximum(self.highest, -self.lowest).max(axis=1).mean())
        """A typical line's capacity in MW."""

    def at(self, slots: Ints | Flags) -> Self:
        """The same market in some of its slots, which may repeat. It serves for clearing only."""
        part = copy.copy(self)
        part.lowest, part.highest, part._held, part.least, part.most = (
            table[:, slots]
            for table in (self.lowest, self.highest, self._held, self.least, self.most)
        )
        return part

    @property
    def standing(self) -> Point:
        return Point(self.book.flows[self._lines], self.book.prices[self._rows])

    def part_of(self, whole: Point) -> Point:
        """This market's part of a point of the whole cluster, within today's capacities."""
        return Point(
            np.clip(whole.flows[self._lines], self.lowest, self.highest), whole.prices[self._rows]
        )

    @property
    def stake(self) -> float:
        """What a typical line at full load is worth at the price scale."""
        return (
            self.book.price_scale
            * self.power
            * float(self.book.timeline.weighed.exchange_hours.sum())
        )

    @property
    def slots_interact(self) -> bool:
        """With several slots in a scenario, ramps and stores make a curve per slot only a guide."""
        scenarios = [scenario for scenario, _ in self.book.timeline.exchange_slots]
        return len(set(scenarios)) < len(scenarios)

    @property
    def price_range(self) -> Floats:
        return np.asarray(tuning.FAR_RUNGS[[0, -1]] * self.book.price_scale)

    def record(self, point: Point) -> None:
        self.book.flows[self._lines], self.book.prices[self._rows] = point.flows, point.prices

    def imports(self, flows: Floats) -> Floats:
        """Net import by member and slot."""
        return np.asarray(self._held + _net_imports(self.incidence, self.delivery, flows))

    def without_noise(self, flows: Floats) -> Floats:
        return np.where(np.abs(flows) < min(1e-7 * self.power, tuning.PINNED_MW), 0.0, flows)

    def effects(self, sign: int) -> Floats:
        """By member and line: what a MW sent forward (1) or backward (-1) adds to an import."""
        return np.where(sign * self.incidence > 0, self.delivery.T, sign * self.incidence)

    def carriage(self, prices: Floats) -> Floats:
        """By line and slot: the fee on a MWh sent, and a friction that keeps flows small."""
        size = self.price_size(np.abs(self.incidence.T) @ np.abs(prices) / 2)
        return np.asarray(tuning.FRICTION * size + self._fees)

    def fees(self, flows: Floats) -> float:
        """What the members expect to pay third parties for these flows."""
        return float(
            (np.abs(flows) * self._fees).sum(axis=0) @ self.book.timeline.weighed.exchange_hours
        )

    def price_size(self, prices: Floats) -> Floats:
        """What counts as a large change in each of these prices."""
        return np.abs(prices) + self.book.price_scale

    def meet_smoothly(self, wanted: Floats, prices: Floats, stiffness: Floats) -> Floats:
        """The best flows if each member's price falls by `stiffness` for each MW over `wanted`."""
        supply = Supply(
            least=self._held - self.most,
            widths=(self.most - self.least)[:, None],
            prices=(prices - stiffness * (self.most - wanted))[:, None],
            slopes=stiffness[:, None],
        )
        return self._clear(supply, prices).flows

    def meet(self, curves: Sequence[Tariff], prices: Floats | None = None) -> Point:
        """The cheapest flows, given what each member charges for its export."""
        steep = 4 * self.price_size(np.max([np.abs(each.prices).max(axis=0) for each in curves], 0))
        tiers = max(len(curve.prices) for curve in curves) + 2
        widths, asked = np.zeros((2, len(curves), tiers, len(steep)))
        for member, curve in enumerate(curves):
            # Steep bands out to the lines' limits keep the problem feasible, whatever was answered.
            ends = -self.most[member], -self.least[member]
            edges = np.vstack([ends[0], np.clip(curve.edges, *ends), ends[1]])
            widths[member, : len(edges) - 1] = np.diff(edges, axis=0)
            asked[member, : len(edges) - 1] = np.vstack([-steep, curve.prices, steep])
        supply = Supply(self._held - self.most, widths, asked, np.zeros_like(asked))
        return self._clear(supply, np.zeros_like(self.least) if prices is None else prices)

    def _clear(self, supply: Supply, prices: Floats) -> Point:
        flows, prices = clear(
            self.incidence, self.lowest, self.highest, supply, self.carriage(prices), self.delivery
        )
        return Point(np.clip(self.without_noise(flows), self.lowest, self.highest), prices)


def _net_imports(incidence: Floats, delivery: Floats, flows: Floats) -> Floats:
    lost = flows * (1 - delivery)
    arriving, leaving = np.maximum(incidence, 0), np.maximum(-incidence, 0)
    return np.asarray(
        incidence @ flows - arriving @ np.maximum(lost, 0) + leaving @ np.minimum(lost, 0)
    )
