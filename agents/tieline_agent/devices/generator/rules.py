"""A dispatchable generator."""

from collections.abc import Callable, Hashable
from itertools import pairwise

import numpy as np
from pyomo.core import Block as PyomoBlock
from pyomo.core import NonNegativeReals, Var

from tieline_agent.devices.editing import keys_but
from tieline_agent.devices.generator.keys import Generator, periods_held
from tieline_agent.devices.generator.self_starting import SelfStarting
from tieline_agent.devices.parts import (
    Block,
    Cost,
    Expression,
    Parts,
    Relation,
    Relaxable,
    Variable,
    commitment_cost,
    constraint,
    energy_cost,
    in_use,
)
from tieline_agent.devices.periods import periods_in
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.setting import Setting
from tieline_agent.devices.switching import (
    RELAXABLE_SWITCHING,
    add_minimum_times,
    add_power,
    add_states,
    add_switched_power,
    stops,
    was_on,
)
from tieline_protocol.cluster.timeline import Timeline

RELAXABLE = {
    "power_at_least_min": RELAXABLE_SWITCHING["power_at_least_min"]._replace(
        in_outage=Relaxable(
            "start_time",
            "has to stay on, but its `min` is {power} more than can be used or fuelled",
            "Add `start_time` so that it can trip, or lower `min`.",
        )
    ),
    "fuel_lasts": Relaxable(
        "fuel_limit",
        "needs {energy} more than its `fuel_limit` in the outage that begins",
        "Raise `fuel_limit` to {energy}.",
        is_limit=True,
    ),
    "ramp_down": Relaxable("ramp", "cannot come down fast enough, by {power}", "Raise `ramp`."),
    "ramp_up": Relaxable("ramp", "cannot come up fast enough, by {power}", "Raise `ramp`."),
}


def add_rules(block: Block, unit: Generator, setting: Setting) -> Parts:
    timeline = setting.timeline
    output, on = Signal("generator", unit.name, "output"), Signal("generator", unit.name, "on")
    parts, own = Parts(), None
    if unit.is_free_to_run and setting.rules > 1:
        resting, forced = (periods_in(each, timeline) for each in (unit.unavailable, unit.must_run))
        block.is_on = [int(period not in resting) for period in range(timeline.periods)]
        slots = [slot for slot in timeline.slots if block.is_on[timeline.period_of(slot[1])]]
        add_power(block, unit.max, timeline, slots)
        is_used = in_use(output, timeline, in_any_scenario=True)
        parts.shown[on] = lambda found: is_used(found) | np.isin(range(timeline.periods), [*forced])
    else:
        add_states(block, timeline, () if unit.outage_only else None)
        add_minimum_times(block, unit.min_up, unit.min_down, timeline, unit.initial_state == "on")
        add_fixed_states(block, unit, timeline)
        parts = Parts(states={on: block.is_on}, costs=[switching_cost(block, unit, timeline)])
        if unit.start_time is not None:
            own = SelfStarting(block, unit, setting)
            parts.extend(own.parts())
        add_switched_power(block, unit.min, unit.max, timeline, state=own.state if own else None)
    state = own.state if own else lambda _, step: block.is_on[timeline.period_of(step)]
    add_ramps(block, unit, timeline, own)
    add_fuel_limit(block, unit, timeline)
    parts.costs.append(energy_cost(block.power, lambda _: unit.cost_steps[0][1], timeline))
    for index, ((edge, low), (_, high)) in enumerate(pairwise(unit.cost_steps)):
        block.add_component(f"cost_step_{index}", band := PyomoBlock())
        add_cost_step(band, block.power, edge, state, timeline)
        parts.costs.append(energy_cost(band.power, _flat(high - low), timeline))
    parts.extend(Parts(supply=[block.power], dispatch={output: block.power}))
    return parts


