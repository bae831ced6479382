"""The states within each outage. With the plan held, each is a small problem of its own.

Solved together they would be one large search, whose gap is wider than a rare outage is worth.
"""

import math
import time
from dataclasses import replace

import numpy as np

from tieline_agent.solver import highs, tuning
from tieline_agent.solver.priced import Care, PricedProgram
from tieline_agent.solver.program import Program
from tieline_protocol.arrays import Flags, Floats, Ints
from tieline_protocol.messages.tariff import Tariff

_OPTIONS = {**highs.TUNED_OPTIONS, "mip_max_nodes": tuning.SMALL_NODES, "mip_rel_gap": 1e-6}


class OutageSearch:
    def __init__(self, program: Program, imports: Ints, weights: Floats) -> None:
        """`imports` are the columns that a tariff prices, at these weights."""
        self._program = program
        is_own = program.scenario > 0
        rows = (
            np.bincount(program.entry_row, is_own[program.entry_column], len(program.row_lower)) > 0
        )
        _, first, group = np.unique(program.scenario, return_index=True, return_inverse=True)
        row_root, root = program.groups(rows, is_own, first[group])
        self._outages = [
            _Outage(program, rows & (row_root == each), is_own & (root == each), imports, weights)
            for each in np.unique(root[is_own & program.is_integer])
        ]

    def best(self, solution: Floats, tariff: Tariff, until: float = math.inf) -> Floats:
        """The solution with each outage's columns at their cheapest, with whole states.

        Outages not reached by `until`, on the monotonic clock, stay as they are.
        """
        shift = self._program.activity(solution * (self._program.scenario == 0))
        solution = solution.copy()
        for outage in self._outages:
            if time.monotonic() >= until:
                break
            if (values := outage.best(shift, tariff)) is not None:
                solution[outage.columns] = values
        return solution


class _Outage:
    """One outage, or several that cannot be told apart at first."""

    def __init__(
        self, program: Program, rows: Flags, columns: Flags, imports: Ints, weights: Floats
    ) -> None:
        self._rows, self.columns = np.flatnonzero(rows), np.flatnonzero(columns)
        self._slots = np.flatnonzero(columns[imports])
        self._imports = np.searchsorted(self.columns, imports[self._slots])
        part = program.part(rows, columns)
        unit = float(np.median(np.abs(part.cost[part.cost != 0]))) if part.cost.any() else 1.0
        self._part, self._weights = (
            replace(part, cost=part.cost / unit),
            weights[self._slots] / unit,
        )
        self._asked = b""
        self._answer: Floats | None = None

    def best(self, shift: Floats, tariff: Tariff) -> Floats | None:
        part, own, shift = self._part, tariff.at(self._slots).compact(), shift[self._rows]
        if (asked := own.edges.tobytes() + own.prices.tobytes() + shift.tobytes()) != self._asked:
            held = replace(part, row_lower=part.row_lower - shift, row_upper=part.row_upper - shift)
            solver = PricedProgram(held, self._imports, self._weights, _OPTIONS, integer=True)
            solver.set_tariff(own)
            self._asked, self._answer = asked, solver.solve(Care.CHEAPEST)
        return self._answer
