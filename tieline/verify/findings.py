"""What a verification finds, and the tolerances it allows."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.timeline import Timeline

# One watt, or one watt-hour: ten times the solver's tolerance.
TOLERANCE = 1e-6
MONEY_SHARE = 1e-6
# Saved powers are rounded to a microwatt, which in a small currency unit is worth something.
SAVED_MW = 1e-12

Amounts: TypeAlias = NDArray[np.floating[Any]] | float


def apart(prices: Floats, others: Floats | float) -> Floats:
    return np.asarray(np.abs(prices - others) / np.maximum(np.abs(prices), 1))


@dataclass(frozen=True)
class Violation:
    place: str
    family: str
    account: str

    def __str__(self) -> str:
        return f"{self.place}: [{self.family}] {self.account}"


@dataclass
class Verdict:
    violations: list[Violation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    expected_cost: float = 0.0
    """Recomputed from the saved dispatch."""
    unchecked: tuple[str, ...] = ()
    """What needs files that were not given."""

    def __str__(self) -> str:
        if self.violations:
            ending = f"NOT verified. Violations: {len(self.violations)}."
        else:
            rules = "every rule that was checked" if self.unchecked else "every rule"
            ending = f"Verified: {rules} holds. Expected cost {self.expected_cost:,.2f}."
        unchecked = [f"Not checked: {each}." for each in self.unchecked]
        return "\n".join([*self.notes, *unchecked, *map(str, self.violations), ending])


@dataclass(frozen=True)
class Inspector:
    """Reports the worst breach of each rule at one place."""

    place: str
    timeline: Timeline
    verdict: Verdict

    def fail(self, family: str, account: str) -> None:
        self.verdict.violations.append(Violation(self.place, family, account))

    def at_most(
        self,
        family: str,
        what: str,
        value: Amounts,
        limit: Amounts,
        where: Flags | bool = True,
    ) -> None:
        """Arrays are by scenario and step, or by step alone."""
        excess = np.atleast_2d(np.where(where, np.subtract(value, limit), 0.0))
        if excess.size and not excess.max() <= TOLERANCE:
            scenario, step = np.unravel_index(excess.argmax(), excess.shape)
            when = f"{self.timeline.time_of(int(step)).isoformat()} in scenario {scenario}"
            self.fail(family, f"{what}, by {excess.max():.6g} at {when}.")

    def between(
        self, family: str, what: str, value: Amounts, least: Amounts, most: Amounts
    ) -> None:
        self.at_most(family, f"{what} is under its limit", least, value)
        self.at_most(family, f"{what} is over its limit", value, most)

    def same_figure(self, family: str, key: str, saved: object, true: float, scale: float) -> None:
        is_number = isinstance(saved, int | float) and not isinstance(saved, bool)
        if not (is_number and abs(float(str(saved)) - true) <= MONEY_SHARE * scale):
            self.fail(family, f"the summary gives {key} as {saved}, but it comes to {true:.6f}.")
