"""Where a microgrid's variables stand among a compiled program's columns."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pyomo.core import quicksum

from tieline_agent.devices.parts import Block, Parts, Shown
from tieline_agent.devices.schedule import Schedule, Signal
from tieline_agent.devices.setting import Setting
from tieline_agent.site.balance import loss_weight
from tieline_agent.site.channels import Channels
from tieline_agent.solver.program import Compiler
from tieline_protocol.arrays import Flags, Floats, Ints
from tieline_protocol.messages.bargaining import TOLERANCE_MW


@dataclass(frozen=True)
class States:
    """The binaries that a search chooses: first the plan's, and then those within outages."""

    columns: Ints
    kinds: list[str]
    tracks: Ints
    """The same number for the states of one device in one scenario."""
    periods: Ints
    planned: int
    """How many are the plan's."""

    @classmethod
    def of(cls, parts: Parts, compiler: Compiler, setting: Setting) -> Self:
        timeline, found = setting.timeline, []
        for number, (signal, variable) in enumerate(parts.states.items()):
            for at, column in zip(variable, compiler.columns_of(variable), strict=True):
                scenario, period = 0, at
                if isinstance(at, tuple):
                    scenario, period = at[0], timeline.period_of(max(at[1], 0))
                track = scenario * len(parts.states) + number
                found.append((scenario > 0, signal.kind, column, track, period))
        found.sort(key=lambda each: each[0])
        columns, tracks, periods = np.array([each[2:] for each in found], int).reshape(-1, 3).T
        kinds, planned = [each[1] for each in found], sum(not each[0] for each in found)
        return cls(columns, kinds, np.unique(tracks, return_inverse=True)[1], periods, planned)

    @property
    def plan_columns(self) -> Ints:
        return self.columns[: self.planned]

    def planned_for(self, kind: str) -> Flags:
        """Which of the plan's states belong to one kind of device."""
        return np.array([each == kind for each in self.kinds[: self.planned]], dtype=bool)


@dataclass(frozen=True)
class Layout:
    dispatch: dict[Signal, Ints]
    states: States
    by_period: dict[Signal, Ints]
    by_slot: dict[Signal, Ints]
    shown: dict[Signal, Shown]
    """These three are the states that go into the results."""
    net_import: Ints
    """The columns of the site's `Channels`."""
    costs: list[tuple[Ints, Floats, float]]
    """Columns, coefficients and constant of each of a schedule's three costs."""
    rules: int
    negative_parts: list[list[Ints]]
    losses: list[tuple[Ints, float, bool]]
    """By `Loss`: its columns on the day without an outage, their weight, and `is_optional`."""

    @classmethod
    def of(cls, block: Block, parts: Parts, compiler: Compiler, setting: Setting) -> Self:
        by_period = {signal: each for signal, each in parts.states.items() if 0 in each}
        channels, steps = Channels(setting).variables, setting.timeline.steps
        return cls(
            {signal: compiler.columns_of(each) for signal, each in parts.dispatch.items()},
            States.of(parts, compiler, setting),
            {signal: compiler.columns_of(each) for signal, each in by_period.items()},
            {signal: compiler.columns_of(each) for signal, each in parts.slot_states.items()},
            parts.shown,
            np.concatenate([compiler.columns_of(block.component(name)) for name in channels]),
            [compiler.terms(quicksum(each)) for each in list(zip(*parts.costs, strict=True))[1:]],
            setting.rules,
            [[*map(compiler.columns_of, pair)] for pair in parts.negative_parts],
            [
                (
                    compiler.columns_of(each.power)[:steps],
                    loss_weight(each, parts),
                    each.is_optional,
                )
                for each in parts.losses
            ],
        )

    def schedule(self, solution: Floats) -> Schedule:
        # An export within the solver's tolerance would go uncounted, which shows on a home's bill.
        solution = solution.copy()
        for part, whole in self.negative_parts:
            exact = np.maximum(-solution[whole], 0.0)
            is_rounding = np.abs(solution[part] - exact) <= TOLERANCE_MW
            solution[part[is_rounding]] = exact[is_rounding]
        dispatch = {signal: solution[columns] for signal, columns in self.dispatch.items()}
        states = {signal: solution[columns] > 0.5 for signal, columns in self.by_period.items()}
        expected, normal, later = (float(solution[at] @ by + rest) for at, by, rest in self.costs)
        return Schedule(
            dispatch=dispatch,
            states=states | {signal: read(dispatch) for signal, read in self.shown.items()},
            expected_cost=expected,
            grid_connected_cost=normal,
            look_ahead_cost=later,
            slot_states={signal: solution[at] > 0.5 for signal, at in self.by_slot.items()},
            rules=self.rules,
        )
