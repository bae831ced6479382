"""A district's crowds and tie lines, its standing agreement, and one round with all of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.admm import LineRounds
from tieline_coordinator.method.bus.crowd import Crowd, Sums
from tieline_coordinator.method.dialogue import Dialogue, ObjectionError, UnableError
from tieline_coordinator.method.market import Book, Market, Point
from tieline_coordinator.method.partition import open_neighbours
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.messages.kinds import Request
from tieline_protocol.messages.sharing import AnyPoll, Introduce, Introduction, Roll, Tally, Totals


@dataclass(frozen=True)
class Stand:
    """Where the bargaining stands. Each member knows its own quantities on the bus."""

    prices: list[Floats]
    """By crowd and column."""
    sums: list[Floats]
    lines: Point | None


class Heard(NamedTuple):
    sums: list[Sums]
    """By crowd."""
    lines: Floats
    """Net imports over tie lines, by slot: the rows of each member that was asked, in turn."""

    @property
    def totals(self) -> Totals:
        return Totals(*np.sum([each.totals for each in self.sums], axis=0).tolist())


class District:
    def __init__(self, book: Book, cluster: Cluster, members: Collection[str]) -> None:
        self.book, self.members = book, list(members)
        timeline, network = book.timeline, book.network
        groups = [
            ([name for name in bus.members if name in members], Feeder(bus, timeline))
            for bus in cluster.buses
        ]
        self.crowds = [Crowd(names, feeder, timeline) for names, feeder in groups if names]
        self.crowds += [Crowd([n], None, timeline) for n in members if not cluster.bus_of(n)]
        self.wired = [name for name in members if network.lines_of(name)]
        is_open = not open_neighbours(network).keys().isdisjoint(members)
        self.market = Market(book, self.wired) if is_open else None
        nothing = [np.zeros(len(crowd.hours)) for crowd in self.crowds]
        self.standing = Stand(nothing, nothing, self.market.standing if self.market else None)
        self.has_agreed = False

    @property
    def unit(self) -> float:
        """An amount of money that suits the district: a typical connection at full load."""
        feeders = [crowd.feeder for crowd in self.crowds if crowd.feeder]
        powers = [np.nan_to_num(abs(each.limits), posinf=0).max() for each in feeders]
        powers += [each.capacity.max() for each in feeders]
        power = float(max([*powers, self.market.power if self.market else 0.0])) or 1.0
        return self.book.price_scale * power * self.book.timeline.step_hours

    def by_bus(self) -> dict[str, Floats]:
        """The standing prices and sums. Without an agreement no sum is known."""
        tables = zip(self.crowds, self.standing.prices, self.standing.sums, strict=True)
        return {
            crowd.feeder.bus.name: np.stack([prices, sums])
            for crowd, prices, sums in tables
            if crowd.feeder and self.has_agreed
        }

    def call_roll(self) -> Dialogue[None]:
        masked = [name for crowd in self.crowds if crowd.is_masked for name in crowd.members]
        replies = (yield dict.fromkeys(masked, Introduce())) if masked else {}
        keys = {name: each for name, each in replies.items() if isinstance(each, Introduction)}
        if objectors := [name for name in masked if name not in keys]:
            raise ObjectionError(objectors)
        rolls = [
            Roll(members=crowd.members, introductions=[keys[n] for n in crowd.members if n in keys])
            for crowd in self.crowds
        ]
        yield from self.poll(rolls)

    def line_rounds(self, at: Stand) -> LineRounds | None:
        if self.market is None or at.lines is None:
            return None
        return LineRounds(self.market, at.lines, tuning.LEAST_VOLUME_BY_A_BUS)

    def line_tables(self, terms: Floats | None) -> dict[str, dict[str, object]]:
        """Each wired member's `line`, from a target, price and rise by member and slot."""
        if self.market is None or terms is None:
            shut = np.outer([0, 0, 1, 0, 0], np.ones(len(self.book.timeline.exchange_slots)))
            return {name: {"line": shut} for name in self.wired}
        table = np.concatenate([terms, [self.market.least, self.market.most]])
        return {name: {"line": table[:, row]} for row, name in enumerate(self.wired)}

    def poll(
        self, polls: Sequence[AnyPoll], own: Mapping[str, Mapping[str, object]] | None = None
    ) -> Dialogue[Heard]:
        """One round, with a poll for each crowd."""
        requests: dict[str, Request] = {}
        for crowd, poll in zip(self.crowds, polls, strict=True):
            requests |= crowd.address(poll, own or {})
        replies = yield requests
        tallies = {name: each for name, each in replies.items() if isinstance(each, Tally)}
        if objectors := [name for name in requests if name not in tallies]:
            raise ObjectionError(objectors)
        lines = [tallies[name].line for name in self.wired if len(tallies[name].line)]
        heard = Heard(
            [crowd.add_up(tallies) for crowd in self.crowds],
            np.concatenate(lines) if lines else np.zeros((0, 0)),
        )
        if heard.totals.unable:
            raise UnableError([])
        return heard
