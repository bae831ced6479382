"""Keep a store from charging and discharging at once, with binaries only where it would.

A linear program does both only where energy is worth nothing or less. Closing the smaller of the
two flows then mends it, mostly at no cost; a search over directions is the last resort.
"""

import math

import highspy
import numpy as np

from tieline_agent.solver import highs, tuning
from tieline_protocol.arrays import Flags, Floats, Ints


def run_one_way(
    solver: highspy.Highs, pairs: Ints, integers: Ints, *, thorough: bool
) -> Floats | None:
    """The solver's solution with no pair running both ways. The solver is left as it was.

    `integers` are its integer columns. `thorough` looks for the best directions, not just any.
    """
    best, lowest, count = None, math.inf, solver.getNumCol()
    has_binary = np.zeros(len(pairs), dtype=bool)
    for attempt in range(tuning.ONE_WAY_ROUNDS + 2):
        if (values := highs.run(solver)) is None:
            break
        bound, is_both = highs.objective_of(solver), runs_both_ways(values, pairs)
        closed, cost = _dive(solver, values, pairs, integers) if is_both.any() else (values, bound)
        if closed is not None and cost < lowest:
            best, lowest = closed[:count], cost
        is_close = lowest - bound <= tuning.ONE_WAY_GAP * max(abs(bound), 1e-3)
        if is_close or (best is not None and not thorough):
            break
        if attempt == 0:
            solver = highs.copy_of(solver)
        if attempt == 0 and not len(integers):
            highs.configure(solver, {**highs.TUNED_OPTIONS, "mip_max_nodes": tuning.SMALL_NODES})
        if not (is_new := (is_both | (attempt >= tuning.ONE_WAY_ROUNDS)) & ~has_binary).any():
            break
        integers = np.concatenate([integers, _add_directions(solver, pairs[is_new])])
        has_binary |= is_new
    return best


def runs_both_ways(values: Floats, pairs: Ints) -> Flags:
    return np.asarray(values[pairs].min(axis=1, initial=math.inf) > tuning.BOTH_WAYS_MW)


def smaller_flows(values: Floats, pairs: Ints) -> Ints:
    """The column of each pair that carries less. Of two that are idle, the second."""
    return np.where(values[pairs[:, 0]] >= values[pairs[:, 1]], pairs[:, 1], pairs[:, 0])


def _dive(
    solver: highspy.Highs, start: Floats, pairs: Ints, integers: Ints
) -> tuple[Floats | None, float]:
    touched = np.union1d(pairs.ravel(), integers)
    lower, upper = highs.bounds_of(solver, touched)
    highs.hold(solver, integers, start[integers].round())
    values: Floats | None = start
    is_open = np.ones(len(pairs), dtype=bool)
    while values is not None and (is_both := runs_both_ways(values, pairs) & is_open).any():
        highs.hold(solver, smaller_flows(values, pairs[is_both]), np.zeros(is_both.sum()))
        is_open &= ~is_both
        values = highs.run(solver)
    cost = highs.objective_of(solver)
    solver.changeColsBounds(len(touched), touched, lower, upper)
    return values, cost


def _add_directions(solver: highspy.Highs, pairs: Ints) -> Ints:
    """A binary for each pair: 1 lets the first flow run, and 0 the second."""
    columns = np.unique(pairs)
    most = highs.bounds_of(solver, columns)[1][np.searchsorted(columns, pairs)]
    added = solver.getNumCol() + np.arange(len(pairs))
    for binary, (first, second), (up, down) in zip(
        added.tolist(), pairs.tolist(), most.tolist(), strict=True
    ):
        solver.addCol(0.0, 0.0, 1.0, 0, [], [])
        solver.changeColIntegrality(binary, highspy.HighsVarType.kInteger)
        solver.addRow(-math.inf, 0.0, 2, [first, binary], [1.0, -up])
        solver.addRow(-math.inf, down, 2, [second, binary], [1.0, down])
    return added
