"""What an owner's meter record adds to the sums from which every statement follows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from tieline.studies.period import Period
from tieline_agent.results.meter_record import MeterRow
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.errors import InputError, Problem

# The rows of a link's table, by step. Each price is followed by the count of those who have one.
SURPLUS, NEED, AGREED_PRICE, AGREED, MID_PRICE, MIDS = range(6)
LINK_ROWS = 6

Tables: TypeAlias = dict[str, Floats]
"""By `Link.key`, and under SIDE_PAYMENTS."""
SIDE_PAYMENTS = "side payments"


class Link(NamedTuple):
    """A tie line or a bus, as one of its members sees it."""

    name: str
    key: str
    """The same for all its members."""
    members: tuple[str, ...]
    fee: float
    delivery: float
    is_bus: bool


def links_of(cluster: Cluster, owner: str) -> list[Link]:
    lines = [
        Link(end, f"line {at}", line.between, line.fee, 1 - line.loss, is_bus=False)
        for at, line in enumerate(cluster.tie_lines)
        if owner in line.between
        for end in line.between
        if end != owner
    ]
    if (bus := cluster.bus_of(owner)) is None:
        return lines
    return [*lines, Link(bus.name, f"bus {bus.name}", bus.members, bus.fee, 1.0, is_bus=True)]


@dataclass(frozen=True)
class Record:
    """An owner's rows, with None for each step of the period that has none."""

    owner: str
    period: Period
    rows: Sequence[MeterRow | None]

    @classmethod
    def of(cls, owner: str, period: Period, rows: Iterable[MeterRow], place: str) -> "Record":
        placed: list[MeterRow | None] = [None] * period.steps
        known = set(period.cluster.links_of(owner))
        fix = "Give the cluster file and the month that this record was made under."
        for row in rows:
            step = period.step_at(row.time)
            if step is None or abs(row.hours - period.step_hours) > 1e-9:
                cause = f"the row at {row.time.isoformat()} is no step of this cluster's month."
                raise InputError(Problem(place, cause, fix))
            if strangers := row.links.keys() - known:
                cause = f"{owner} traded with {min(strangers)}, but the cluster has no such link."
                raise InputError(Problem(place, cause, fix))
            placed[step] = row
        return cls(owner, period, placed)

    def column(self, name: str) -> Floats:
        """NaN where it is not known."""
        return np.array([row and getattr(row, name) for row in self.rows], dtype=float)

    def agreed(self, link: Link) -> Floats:
        """The import and the price, by step. NaN where there was no agreement."""
        pairs = [(row and row.links.get(link.name)) or (None, None) for row in self.rows]
        return np.array(pairs, dtype=float).T

    @cached_property
    def links(self) -> list[Link]:
        return links_of(self.period.cluster, self.owner)

    @cached_property
    def tables(self) -> Tables:
        paid = np.nan_to_num(self.column("side_payment"))
        tables = {link.key: self._table(link) for link in self.links}
        return tables | {SIDE_PAYMENTS: np.maximum(np.stack([-paid, paid]), 0.0)}

    def _table(self, link: Link) -> Floats:
        imports, price = self.agreed(link)
        net = np.nan_to_num(self._on_the_bus(~np.isnan(price)) if link.is_bus else imports)
        middle = (self.column("import_price") - link.fee + self.column("export_price")) / 2
        prices = [each for one in (price, middle) for each in (np.nan_to_num(one), ~np.isnan(one))]
        return np.stack([np.maximum(-net, 0.0) * link.delivery, np.maximum(net, 0.0), *prices])

    def _on_the_bus(self, is_agreed: Flags) -> Floats:
        """What the meter shows beyond the lines, as far as the bus may carry it."""
        period, lines = self.period, [link for link in self.links if not link.is_bus]
        net = self.column("metered_mwh") - sum(np.nan_to_num(self.agreed(x)[0]) for x in lines)
        bus = period.cluster.bus_of(self.owner)
        most = period.by_step(bus.capacity if bus else None) * period.step_hours
        most = most * (True if period.cluster.exchange == "always" else is_agreed)
        return np.asarray(np.clip(net, -most, most))


def summed(every: Iterable[Tables]) -> Tables:
    sums: Tables = {}
    for tables in every:
        sums |= {key: sums.get(key, 0.0) + table for key, table in tables.items()}
    return sums
