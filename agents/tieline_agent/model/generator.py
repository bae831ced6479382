"""A dispatchable generator."""

from tieline_agent.microgrid import Generator
from tieline_agent.model.parts import Block, Parts, Relation, constraint, energy_cost
from tieline_agent.model.switching import add_minimum_times, add_switched_power
from tieline_agent.schedule import Signal
from tieline_protocol.timeline import Timeline


def add_generator(block: Block, unit: Generator, timeline: Timeline) -> Parts:
    add_switched_power(block, unit.min, unit.max, timeline)
    add_minimum_times(block, unit.min_up, unit.min_down, timeline)
    add_ramps(block, unit, timeline)
    return Parts(
        supply=[block.power],
        costs=[energy_cost(block.power, lambda _: unit.cost, timeline)],
        dispatch={Signal("generator", unit.name, "output"): block.power},
        states={Signal("generator", unit.name, "on"): block.is_on},
    )


def add_ramps(block: Block, unit: Generator, timeline: Timeline) -> None:
    """Output moves by at most a ramp a step, also on the way back to scenario 0."""
    if unit.ramp is None or (ramp := unit.ramp * timeline.step_hours) >= unit.max:
        return
    switching_allowance = max(unit.min - ramp, 0.0)
    moves = [
        (index, step)
        for index, scenario in enumerate(timeline.scenarios)
        for step in range(
            max(scenario.window.start, 1), min(scenario.window.stop + 1, timeline.steps)
        )
    ]

    @constraint(block, moves)
    def ramp_up(b: Block, scenario: int, step: int) -> Relation:
        before, now = timeline.period_of(step - 1), timeline.period_of(step)
        rise = (
            b.power[timeline.slot_of(scenario, step)]
            - b.power[timeline.slot_of(scenario, step - 1)]
        )
        starts = b.starts[now] if now != before else 0
        return rise <= ramp * b.is_on[now] + switching_allowance * starts

    @constraint(block, moves)
    def ramp_down(b: Block, scenario: int, step: int) -> Relation:
        before, now = timeline.period_of(step - 1), timeline.period_of(step)
        fall = (
            b.power[timeline.slot_of(scenario, step - 1)]
            - b.power[timeline.slot_of(scenario, step)]
        )
        stops = b.starts[now] + b.is_on[before] - b.is_on[now] if now != before else 0
        return fall <= ramp * b.is_on[before] + switching_allowance * stops
