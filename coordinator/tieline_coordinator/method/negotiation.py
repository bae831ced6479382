"""A whole negotiation as a machine free of I/O: replies in, requests out.

The same replies always lead to the same requests, so a journal of replies can resume a run.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from tieline_coordinator.method.bus import closing as bus_closing
from tieline_coordinator.method.bus import phases as bus_phases
from tieline_coordinator.method.bus.district import District
from tieline_coordinator.method.dialogue import (
    Dialogue,
    ObjectionError,
    Progress,
    UnableError,
    together,
)
from tieline_coordinator.method.market import Book, Point
from tieline_coordinator.method.partition import islands, open_neighbours
from tieline_coordinator.method.phases import negotiate
from tieline_coordinator.method.settings import Settings
from tieline_coordinator.method.settlement import Cancellation, line_prices, payments_at, settle
from tieline_coordinator.method.subgradient import subgradient
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import districts
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.bargaining import (
    TOLERANCE_MW,
    Begin,
    Close,
    Inquiry,
    Quotation,
    Quote,
    Status,
    Switching,
)
from tieline_protocol.messages.kinds import Reply, Request

Objection = Literal["unable", "refused", "objects"]


@dataclass(frozen=True)
class Outcome:
    status: Literal["agreed", "not_converged"]
    flows: Floats
    prices: Floats
    """By line and exchange slot, as `flows`."""
    objections: dict[str, Objection]
    """Members that broke off, or did not confirm the closing. With any, nothing is agreed."""
    cancelled: dict[str, Cancellation]
    """Members whose exchange was found and then given up, with the reason."""
    member_prices: Floats
    """By member and exchange slot. With `flows`, it is what a later negotiation can start from."""
    buses: dict[str, Floats] = field(default_factory=dict)
    """By bus: the prices and the sums, in its `Feeder`'s columns."""


