"""Choose among the equally cheap solutions of a linear program."""

import highspy
import numpy as np

from tieline_agent.solver import highs, tuning
from tieline_agent.solver.one_way import run_one_way, runs_both_ways, smaller_flows
from tieline_protocol.arrays import Floats, Ints

_NO_INTEGERS = np.zeros(0, dtype=np.int64)


def least_of(
    solver: highspy.Highs, cheapest: Floats, pairs: Ints, objectives: list[Floats]
) -> Floats:
    """Of the solutions as cheap as `cheapest`, the one that is lowest in each objective in turn.

    The solver is used up. `pairs` are those of `run_one_way`.
    """
    best, costs = cheapest, np.array(solver.getLp().col_cost_)
    for objective in objectives:
        if (relaxed := highs.run(solver)) is None:
            break
        saved, size = costs @ (best - relaxed), np.abs(costs) @ np.abs(best)
        if runs_both_ways(relaxed, pairs).any() and saved > tuning.ONE_WAY_GAP * 1e-3 * size:
            highs.hold(solver, smaller_flows(best, pairs), np.zeros(len(pairs)))
            if highs.run(solver) is None:
                break
        _hold_cheapest(solver)
        costs = np.pad(objective, (0, len(best) - len(objective)))
        solver.changeColsCost(len(costs), np.arange(len(costs)), costs)
        if (found := run_one_way(solver, pairs, _NO_INTEGERS, thorough=False)) is None:
            break
        best = found
    return best


def _hold_cheapest(solver: highspy.Highs) -> None:
    """Holding whatever has a price keeps the cost, by complementary slackness."""
    found = solver.getSolution()
    values, activity = np.array(found.col_value), np.array(found.row_value)
    columns = np.flatnonzero(np.abs(found.col_dual) > 1e-9)
    rows = np.flatnonzero(np.abs(found.row_dual) > 1e-9)
    highs.hold(solver, columns, values[columns])
    highs.bound_rows(solver, rows, activity[rows], activity[rows])
