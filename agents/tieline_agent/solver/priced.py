"""A linear program that is solved again and again under changing tariffs."""

from enum import IntEnum

import numpy as np

from tieline_agent.solver import highs
from tieline_agent.solver.one_way import run_one_way
from tieline_agent.solver.program import Program
from tieline_agent.solver.ties import least_of
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.messages.tariff import Tariff


class Care(IntEnum):
    """How far a solve goes. Each level does what the one before does, and takes longer."""

    RELAXED = 0
    """A store may charge and discharge at once."""
    SOUND = 1
    """No store does."""
    CHEAPEST = 2
    """The stores' directions are searched for, where they matter."""
    PREFERRED = 3
    """Of the cheapest solutions, it is the least disliked."""


class PricedProgram:
    """HiGHS with a column per tier beside each import column, so that it restarts warm.

    An import column appears in one row only, the power balance. It is held at the tariff's lowest
    edge, and the tiers add to it.
    """

    def __init__(
        self,
        program: Program,
        imports: Ints,
        weights: Floats,
        options: highs.Options,
        *,
        integer: bool = False,
    ) -> None:
        self.highs = highs.load(program, options, integer=integer)
        self._imports, self._weights = imports, weights
        self._columns, self._offset = len(program.cost), program.offset
        self._one_way, self._dislike = program.one_way, program.dislike
        self._integers = np.flatnonzero(program.is_integer & integer)
        self._tiers = 0
        entry_of = np.zeros(self._columns, dtype=np.int64)
        entry_of[program.entry_column] = np.arange(len(program.entry_column))
        self._rows = program.entry_row[entry_of[imports]]
        self._signs = program.entry_value[entry_of[imports]]

    def set_tariff(self, tariff: Tariff) -> None:
        slots, tiers = len(self._imports), len(tariff.prices)
        if not slots:
            return
        if (missing := tiers - self._tiers) > 0:
            zeros = np.zeros(count := missing * slots)
            rows, signs = np.tile(self._rows, missing), np.tile(self._signs, missing)
            self.highs.addCols(count, zeros, zeros, zeros, count, np.arange(count), rows, signs)
            self._tiers = tiers
        widths = np.zeros((self._tiers, slots))
        widths[:tiers] = tariff.widths
        columns = self._columns + np.arange(widths.size)
        self.highs.changeColsBounds(slots, self._imports, tariff.edges[0], tariff.edges[0])
        self.highs.changeColsBounds(widths.size, columns, np.zeros(widths.size), widths.ravel())
        costs = (tariff.prices * self._weights).ravel()
        self.highs.changeColsCost(costs.size, columns[: costs.size], costs)
        # Gaps are relative to the objective, which must not hold payments for bands never used.
        self.highs.changeObjectiveOffset(
            self._offset + float(tariff.payment(tariff.edges[0]) @ self._weights)
        )

    def solve(self, care: Care = Care.SOUND) -> Floats | None:
        """Values of the program's own columns, with the tiers added into the imports."""
        pairs = self._one_way[: 0 if care == Care.RELAXED else None]
        values = run_one_way(self.highs, pairs, self._integers, thorough=care >= Care.CHEAPEST)
        if values is None:
            return None
        if care == Care.PREFERRED and self._dislike.any():
            values = least_of(highs.copy_of(self.highs), values, pairs, [self._dislike])
        solution = values[: self._columns]
        if self._tiers:
            solution[self._imports] += values[self._columns :].reshape(self._tiers, -1).sum(axis=0)
        return solution
