"""Where a microgrid's variables stand among a compiled program's columns."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pyomo.core import quicksum

from tieline_agent.devices.parts import Block, Parts
from tieline_agent.devices.schedule import Schedule, Signal
from tieline_agent.solver.program import Compiler
from tieline_protocol.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Layout:
    dispatch: dict[Signal, Ints]
    states: dict[Signal, Ints]
    net_import: Ints
    costs: list[tuple[Ints, Floats, float]]
    """Columns, coefficients and constant of each of a schedule's three costs."""

    @classmethod
    def of(cls, block: Block, parts: Parts, compiler: Compiler) -> Self:
        return cls(
            {signal: compiler.columns_of(each) for signal, each in parts.dispatch.items()},
            {signal: compiler.columns_of(each) for signal, each in parts.states.items()},
            compiler.columns_of(block.net_import),
            [compiler.terms(quicksum(each)) for each in zip(*parts.costs, strict=True)],
        )

    @property
    def state_columns(self) -> Ints:
        """Columns of all states, by device and then by period."""
        return np.concatenate([np.zeros(0, dtype=np.int64), *self.states.values()])

    def states_of(self, kind: str) -> Flags:
        """Which of `state_columns` belong to one kind of device."""
        flags = (np.full(len(at), signal.kind == kind) for signal, at in self.states.items())
        return np.concatenate([np.zeros(0, dtype=bool), *flags])

    def schedule(self, solution: Floats) -> Schedule:
        return Schedule(
            {signal: solution[columns] for signal, columns in self.dispatch.items()},
            {signal: solution[columns] > 0.5 for signal, columns in self.states.items()},
            *(float(solution[at] @ weights + constant) for at, weights, constant in self.costs),
        )
