"""A linear program as arrays, compiled once from Pyomo."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Constraint, Var
from pyomo.repn.linear import LinearRepnVisitor

from tieline_agent.devices.parts import UNMET_DISLIKE, Block, Expression, Parts, Variable
from tieline_agent.solver import tuning
from tieline_protocol.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Program:
    """Minimise `cost·x + offset`. The matrix is `entry_*`, one item per non-zero, by row."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    is_integer: Flags
    row_lower: Floats
    row_upper: Floats
    entry_row: Ints
    entry_column: Ints
    entry_value: Floats
    scenario: Ints
    """By column: the scenario that decides it. 0 is the plan."""
    one_way: Ints
    """Pairs of columns, of which at most one may be above zero."""
    dislike: Floats
    """A second objective, which chooses among equally cheap solutions."""

    def value_of(self, solution: Floats) -> float:
        return float(self.cost @ solution + self.offset)

    def part(self, rows: Flags, columns: Flags) -> "Program":
        """The program with only these rows and columns."""
        kept = rows[self.entry_row] & columns[self.entry_column]
        return Program(
            cost=self.cost[columns],
            offset=0.0,
            lower=self.lower[columns],
            upper=self.upper[columns],
            is_integer=self.is_integer[columns],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            entry_row=(np.cumsum(rows) - 1)[self.entry_row[kept]],
            entry_column=(np.cumsum(columns) - 1)[self.entry_column[kept]],
            entry_value=self.entry_value[kept],
            scenario=self.scenario[columns],
            one_way=(np.cumsum(columns) - 1)[self.one_way[columns[self.one_way].all(axis=1)]],
            dislike=self.dislike[columns],
        )

    def groups(self, rows: Flags, columns: Flags, first: Ints | None = None) -> tuple[Ints, Ints]:
        """For each row and column of a part, the lowest column that its entries link it to.

        `first` links each column to an earlier one from the start.
        """
        kept = rows[self.entry_row] & columns[self.entry_column]
        entry_row, entry_column = self.entry_row[kept], self.entry_column[kept]
        root = np.arange(len(columns)) if first is None else first.copy()
        while True:
            row_root = np.full(len(rows), len(columns) - 1)
            np.minimum.at(row_root, entry_row, root[entry_column])
            if (row_root[entry_row] == root[entry_column]).all():
                return row_root, root
            np.minimum.at(root, root[entry_column], row_root[entry_row])
            while (root != root[root]).any():
                root = root[root]

    def activity(self, values: Floats) -> Floats:
        """Each row's sum at these values."""
        terms = self.entry_value * values[self.entry_column]
        return np.asarray(np.bincount(self.entry_row, terms, len(self.row_lower)), dtype=float)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pyomo makes millions of small objects, and scanning them as they appear doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Compiler:
    """Turns a Pyomo block into a `Program` with a column for every variable.

    Pyomo's own standard-form writer drops unused variables and imports SciPy, which would double
    an agent's start-up time.
    """

    def __init__(self, block: Block) -> None:
        self._block = block
        self._variables = list(block.component_data_objects(Var))
        self._column = {id(variable): index for index, variable in enumerate(self._variables)}
        self._visitor = LinearRepnVisitor({})

    def columns_of(self, variable: Variable) -> Ints:
        """Columns of an indexed variable, in the order of its index."""
        return np.array([self._column[id(each)] for each in variable.values()], dtype=np.int64)

    def _linear(self, expression: Expression) -> Any:
        terms = self._visitor.walk_expression(expression)
        if terms.nonlinear is not None:
            raise ValueError(f"The model must be linear, but holds {terms.nonlinear}.")
        return terms

    def terms(self, expression: Expression) -> tuple[Ints, Floats, float]:
        """A linear expression's columns, their coefficients, and its constant."""
        terms = self._linear(expression)
        columns = np.array([self._column[key] for key in terms.linear], dtype=np.int64)
        return columns, np.array(list(terms.linear.values()), dtype=float), float(terms.constant)

    def rows(self) -> Iterator[Any]:
        """Pyomo's constraints, in the order of the program's rows."""
        yield from self._block.component_data_objects(Constraint, active=True)

    def compile(self, objective: Expression, parts: Parts | None = None) -> Program:
        """`parts` gives the one-way pairs and the dislikes."""
        parts = parts or Parts()
        keys: list[int] = []
        values: list[float] = []
        rows = []
        for row in self.rows():
            lowest, body, highest = row.to_bounded_expression(True)
            terms = self._linear(body)
            keys += terms.linear
            values += terms.linear.values()
            rows.append((lowest, highest, terms.constant, len(terms.linear)))
        row_lower, row_upper, constant, counts = np.array(rows, dtype=float).reshape(-1, 4).T
        bounds = [(each.value,) * 2 if each.fixed else each.bounds for each in self._variables]
        lower, upper = np.array(bounds, dtype=float).T
        cost = np.zeros(len(self._variables))
        columns, weights, offset = self.terms(objective)
        cost[columns] = weights
        pairs = [np.stack([*map(self.columns_of, pair)], axis=1) for pair in parts.one_way]
        indices = (each.index() for each in self._variables)
        return Program(
            cost=cost,
            offset=offset,
            lower=np.where(np.isnan(lower), -np.inf, lower),
            upper=np.where(np.isnan(upper), np.inf, upper),
            is_integer=np.array([each.is_integer() for each in self._variables]),
            row_lower=np.where(np.isnan(row_lower), -np.inf, row_lower - constant),
            row_upper=np.where(np.isnan(row_upper), np.inf, row_upper - constant),
            entry_row=np.repeat(np.arange(len(rows)), counts.astype(int)),
            entry_column=np.array([self._column[key] for key in keys], dtype=np.int64),
            entry_value=np.array(values, dtype=float),
            scenario=np.array([at[0] if isinstance(at, tuple) else 0 for at in indices]),
            one_way=np.concatenate([np.zeros((0, 2), dtype=np.int64), *pairs]),
            dislike=self._dislikes(parts),
        )

    def _dislikes(self, parts: Parts) -> Floats:
        """Going without is put off, since an outage may end sooner than was planned for."""
        dislike = np.zeros(len(self._variables))
        for variable, weight in parts.dislikes:
            scenarios, steps = np.array(list(variable)).T
            sooner = 1 + tuning.EARLY_DISLIKE * (1 - steps / (steps.max() + 1)) * (
                weight >= UNMET_DISLIKE
            )
            weights = np.where(scenarios, 1.0, tuning.PLAN_DISLIKE)
            dislike[self.columns_of(variable)] = weight * sooner * weights
        return dislike
