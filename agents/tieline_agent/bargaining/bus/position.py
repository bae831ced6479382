"""What a member of a district holds: a range for each of its `Channels`' columns."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tieline_agent.solver.planner import Plan
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.messages.tariff import Tariff


@dataclass(frozen=True)
class Position:
    states: Flags
    limits: Floats
    """The least and the most. They differ only at the meter, and may be infinite there."""
    imports: Floats
    cost: float

    @classmethod
    def of(cls, plan: Plan | None, limits: Floats) -> Self | None:
        return cls(plan.states, limits, plan.imports, plan.cost) if plan else None

    def pack(self) -> list[Any]:
        table = np.vstack([self.limits, self.imports]).astype("<f8")
        return [self.states.tobytes(), table.tobytes(), self.cost]

    @classmethod
    def unpack(cls, packed: list[Any]) -> Self:
        table = np.frombuffer(packed[1], "<f8").reshape(3, -1)
        return cls(np.frombuffer(packed[0], bool), table[:2], table[2], packed[2])


def free_within(limits: Floats, reach: Floats) -> Tariff:
    """No price, between these limits. `reach` stands in for those that are infinite."""
    least, most = np.where(np.isinf(limits), reach, limits)
    return Tariff.flat(np.zeros_like(least), np.minimum(least, most), most)
