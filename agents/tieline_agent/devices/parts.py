"""What a device hands to the site's model, and the Pyomo helpers that devices share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from pyomo.core import Constraint, quicksum

from tieline_agent.devices.schedule import Signal
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.timeline import Slot, Timeline

# Pyomo ships no type information; these names say what each untyped value is.
Block: TypeAlias = Any
Variable: TypeAlias = Any
Expression: TypeAlias = Any
Relation: TypeAlias = Any
NO_RULE: Relation = Constraint.Skip
Rule: TypeAlias = Callable[..., Relation]

Shown: TypeAlias = Callable[[Mapping[Signal, Floats]], Flags]

# Less than a tenth of a watt is the solver's rounding.
IDLE_MW = 1e-7
# Dislikes are measured against spilling. A store takes what would be spilled, and of two losses
# with one price, that of a flexible load is taken before that of the fixed load.
CHARGING_DISLIKE, UNMET_DISLIKE, SHEDDING_DISLIKE = 0.1, 10.0, 100.0


class Cost(NamedTuple):
    """The solver minimises `weighed`. The others are only reported, and are as in `Schedule`."""

    weighed: Expression
    expected: Expression
    grid_connected: Expression
    look_ahead: Expression


class Loss(NamedTuple):
    """Power that goes unserved, by slot, and its value per MWh."""

    power: Variable
    price: float
    is_optional: bool = False
    """Whether it may be shed to save money."""


class Relaxable(NamedTuple):
    """A rule that a diagnosis may bend: the key behind it, what goes wrong, and the way out."""

    key: str
    trouble: str
    """It may hold the amount bent, as {power}, {energy} or {step_energy}."""
    fix: str
    is_limit: bool = False
    """Whether it only leaves other devices short. `fix` may then hold the value that is enough."""
    in_outage: "Relaxable | None" = None
    """What to say instead in an outage's window, if the device lacks the key that this names."""


@dataclass
class Parts:
    """A device's share of the power balance, of the objective and of the results.

    A variable's index is a commitment period, or begins with a scenario and a step. The solver
    tells from that what belongs to the plan, and what to one outage.
    """

    supply: list[Variable] = field(default_factory=list)
    """MW given to the site, by slot."""
    demand: list[Variable] = field(default_factory=list)
    """MW taken from the site, by slot."""
    costs: list[Cost] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)
    dispatch: dict[Signal, Variable] = field(default_factory=dict)
    """Variables by slot that go into the results."""
    states: dict[Signal, Variable] = field(default_factory=dict)
    """Binaries that the search chooses. Any other binary must follow from these alone."""
    slot_states: dict[Signal, dict[Slot, Variable]] = field(default_factory=dict)
    """The state that holds in each slot, where an outage can change it."""
    shown: dict[Signal, Shown] = field(default_factory=dict)
    """States by period that need no binary, and are read off the dispatch for the results."""
    one_way: list[tuple[Variable, Variable]] = field(default_factory=list)
    """Two powers, of which only one may flow in a slot. They get a binary only where both would."""
    negative_parts: list[tuple[Variable, Variable]] = field(default_factory=list)
    """A variable, and the one whose negative part it stands for."""
    dislikes: list[tuple[Variable, float]] = field(default_factory=list)
    """Weights on powers by slot, which choose among equally cheap schedules."""
    consumed: list[Variable] = field(default_factory=list)
    """MW by slot that loads take on top of the fixed load. It is part of `demand`."""

    def extend(self, other: "Parts") -> None:
        for name, own in vars(self).items():
            (own.extend if isinstance(own, list) else own.update)(getattr(other, name))


def constraint(block: Block, index: Iterable[Any]) -> Callable[[Rule], Rule]:
    """Add the decorated rule to `block` under its own name, once for each of `index`.

    An index is a (scenario, step) or a commitment period, so a clash can be traced to its hour.
    """

    def add(rule: Rule) -> Rule:
        block.add_component(rule.__name__, Constraint(index, rule=rule))
        return rule

    return add


def energy_cost(power: Variable, price: Callable[[int], float], timeline: Timeline) -> Cost:
    """Cost of a power by slot, at a price per MWh by step."""

    def expected(weights: Timeline) -> Expression:
        slots = zip(timeline.slots, weights.slot_hours.tolist(), strict=True)
        return quicksum(hours * float(price(slot[1])) * power[slot] for slot, hours in slots)

    normal = [timeline.step_hours * float(price(t)) * power[0, t] for t in range(timeline.steps)]
    later = quicksum(normal[timeline.kept_steps :])
    return Cost(*_both_ways(expected, timeline), quicksum(normal), later)


def commitment_cost(by_period: list[Expression], timeline: Timeline) -> Cost:
    """A cost of on/off states, which is the same in every scenario."""
    total, later = quicksum(by_period), by_period[timeline.period_of(timeline.kept_steps) :]
    return Cost(total, total, total, quicksum(later))


def outage_cost(amounts: Sequence[tuple[int, Expression]], timeline: Timeline) -> Cost:
    """Amounts that are each paid in one scenario only."""

    def expected(weights: Timeline) -> Expression:
        return quicksum(weights.scenarios[index].probability * each for index, each in amounts)

    normal = quicksum(each for index, each in amounts if index == 0)
    return Cost(*_both_ways(expected, timeline), normal, 0)


def in_use(signal: Signal, timeline: Timeline, *, in_any_scenario: bool, sign: int = 1) -> Shown:
    """The periods in which a power flows."""
    periods = np.array([timeline.period_of(step) for _, step in timeline.slots])
    slots = slice(None if in_any_scenario else timeline.steps)

    def shown(dispatch: Mapping[Signal, Floats]) -> Flags:
        used = periods[slots][sign * dispatch[signal][slots] > IDLE_MW]
        return np.isin(np.arange(timeline.periods), used)

    return shown


def _both_ways(
    expected: Callable[[Timeline], Expression], timeline: Timeline
) -> tuple[Expression, Expression]:
    true = expected(timeline)
    return true if timeline.weighed is timeline else expected(timeline.weighed), true
