"""The tie lines as arrays over the negotiated slots."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class Network:
    """Lines in the cluster file's order. A flow is positive from a line's first end to its second.

    A flow is what is sent. `lowest` and `highest` bound it in MW, by line and exchange slot.
    """

    members: tuple[str, ...]
    lines: tuple[tuple[str, str], ...]
    lowest: Floats
    highest: Floats
    delivery: Floats
    """By line, as a column: the share of a flow that arrives."""
    fees: Floats
    """By line, as a column: what the receiver pays a third party for each MWh that arrives."""

    @classmethod
    def of(cls, cluster: Cluster, timeline: Timeline) -> Self:
        steps = np.array([step for _, step in timeline.exchange_slots], dtype=np.int64)
        limits = np.zeros((2, len(cluster.tie_lines), len(steps)))
        for index, line in enumerate(cluster.tie_lines):
            for side, values in enumerate((line.reverse_capacity or line.capacity, line.capacity)):
                limits[side, index] = timeline.by_step(values)[steps]
        lines = tuple(line.between for line in cluster.tie_lines)
        terms = np.array([(1 - line.loss, line.fee) for line in cluster.tie_lines]).reshape(-1, 2)
        return cls(cluster.microgrids, lines, -limits[0], limits[1], terms[:, :1], terms[:, 1:])

    @cached_property
    def incidence(self) -> Floats:
        """By member and line: 1 where a positive flow arrives, and -1 where it leaves."""
        matrix = np.zeros((len(self.members), len(self.lines)))
        for index, (first, second) in enumerate(self.lines):
            matrix[self.members.index(first), index] = -1.0
            matrix[self.members.index(second), index] = 1.0
        return matrix

    def lines_of(self, member: str) -> list[int]:
        return [index for index, ends in enumerate(self.lines) if member in ends]

    def neighbours_of(self, member: str) -> list[str]:
        """The far end of each of the member's lines, in the order of `lines_of`."""
        return [end for ends in self.lines if member in ends for end in ends if end != member]

    def imports_of(self, member: str, flows: Floats) -> Floats:
        """Flows on all lines as the member's imports, by its own line and slot."""
        own = self.lines_of(member)
        signs: Floats = self.incidence[self.members.index(member), own, None]
        inward = signs * flows[own] + 0.0  # adding zero clears negative zeros
        return np.where(inward > 0, inward * self.delivery[own], inward)

    def flows_of(self, member: str, imports: Floats) -> Floats:
        """The flows on the member's own lines that give it these imports."""
        own = self.lines_of(member)
        signs: Floats = self.incidence[self.members.index(member), own, None]
        return signs * np.where(imports > 0, imports / self.delivery[own], imports)

    def fees_on(self, member: str, imports: Floats) -> Floats:
        """What these imports, by own line and slot, cost the member an hour in fees, by slot."""
        return np.asarray((np.maximum(imports, 0) * self.fees[self.lines_of(member)]).sum(axis=0))

    def import_limits(self, member: str) -> tuple[Floats, Floats]:
        """Least and most import, by the member's own line and slot."""
        ends = self.imports_of(member, self.lowest), self.imports_of(member, self.highest)
        return np.minimum(*ends), np.maximum(*ends)

    def without(self, absent: Collection[str]) -> Self:
        """The same network with the lines of absent members shut."""
        is_open = np.array([not set(ends) & set(absent) for ends in self.lines], bool)[:, None]
        return replace(self, lowest=self.lowest * is_open, highest=self.highest * is_open)
