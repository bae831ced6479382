"""A small program over the steps of one outage, which asks how much of the last can be served.

It goes straight to HiGHS: hundreds are solved for one site, and Pyomo would take seconds.
"""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import highspy
import numpy as np

from tieline_protocol.arrays import Flags, Floats, Ints

Amounts: TypeAlias = Floats | Flags | float
"""One for each step, or one for all."""
Term: TypeAlias = tuple[Amounts, Ints]
"""Coefficients, and the column that each multiplies."""

# A share of a step that is this close to another is the same.
SAME_SHARE = 1e-5
# Rounded states that come this near the bound are kept, since a search takes 100 times as long.
_NEAR_HOURS = 1 / 60
# Keeps a store from cycling for nothing, and is too small to cost any time served.
_CYCLING_COST = 1e-5
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "mip_feasibility_tolerance": 1e-7,
    "mip_abs_gap": 0.01,
    # A search that is cut short counts as failed, so the time is never overstated.
    "mip_max_nodes": 1,
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class Stretch:
    """Powers in the last step are means over it: the true power times the `share` served."""

    def __init__(self, hours: Floats, unit_mw: float) -> None:
        self.hours, self._unit = hours, unit_mw
        """The length of each step."""
        self._lower: list[Floats] = []
        self._upper: list[Floats] = []
        self._count = 0
        self._rows: list[tuple[Floats, Ints, Floats, Floats]] = []
        self._states: list[tuple[Ints, Ints]] = []
        self._ways: list[tuple[Ints, Ints, Ints]] = []
        self._disliked: list[Ints] = []
        self.share = self.columns(1.0, 1.0)
        self._lower[0][-1] = 0.0

    def columns(self, least: Amounts, most: Amounts, count: int | None = None) -> Ints:
        count = count or len(self.hours)
        self._lower.append(_spread(least, count))
        self._upper.append(_spread(most, count))
        self._count += count
        return np.arange(self._count - count, self._count)

    def power(self, least: Amounts, most: Amounts) -> Ints:
        power = self.columns(least, most)
        lower, upper = self._lower[-1], self._upper[-1]
        last = np.array([power[-1], self.share[-1]])
        self.total([1.0, -lower[-1]], last, 0.0, np.inf)
        self.total([1.0, -upper[-1]], last, -np.inf, 0.0)
        lower[-1], upper[-1] = min(lower[-1], 0.0), max(upper[-1], 0.0)
        return power

    def state(self, most: Amounts, power: Ints) -> Ints:
        """On or off, for a unit that makes `power`."""
        self._states.append((is_on := self.columns(0.0, most), power))
        return is_on

    def before(self, columns: Ints, initial: float) -> Ints:
        """The same quantity one step earlier."""
        return np.concatenate([self.columns(initial, initial, 1), columns[:-1]])

    def dislike(self, power: Ints) -> None:
        self._disliked.append(power)

    def one_way(self, charge: Ints, discharge: Ints, most: float) -> None:
        self._ways.append((is_charging := self.columns(0.0, 1.0), charge, discharge))
        self.rows([(1.0, charge), (-most, is_charging)], most=0.0)
        self.rows([(1.0, discharge), (most, is_charging)], most=most)

    def rows(self, terms: Sequence[Term], least: Amounts = -np.inf, most: Amounts = np.inf) -> None:
        """One for each step."""
        count = len(self.hours)
        values, columns = np.empty((count, len(terms))), np.empty((count, len(terms)), np.int64)
        for place, (amounts, own) in enumerate(terms):
            values[:, place], columns[:, place] = amounts, own
        self._rows.append((values, columns, _spread(least, count), _spread(most, count)))

    def total(
        self, amounts: Floats | Sequence[float], columns: Ints, least: float, most: float
    ) -> None:
        """One row."""
        self._rows.append((np.array([amounts]), columns[None], np.array([least]), np.array([most])))

    @property
    def has_binaries(self) -> bool:
        return bool(self._states or self._ways)

    def served_share(self, *, relaxed: bool) -> float | None:
        """None if not even the steps before the last can be served."""
        solver = self._load()
        if (found := _run(solver)) is None:
            return None
        bound = found.item(self.share[-1])
        if relaxed or not self.has_binaries:
            return bound
        slack = SAME_SHARE if bound > 1 - SAME_SHARE else _NEAR_HOURS / self.hours.item(-1)
        shares = []
        for share in self._whole_shares(solver, found):
            shares.append(share)
            if share > bound - slack:
                break
        return max(shares, default=None)

    def _whole_shares(self, solver: highspy.Highs, relaxed: Floats) -> Iterator[float]:
        """What whole states serve: by rounding, which mostly meets the bound, or by a search."""
        binaries = np.concatenate([each[0] for each in (*self._states, *self._ways)])
        upper, idle = np.concatenate(self._upper)[binaries], 1e-6 * self._unit

        def hold(columns: Ints, values: Flags | Floats) -> None:
            held = values.astype(float)
            solver.changeColsBounds(len(columns), columns, held, held)

        for is_cycled in (False, True)[: 1 + bool(self._states)]:
            for is_on, power in self._states:
                # A unit that is too large for the load runs now and then, and a store fills in.
                cycled = np.diff(np.ceil(np.cumsum(relaxed[is_on]) - 1e-6), prepend=0.0)
                is_used = relaxed[power] > idle
                hold(is_on, np.append(cycled[:-1], is_used[-1]) if is_cycled else is_used)
            found = _run(solver)
            if found is not None and any(
                (np.minimum(found[charge], found[discharge]) > idle).any()
                for _, charge, discharge in self._ways
            ):
                for is_charging, charge, discharge in self._ways:
                    hold(is_charging, found[charge] > found[discharge])
                found = _run(solver)
            if found is not None:
                yield found.item(self.share[-1])
            solver.changeColsBounds(len(binaries), binaries, np.zeros_like(upper), upper)
        solver.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
        solver.setOptionValue("presolve", "on")
        if (found := _run(solver)) is not None:
            yield found.item(self.share[-1])

    def _load(self) -> highspy.Highs:
        solver = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            solver.setOptionValue(name, value)
        cost = np.zeros(self._count)
        for power in self._disliked:
            cost[power] = _CYCLING_COST / self._unit
        cost[self.share[-1]] = -1.0
        values, columns, least, most = (
            np.concatenate([each.ravel() for each in part])
            for part in zip(*self._rows, strict=True)
        )
        counts, widths = np.array([each[0].shape for each in self._rows]).T
        status = solver.passModel(
            self._count,
            len(least),
            len(values),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            cost,
            np.concatenate(self._lower),
            np.concatenate(self._upper),
            least,
            most,
            np.concatenate([[0], np.repeat(widths, counts).cumsum()]).astype(np.int32),
            columns.astype(np.int32),
            values,
            np.zeros(self._count, np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refuses the model of an outage.")
        return solver


def _spread(amounts: Amounts, count: int) -> Floats:
    spread = np.empty(count)
    spread[:] = amounts
    return spread


def _run(solver: highspy.Highs) -> Floats | None:
    solver.run()
    if solver.getInfo().primal_solution_status != int(highspy.kSolutionStatusFeasible):
        return None
    return np.array(solver.getSolution().col_value)
