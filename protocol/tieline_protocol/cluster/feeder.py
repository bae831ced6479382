"""A bus as arrays over time, and which members bargain together because of one."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.buses import Bus
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class Feeder:
    """What its members bargain over is one row of columns.

    First come the imports from the bus, by exchange slot. Where there is a shared limit, the
    metered imports follow, by slot: from the utility and the bus together. Their sum is the
    transformer's load, and a site that cannot move has one answer for them, whoever supplies it.
    """

    bus: Bus
    timeline: Timeline

    @classmethod
    def of(cls, cluster: Cluster, timeline: Timeline, member: str) -> Self | None:
        return cls(bus, timeline) if (bus := cluster.bus_of(member)) else None

    @property
    def has_limit(self) -> bool:
        return self.bus.import_limit is not None or self.bus.export_limit is not None

    @cached_property
    def capacity(self) -> Floats:
        """MW by step."""
        return self.timeline.by_step(self.bus.capacity)

    @cached_property
    def limits(self) -> Floats:
        """The least and most planned net import from the utility, by step; infinite for none."""
        ways = self.bus.export_limit, self.bus.import_limit
        out, into = (self.timeline.by_step(each or (np.inf,)) for each in ways)
        return np.maximum(np.stack([out, into]) - self.bus.margin, 0.0) * [[-1], [1]]

    def limits_of(self, members: Collection[str]) -> Floats:
        """The part of `limits` that these members' shares come to."""
        share = sum(map(self.bus.share_of, members))
        return np.where(
            np.isinf(self.limits),
            self.limits,
            share * np.nan_to_num(self.limits, posinf=0, neginf=0),
        )

    @property
    def traded(self) -> slice:
        """The columns of the imports from the bus."""
        return slice(0, len(self.timeline.exchange_slots))

    @property
    def metered(self) -> slice:
        """The columns of the metered imports."""
        return slice(self.traded.stop, len(self.places))

    @cached_property
    def places(self) -> Ints:
        """Each column's position in the timeline's slots."""
        metered = np.arange(len(self.timeline.slots) * self.has_limit)
        return np.concatenate([self.timeline.exchange_index, metered])

    @cached_property
    def steps(self) -> Ints:
        """Each column's step."""
        return np.asarray(np.array(self.timeline.slots)[self.places, 1])

    def bounds_of(self, members: Collection[str]) -> Floats:
        """The least and the most that these members' columns may sum to, if the rest run alone."""
        bounds = self.limits_of(members)[:, self.steps]
        bounds[:, self.traded] = 0.0
        return bounds

    def room(self, members: Collection[str], total: Floats) -> Floats:
        """How far these members' `total` may fall and rise, once it is within its bounds."""
        bounds = self.bounds_of(members)
        return np.asarray(bounds - np.clip(total, *bounds))

    def allowance(self, member: str, members: Collection[str], own: Floats, room: Floats) -> Floats:
        """The member's own columns, widened by its part of the `room`, if there is a limit."""
        shares = sum(map(self.bus.share_of, members))
        part = self.bus.share_of(member) / shares if shares else 1 / len(members)
        bounds = self.bounds_of(members)
        widened = own + part * np.nan_to_num(room, posinf=0, neginf=0) * (bounds[1] > bounds[0])
        return np.where(np.isinf(bounds), bounds, widened)

    def energy_prices(self, prices: Floats) -> Floats:
        """For each column, what a MWh from the bus costs in its slot: both columns' prices."""
        return np.asarray(np.bincount(self.places, prices)[self.places], dtype=float)


def districts(cluster: Cluster) -> list[list[str]]:
    """The groups of members that buses and lines connect, where there is a bus among them."""
    group = {name: {name} for name in cluster.microgrids}
    for joined in [each.members for each in cluster.buses] + [e.between for e in cluster.tie_lines]:
        merged = set[str]().union(*(group[name] for name in joined))
        group |= dict.fromkeys(merged, merged)
    found = {min(group[bus.members[0]]): group[bus.members[0]] for bus in cluster.buses}
    return [[name for name in cluster.microgrids if name in each] for each in found.values()]


def is_in_district(cluster: Cluster, member: str) -> bool:
    return any(member in each for each in districts(cluster))


def columns_of(cluster: Cluster, timeline: Timeline, member: str) -> int | None:
    """How many columns the member's tallies have, or None if it is in no district."""
    if feeder := Feeder.of(cluster, timeline, member):
        return len(feeder.places)
    return 0 if is_in_district(cluster, member) else None


def widest_row(cluster: Cluster, timeline: Timeline) -> int:
    """The most columns that a table on the wire has."""
    return max(
        [len(timeline.exchange_slots), *(len(Feeder(b, timeline).places) for b in cluster.buses)]
    )
