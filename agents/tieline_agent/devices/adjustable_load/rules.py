"""A load that needs a set energy inside a window of each day."""

from pyomo.core import Var

from tieline_agent.devices.adjustable_load.keys import AdjustableLoad, daily_needs
from tieline_agent.devices.parts import Block, Parts, Relation, Relaxable, constraint, energy_cost
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.switching import (
    RELAXABLE_SWITCHING,
    add_minimum_times,
    add_switched_power,
)
from tieline_protocol.cluster.timeline import Timeline

RELAXABLE = RELAXABLE_SWITCHING | {
    "energy_is_delivered": Relaxable(
        "energy",
        "cannot take its `energy`, by {step_energy}, in the window that opens",
        "Widen `window`, change `energy`, `min` or `min_run`, or give it an `unmet_cost`.",
    )
}


def add_rules(block: Block, load: AdjustableLoad, timeline: Timeline) -> Parts:
    add_switched_power(block, load.min, load.max, timeline, set(timeline.steps_in(load.window)))
    add_minimum_times(block, load.min_run, 0.0, timeline)
    add_daily_energy(block, load, timeline)
    parts = Parts(
        demand=[block.power],
        dispatch={Signal("adjustable_load", load.name, "power"): block.power},
        states={Signal("adjustable_load", load.name, "on"): block.is_on},
    )
    if load.unmet_cost is not None:
        parts.extend(add_unmet_energy(block, load, load.unmet_cost, timeline))
    return parts


def add_daily_energy(block: Block, load: AdjustableLoad, timeline: Timeline) -> None:
    needs = {need.steps[0]: need for need in daily_needs(load, timeline) if need.steps}
    own_steps = {
        (index, first): steps
        for index, scenario in enumerate(timeline.scenarios)
        for first, need in needs.items()
        if (steps := [step for step in need.steps if step in scenario.window])
    }

    @constraint(block, list(own_steps))
    def energy_is_delivered(b: Block, scenario: int, first: int) -> Relation:
        need, steps = needs[first], own_steps[scenario, first]
        taken = sum(b.power[scenario, step] for step in steps)
        if scenario == 0 or (len(steps) == len(need.steps) and need.least == need.most):
            return need.least / timeline.step_hours, taken, need.most / timeline.step_hours
        return taken == sum(b.power[0, step] for step in steps)


def add_unmet_energy(block: Block, load: AdjustableLoad, price: float, timeline: Timeline) -> Parts:
    """During an outage, any part of the planned `power` may go `unserved`."""
    block.unserved = Var(
        timeline.slots, bounds=lambda _, *slot: (0, load.max * timeline.is_islanded(*slot))
    )

    @constraint(block, [slot for slot in timeline.slots if timeline.is_islanded(*slot)])
    def unmet_at_most_planned(b: Block, scenario: int, step: int) -> Relation:
        return b.unserved[scenario, step] <= b.power[scenario, step]

    return Parts(
        supply=[block.unserved],
        costs=[energy_cost(block.unserved, lambda _: price, timeline)],
        dispatch={Signal("adjustable_load", load.name, "unserved"): block.unserved},
    )
