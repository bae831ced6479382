"""A dispatchable generator."""

from itertools import pairwise

from pyomo.core import Block as PyomoBlock
from pyomo.core import NonNegativeReals, Var

from tieline_agent.devices.generator.keys import Generator, periods_held
from tieline_agent.devices.parts import (
    Block,
    Cost,
    Expression,
    Parts,
    Relation,
    Relaxable,
    commitment_cost,
    constraint,
    energy_cost,
)
from tieline_agent.devices.periods import periods_in
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.switching import (
    RELAXABLE_SWITCHING,
    add_minimum_times,
    add_switched_power,
    stops,
    was_on,
)
from tieline_protocol.cluster.timeline import Timeline

RELAXABLE = RELAXABLE_SWITCHING | {
    "ramp_down": Relaxable("ramp", "cannot come down fast enough, by {power}", "Raise `ramp`."),
    "ramp_up": Relaxable("ramp", "cannot come up fast enough, by {power}", "Raise `ramp`."),
}


def add_rules(block: Block, unit: Generator, timeline: Timeline) -> Parts:
    add_switched_power(block, unit.min, unit.max, timeline)
    add_minimum_times(block, unit.min_up, unit.min_down, timeline, unit.initial_state == "on")
    add_fixed_states(block, unit, timeline)
    add_ramps(block, unit, timeline)
    switching = [
        unit.no_load_cost * timeline.period_hours * block.is_on[period]
        + unit.start_up_cost * block.starts[period]
        + unit.shut_down_cost * stops(block, period)
        for period in range(timeline.periods)
    ]
    costs = [
        commitment_cost(switching, timeline),
        energy_cost(block.power, lambda _: unit.cost_steps[0][1], timeline),
    ]
    for index, ((edge, low), (_, high)) in enumerate(pairwise(unit.cost_steps)):
        block.add_component(f"cost_step_{index}", band := PyomoBlock())
        costs.append(add_cost_step(band, block, edge, high - low, timeline))
    return Parts(
        supply=[block.power],
        costs=costs,
        dispatch={Signal("generator", unit.name, "output"): block.power},
        states={Signal("generator", unit.name, "on"): block.is_on},
    )


def add_cost_step(band: Block, unit: Block, edge: float, rise: float, timeline: Timeline) -> Cost:
    """Output above `edge` costs `rise` more than the output below it."""
    band.power = Var(timeline.slots, domain=NonNegativeReals)

    @constraint(band, timeline.slots)
    def output_above_step(b: Block, scenario: int, step: int) -> Relation:
        is_on = unit.is_on[timeline.period_of(step)]
        return b.power[scenario, step] >= unit.power[scenario, step] - edge * is_on

    return energy_cost(band.power, lambda _: rise, timeline)


def add_fixed_states(block: Block, unit: Generator, timeline: Timeline) -> None:
    @constraint(block, sorted(periods_in(unit.must_run, timeline)))
    def must_run(b: Block, period: int) -> Relation:
        return b.is_on[period] == 1

    @constraint(block, sorted(periods_in(unit.unavailable, timeline)))
    def unavailable(b: Block, period: int) -> Relation:
        return b.is_on[period] == 0

    @constraint(block, range(periods_held(unit, timeline)))
    def initial_state_is_held(b: Block, period: int) -> Relation:
        return b.is_on[period] == was_on(b, 0)


def add_ramps(block: Block, unit: Generator, timeline: Timeline) -> None:
    """Output moves by at most a ramp a step, also on the way back to scenario 0."""
    if unit.ramp is None or (ramp := unit.ramp * timeline.step_hours) >= unit.max:
        return
    switching_allowance = max(unit.min - ramp, 0.0)
    initial = 0.0 if unit.initial_state == "off" else unit.initial_output
    first = 1 if initial is None else 0
    moves = [
        (index, step)
        for index, each in enumerate(timeline.scenarios)
        for step in range(max(each.window.start, first), min(each.window.stop + 1, timeline.steps))
    ]

    def rise(scenario: int, step: int) -> Expression:
        before = block.power[timeline.slot_of(scenario, step - 1)] if step else initial
        return block.power[timeline.slot_of(scenario, step)] - before

    @constraint(block, moves)
    def ramp_up(b: Block, scenario: int, step: int) -> Relation:
        period, is_within = divmod(step, timeline.steps_per_period)
        allowance = 0 if is_within else switching_allowance * b.starts[period]
        return rise(scenario, step) <= ramp * b.is_on[period] + allowance

    @constraint(block, moves)
    def ramp_down(b: Block, scenario: int, step: int) -> Relation:
        period, is_within = divmod(step, timeline.steps_per_period)
        if is_within:
            return -rise(scenario, step) <= ramp * b.is_on[period]
        allowance = switching_allowance * stops(b, period)
        return -rise(scenario, step) <= ramp * was_on(b, period) + allowance
