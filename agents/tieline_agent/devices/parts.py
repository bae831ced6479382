"""What a device hands to the site's model, and the Pyomo helpers that devices share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from pyomo.core import Constraint, quicksum

from tieline_agent.devices.schedule import Signal
from tieline_protocol.cluster.timeline import Timeline

# Pyomo ships no type information; these names say what each untyped value is.
Block: TypeAlias = Any
Variable: TypeAlias = Any
Expression: TypeAlias = Any
Relation: TypeAlias = Any

NO_RULE: Relation = Constraint.Skip

Rule: TypeAlias = Callable[..., Relation]


class Cost(NamedTuple):
    """As in `Schedule`. The solver minimises `expected`; the others are only reported."""

    expected: Expression
    grid_connected: Expression
    look_ahead: Expression


class Relaxable(NamedTuple):
    """A rule that a diagnosis may bend: the key behind it, what goes wrong, and the way out."""

    key: str
    trouble: str
    fix: str


@dataclass
class Parts:
    """A device's share of the power balance, of the objective and of the results."""

    supply: list[Variable] = field(default_factory=list)
    """MW given to the site, by slot."""
    demand: list[Variable] = field(default_factory=list)
    """MW taken from the site, by slot."""
    costs: list[Cost] = field(default_factory=list)
    dispatch: dict[Signal, Variable] = field(default_factory=dict)
    """Variables by slot that go into the results."""
    states: dict[Signal, Variable] = field(default_factory=dict)
    """On/off states by commitment period. Any other binary must follow from these alone."""

    def extend(self, other: "Parts") -> None:
        self.supply += other.supply
        self.demand += other.demand
        self.costs += other.costs
        self.dispatch |= other.dispatch
        self.states |= other.states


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
    slots = zip(timeline.slots, timeline.slot_hours.tolist(), strict=True)
    normal = [timeline.step_hours * float(price(t)) * power[0, t] for t in range(timeline.steps)]
    return Cost(
        quicksum(hours * float(price(slot[1])) * power[slot] for slot, hours in slots),
        quicksum(normal),
        quicksum(normal[timeline.kept_steps :]),
    )


def commitment_cost(by_period: list[Expression], timeline: Timeline) -> Cost:
    """A cost of on/off states, which is the same in every scenario."""
    total = quicksum(by_period)
    return Cost(total, total, quicksum(by_period[timeline.period_of(timeline.kept_steps) :]))
