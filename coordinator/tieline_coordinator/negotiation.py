"""A whole negotiation as a machine free of I/O: replies in, requests out.

The same replies always lead to the same requests, so a journal of replies can resume a run.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tieline_coordinator.dialogue import Dialogue, Progress, UnableError, together
from tieline_coordinator.market import Book
from tieline_coordinator.negotiate import negotiate
from tieline_coordinator.settings import Settings
from tieline_coordinator.subgradient import subgradient
from tieline_coordinator.territories import islands, open_neighbours
from tieline_protocol.arrays import Floats
from tieline_protocol.bargaining import TOLERANCE_MW, Begin, Close, Reply, Request, Status
from tieline_protocol.cluster import Cluster
from tieline_protocol.network import Network
from tieline_protocol.timeline import Timeline


@dataclass(frozen=True)
class Outcome:
    status: Literal["agreed", "not_converged", "infeasible"]
    closes: dict[str, Close]
    flows: Floats
    prices: Floats
    unable: tuple[str, ...]


class Negotiation:
    def __init__(
        self, cluster: Cluster, settings: Settings, absent: frozenset[str] = frozenset()
    ) -> None:
        timeline = Timeline.of(cluster)
        network = Network.of(cluster, timeline).without(absent)
        self.progress = Progress()
        self.outcome: Outcome | None = None
        self._settings = settings
        self._members = [name for name in network.members if name not in absent]
        prices = np.zeros((len(network.members), network.highest.shape[1]))
        self._book = Book(network, timeline, np.zeros_like(network.highest), prices, self.progress)
        self._dialogue = self._run()
        self.requests: dict[str, Request] = dict(next(self._dialogue))

    def advance(self, replies: Mapping[str, Reply], hurry: bool = False) -> None:
        """Take this round's replies. `hurry` closes on the last balanced agreement."""
        try:
            if hurry and self.progress.phase != "close":
                self._dialogue = self._close_on_standing()
                self.requests = dict(next(self._dialogue))
            else:
                self.requests = dict(self._dialogue.send(replies))
        except StopIteration as stop:
            self.requests, self.outcome = {}, stop.value

    def _run(self) -> Dialogue[Outcome]:
        network = self._book.network
        yield dict.fromkeys(self._members, Begin())
        neighbours = open_neighbours(network)
        if neighbours and self._settings.method == "subgradient":
            with suppress(UnableError):
                imports, prices = yield from subgradient(self._book, list(neighbours), self._settings)
                return (yield from self._close(imports, prices))
        else:
            # Each island has a book of its own, for its price scale, over the same flows and prices.
            yield from together(
                negotiate(replace(self._book), {name: neighbours[name] for name in group}, self._settings.passes)
                for group in islands(neighbours)
            )
        return (yield from self._close_on_standing())

    def _close_on_standing(self) -> Dialogue[Outcome]:
        book = self._book
        return self._close({}, np.abs(book.network.incidence.T) @ book.prices / 2)

    def _close(self, wanted: Mapping[str, Floats], prices: Floats) -> Dialogue[Outcome]:
        network = self._book.network
        flows, mismatch = np.zeros_like(prices), np.zeros_like(prices)
        closes = {}
        for name in self._members:
            own = network.lines_of(name)
            imports = wanted.get(name, network.imports_of(name, self._book.flows))
            closes[name] = Close(imports=imports, prices=prices[own])
            mismatch[own] += imports
            flows[own] += network.incidence[network.members.index(name), own, None] * imports / 2
        self.progress.phase = "close"
        self.progress.imbalance_mw = float(np.abs(mismatch).max(initial=0))
        replies = yield closes
        unable = tuple(name for name in closes if replies[name] != Status(code="ok"))
        if unable:
            return Outcome("infeasible", closes, flows, prices, unable)
        is_balanced = self.progress.imbalance_mw <= TOLERANCE_MW
        return Outcome("agreed" if is_balanced else "not_converged", closes, flows, prices, ())
