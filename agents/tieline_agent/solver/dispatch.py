"""The cheapest dispatch for given on/off states.

With the states known, most rows become plain bounds and scenarios that share no step with
scenario 0 fall apart. Each piece has its own solver, which runs only when its inputs change.
"""

import numpy as np

from tieline_agent.solver import highs, tuning
from tieline_agent.solver.compiled import CompiledSite
from tieline_agent.solver.priced import Care, PricedProgram
from tieline_agent.solver.program import Program
from tieline_protocol.arrays import Flags, Floats, Ints
from tieline_protocol.messages.tariff import Tariff


class Dispatcher:
    def __init__(self, site: CompiledSite) -> None:
        program = self._program = site.program
        is_power = ~program.is_integer
        powers = np.bincount(
            program.entry_row, is_power[program.entry_column], len(program.row_lower)
        )
        self._switching = highs.load(
            program.part(powers == 0, program.is_integer), {}, integer=False
        )
        self._state_columns = site.layout.states.columns
        self._state_places = (np.cumsum(program.is_integer) - 1)[self._state_columns]

        is_limit = powers == 1
        self._limits = is_limit[program.entry_row] & is_power[program.entry_column]
        row_piece, column_piece = _pieces(program, powers > 1, is_power)
        self._pieces = [
            _Piece(site, row_piece == piece, column_piece == piece)
            for piece in range(column_piece.max() + 1)
        ]
        self._solution = np.zeros(len(program.cost))
        self._states: Flags | None = None
        self._is_possible = False

    def solve(self, states: Flags, tariff: Tariff, care: Care) -> Floats | None:
        """All of the program's columns, or None if these states cannot meet the tariff's limits."""
        if self._states is None or (states != self._states).any():
            self._states, self._is_possible = states.copy(), self._switch_to(states)
        if not self._is_possible:
            return None
        for piece in self._pieces:
            if (values := piece.solve(tariff, care)) is None:
                return None
            self._solution[piece.columns] = values
        return self._solution.copy()

    def _switch_to(self, states: Flags) -> bool:
        program, values = self._program, states.astype(float)
        if len(states):
            columns = self._state_columns
            if ((values < program.lower[columns]) | (values > program.upper[columns])).any():
                return False
            self._switching.changeColsBounds(len(values), self._state_places, values, values)
            self._switching.run()
            if (switches := highs.solution_of(self._switching)) is None:
                return False
            self._solution[program.is_integer] = switches.round()
        shift = program.activity(self._solution * program.is_integer)
        row_lower, row_upper = program.row_lower - shift, program.row_upper - shift

        rows, columns = program.entry_row[self._limits], program.entry_column[self._limits]
        ends = np.stack([row_lower[rows], row_upper[rows]]) / program.entry_value[self._limits]
        lower, upper = program.lower.copy(), program.upper.copy()
        np.maximum.at(lower, columns, ends.min(axis=0))
        np.minimum.at(upper, columns, ends.max(axis=0))
        if (lower > upper + 1e-9).any():
            return False
        for piece in self._pieces:
            piece.set_bounds(lower, np.maximum(lower, upper), row_lower, row_upper)
        return True


class _Piece:
    def __init__(self, site: CompiledSite, rows: Flags, columns: Flags) -> None:
        self._rows, self.columns = np.flatnonzero(rows), np.flatnonzero(columns)
        self._slots = np.flatnonzero(columns[site.layout.net_import])
        imports = np.searchsorted(self.columns, site.layout.net_import[self._slots])
        weights = site.import_weights[self._slots]
        self._priced = PricedProgram(site.program.part(rows, columns), imports, weights, {})
        self._asked: bytes | None = None
        self._answer: Floats | None = None

    def set_bounds(
        self, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats
    ) -> None:
        solver, columns, rows = self._priced.highs, self.columns, self._rows
        solver.changeColsBounds(
            len(columns), np.arange(len(columns)), lower[columns], upper[columns]
        )
        highs.bound_rows(solver, np.arange(len(rows)), row_lower[rows], row_upper[rows])
        self._asked = None

    def solve(self, tariff: Tariff, care: Care) -> Floats | None:
        own = tariff.at(self._slots)
        if (asked := own.edges.tobytes() + own.prices.tobytes() + bytes([care])) != self._asked:
            self._priced.set_tariff(own)
            self._asked, self._answer = asked, self._priced.solve(care)
        return self._answer


def _pieces(program: Program, rows: Flags, columns: Flags) -> tuple[Ints, Ints]:
    """Number the independent pieces of part of a program, by row and by column; -1 elsewhere."""
    row_root, root = program.groups(rows, columns)
    sizes = np.bincount(root[columns], minlength=len(columns))
    group = (np.cumsum(sizes) - sizes) // tuning.PIECE_COLUMNS
    piece = np.searchsorted(np.unique(group[root[columns]]), group)
    return np.where(rows, piece[row_root], -1), np.where(columns, piece[root], -1)
