"""Load a `Program` into HiGHS, and read its answers safely."""

from collections.abc import Mapping

import highspy
import numpy as np

from tieline_agent.solver.program import Program
from tieline_protocol.arrays import Floats, Ints

Options = Mapping[str, bool | int | float | str]

# On these models the sub-MIP heuristics, restarts, strong branching, the analytic centre and a
# large pool of cuts cost more than they save.
TUNED_OPTIONS: Options = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_find_analytic_centre": False,
    "mip_lp_age_limit": 2,
    "mip_pool_soft_limit": 10,
}


def configure(highs: highspy.Highs, options: Options) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refuses the option {name} = {value!r}.")


def load(program: Program, options: Options, *, integer: bool) -> highspy.Highs:
    """A silent, single-threaded solver that holds the program, or its relaxation."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    configure(highs, {"output_flag": False, "threads": 1, **options})
    rows = len(program.row_lower)
    status = highs.passModel(
        len(program.cost),
        rows,
        len(program.entry_value),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        np.searchsorted(program.entry_row, np.arange(rows + 1)).astype(np.int32),
        program.entry_column.astype(np.int32),
        program.entry_value,
        (program.is_integer & integer).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refuses the model: an amount is too large for it.")
    return highs


def bound_rows(highs: highspy.Highs, rows: Ints, lower: Floats, upper: Floats) -> None:
    highs.changeRowsBounds(len(rows), rows, lower, upper)  # type: ignore[attr-defined]


def solution_of(highs: highspy.Highs) -> Floats | None:
    """The values found, or None: HiGHS returns a full vector even when it found nothing."""
    if highs.getInfo().primal_solution_status != int(highspy.kSolutionStatusFeasible):
        return None
    return np.array(highs.getSolution().col_value)


def run(highs: highspy.Highs) -> Floats | None:
    """A warm start can end in numerical trouble that a cold one avoids."""
    highs.run()
    status, solution = highs.getModelStatus(), solution_of(highs)
    # An "optimal" solution can miss the tolerance once it is unscaled, though a sound one exists.
    if status in _LOST or (status == highspy.HighsModelStatus.kOptimal and solution is None):
        highs.clearSolver()
        highs.run()
        return solution_of(highs)
    return solution


def copy_of(highs: highspy.Highs) -> highspy.Highs:
    """With the same options, and the same basis if there is one."""
    copy = highspy.Highs()  # type: ignore[no-untyped-call]
    copy.passOptions(highs.getOptions())
    copy.passModel(highs.getLp())
    if (basis := highs.getBasis()).valid:
        copy.setBasis(basis)
    return copy


def hold(highs: highspy.Highs, columns: Ints, values: Floats) -> None:
    highs.changeColsBounds(len(columns), columns, values, values)


def bounds_of(highs: highspy.Highs, columns: Ints) -> tuple[Floats, Floats]:
    """`columns` must rise."""
    _, count, _, lower, upper, _ = highs.getCols(len(columns), columns.astype(np.int32))
    return np.array(lower[:count]), np.array(upper[:count])


def objective_of(highs: highspy.Highs) -> float:
    return float(highs.getInfo().objective_function_value)


_LOST = (
    highspy.HighsModelStatus.kUnknown,
    highspy.HighsModelStatus.kSolveError,
    highspy.HighsModelStatus.kNotset,
)