def switching_cost(block: Block, unit: Generator, timeline: Timeline) -> Cost:
    by_period = [
        unit.no_load_cost
        * (len(timeline.steps_of(period)) * timeline.step_hours)
        * block.is_on[period]
        + unit.start_up_cost * block.starts[period]
        + unit.shut_down_cost * stops(block, period)
        for period in range(timeline.periods)
    ]
    return commitment_cost(by_period, timeline)


def add_cost_step(
    band: Block,
    output: Variable,
    edge: float,
    state: Callable[[int, int], Expression],
    timeline: Timeline,
) -> None:
    """The band's `power` is the output above `edge`, which costs more than the output below it."""
    band.power = Var(timeline.slots, domain=NonNegativeReals)

    @constraint(band, timeline.slots)
    def output_above_step(b: Block, scenario: int, step: int) -> Relation:
        return b.power[scenario, step] >= output[scenario, step] - edge * state(scenario, step)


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


def add_fuel_limit(block: Block, unit: Generator, timeline: Timeline) -> None:
    outages = [(at, each.outage.start) for at, each in enumerate(timeline.scenarios) if at]

    @constraint(block, [] if unit.fuel_limit is None else outages)
    def fuel_lasts(b: Block, scenario: int, _: int) -> Relation:
        steps = timeline.scenarios[scenario].outage
        made: Expression = timeline.step_hours * sum(b.power[scenario, t] for t in steps)
        return made <= unit.fuel_limit


def add_ramps(block: Block, unit: Generator, timeline: Timeline, own: SelfStarting | None) -> None:
    """Output moves by at most a ramp a step. A planned unit also ramps back to scenario 0."""
    if unit.ramp is None or (ramp := unit.ramp * timeline.step_hours) >= unit.max:
        return
    allowance = max(unit.min - ramp, 0.0)
    initial = 0.0 if unit.initial_state == "off" else unit.initial_output
    first, after = 1 if initial is None else 0, 0 if own else 1
    moves = [
        (index, step)
        for index, each in enumerate(timeline.scenarios)
        for step in range(
            max(each.window.start, first), min(each.window.stop + after, timeline.steps)
        )
    ]
    has_states = hasattr(block, "starts")

    def rise(scenario: int, step: int) -> Expression:
        before = block.power[timeline.slot_of(scenario, step - 1)] if step else initial
        return block.power[timeline.slot_of(scenario, step)] - before

    @constraint(block, moves)
    def ramp_up(b: Block, scenario: int, step: int) -> Relation:
        period, is_within = timeline.place_of(step)
        if own and own.has_failed(scenario, step):
            return rise(scenario, step) <= ramp + allowance * (1 - own.state(scenario, step - 1))
        starting = allowance * b.starts[period] if has_states and not is_within else 0
        return rise(scenario, step) <= ramp * b.is_on[period] + starting

    @constraint(block, moves)
    def ramp_down(b: Block, scenario: int, step: int) -> Relation:
        period, is_within = timeline.place_of(step)
        if own and own.has_failed(scenario, step):
            return -rise(scenario, step) <= unit.max - (unit.max - ramp) * own.state(scenario, step)
        if not has_states:
            return -rise(scenario, step) <= ramp
        if is_within:
            return -rise(scenario, step) <= ramp * b.is_on[period]
        return -rise(scenario, step) <= ramp * was_on(b, period) + allowance * stops(b, period)


def _flat(price: float) -> Callable[[int], float]:
    return lambda _: price


def shape_of(unit: Generator, setting: Setting) -> Hashable:
    """No number of its rules changes unless this does."""
    timeline = setting.timeline
    unused = ["initial_time"] + ["initial_output"] * (unit.ramp is None)
    hours = (frozenset(periods_in(each, timeline)) for each in (unit.must_run, unit.unavailable))
    tight = None if unit.start_time is None else setting.is_tight_after_outage.tobytes()
    return keys_but(unit, *unused), periods_held(unit, timeline), *hours, tight