class Negotiation:
    def __init__(
        self,
        cluster: Cluster,
        settings: Settings,
        absent: frozenset[str] = frozenset(),
        start: Point | None = None,
    ) -> None:
        """`start` is an earlier outcome's flows and member prices."""
        timeline = Timeline.of(cluster)
        network = Network.of(cluster, timeline).without(absent)
        self.progress = Progress()
        self.outcome: Outcome | None = None
        self._cluster, self._settings, self._start = cluster, settings, start
        self._begun_at: float | None = None
        self._members = [name for name in network.members if name not in absent]
        self._cancelled: dict[str, Cancellation] = {}
        prices = np.zeros((len(network.members), network.highest.shape[1]))
        self._book = Book(network, timeline, np.zeros_like(network.highest), prices, self.progress)
        groups = ([name for name in each if name not in absent] for each in districts(cluster))
        self._districts = [District(replace(self._book), cluster, each) for each in groups if each]
        self._in_districts = [name for each in self._districts for name in each.members]
        self._neighbours = {
            name: others
            for name, others in open_neighbours(network).items()
            if name not in self._in_districts
        }
        self._closes: dict[str, Close] = {}
        self._dialogue = self._run()
        self.requests: dict[str, Request] = dict(next(self._dialogue))

    def advance(
        self, replies: Mapping[str, Reply], time_used: float = 0.0, older: Collection[str] = ()
    ) -> None:
        """Take this round's replies.

        `time_used` is the share of the time limit that has passed; at 1 the run closes on the last
        balanced agreement. `older` names the members that speak version 1.
        """
        self._book.older.update(older)
        for district in self._districts:
            for crowd in district.crowds:
                crowd.note_witnesses(replies)
        # Bargaining gets the time that is left once every member has its own schedule.
        begun = self._begun_at = time_used if self._begun_at is None else self._begun_at
        self.progress.time_used = (
            1.0 if max(time_used, begun) >= 1 else (time_used - begun) / (1 - begun)
        )
        try:
            if self.progress.phase != "close" and self.progress.is_past(1.0):
                self._dialogue = self._settle_and_close()
                self.requests = dict(next(self._dialogue))
            else:
                self.requests = dict(self._dialogue.send(replies))
        except StopIteration as stop:
            self.requests, self.outcome = {}, stop.value
        except ObjectionError as error:
            flows = self._book.flows
            objections: dict[str, Objection] = dict.fromkeys(error.members, "objects")
            self.requests = {}
            self.outcome = Outcome("not_converged", flows, flows, objections, {}, self._book.prices)

    def _run(self) -> Dialogue[Outcome]:
        yield dict.fromkeys(self._members, Begin())
        book, neighbours, settings = self._book, self._neighbours, self._settings
        if neighbours and settings.method == "subgradient":
            with suppress(UnableError):
                imports, prices = yield from subgradient(book, list(neighbours), settings)
                return (yield from self._close(imports, prices, {}))
        else:
            yield from self._inquire()
            # Each island has its own price scale, in a book that shares the flows and prices.
            on_buses = [
                bus_phases.negotiate(each, settings.passes, self._start) for each in self._districts
            ]
            on_lines = [
                negotiate(
                    replace(book),
                    {name: neighbours[name] for name in group},
                    settings.passes,
                    self._start,
                )
                for group in islands(neighbours)
            ]
            yield from together([*on_lines, *on_buses])
        return (yield from self._settle_and_close())

    def _inquire(self) -> Dialogue[None]:
        trading = [*self._neighbours, *self._in_districts]
        if asked := [name for name in trading if name not in self._book.older]:
            replies = yield dict.fromkeys(asked, Inquiry())
            self._book.linear.update(
                name for name in asked if replies[name] == Switching(code="nothing")
            )

    def _settle_and_close(self) -> Dialogue[Outcome]:
        self.progress.phase = "close"
        prices = line_prices(self._book, self._cluster)
        payments = payments_at(self._book, prices)
        on_lines = [self._settle(each, payments) for each in islands(self._neighbours)]
        yield from together(on_lines + [self._settle_district(e, prices) for e in self._districts])
        return (yield from self._close({}, prices, payments))

    def _settle_district(self, district: District, prices: Floats) -> Dialogue[None]:
        closes, cancelled = yield from bus_closing.settle(district, prices)
        self._closes |= closes
        if cancelled:
            self._cancelled |= dict.fromkeys(district.members, cancelled)

    def _settle(self, group: list[str], payments: dict[str, float]) -> Dialogue[None]:
        """A group that cannot settle exchanges nothing."""
        replies: Mapping[str, Reply] = {}
        if not self._cluster.has_contracts:
            replies = yield dict.fromkeys(group, Quote())
        quotes = {
            name: self._less_fees(name, reply) if isinstance(reply, Quotation) else None
            for name, reply in replies.items()
        }
        settled = settle({name: payments[name] for name in group}, quotes)
        lines = np.concatenate([self._book.network.lines_of(name) for name in group])
        if not self._book.flows[lines].any():
            if self._book.past_the_cap.issuperset(group):
                settled = "too_large"
            elif self._book.broken_off.issuperset(group):
                settled = "unable"
            elif self.progress.is_cut_short and not self._book.finished.issuperset(group):
                settled = "out_of_time"
        if isinstance(settled, str):
            self._cancelled |= dict.fromkeys(group, settled)
            self._book.flows[lines] = 0.0
            settled = dict.fromkeys(group, 0.0)
            yield dict.fromkeys(group, Begin())
        payments.update(settled)

    def _less_fees(self, name: str, quotation: Quotation) -> float | None:
        """A member quotes for its net import, and does not yet know which lines will carry it."""
        network, hours = self._book.network, self._book.timeline.exchange_hours
        fees = network.fees_on(name, network.imports_of(name, self._book.flows)) @ hours
        return None if quotation.amount is None else quotation.amount - float(fees)

    def _close(
        self, wanted: Mapping[str, Floats], prices: Floats, payments: Mapping[str, float]
    ) -> Dialogue[Outcome]:
        network = self._book.network
        flows, mismatch = np.zeros_like(prices), np.zeros_like(prices)
        closes = {}
        for name in self._members:
            own = network.lines_of(name)
            imports = wanted.get(name, network.imports_of(name, self._book.flows))
            closes[name] = Close(imports=imports, prices=prices[own], payment=payments.get(name))
            sent = network.flows_of(name, imports)
            mismatch[own] += network.incidence[network.members.index(name), own, None] * sent
            flows[own] += sent / 2
        self.progress.phase = "close"
        self.progress.imbalance_mw = float(np.abs(mismatch).max(initial=0))
        if wanted and self.progress.imbalance_mw <= TOLERANCE_MW:
            # Both ends of a line sign its flow, so not even rounding may part them.
            for name, close in closes.items():
                closes[name] = close.model_copy(update={"imports": network.imports_of(name, flows)})
        replies = yield closes | self._closes
        return Outcome(
            "agreed" if self.progress.imbalance_mw <= TOLERANCE_MW else "not_converged",
            flows,
            prices,
            {
                name: reply.code
                for name, reply in replies.items()
                if isinstance(reply, Status) and reply.code != "ok"
            },
            self._cancelled,
            self._book.prices,
            {name: table for each in self._districts for name, table in each.by_bus().items()},
        )
