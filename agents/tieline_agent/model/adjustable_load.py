"""A load that needs a set energy inside a window of the day."""

from tieline_agent.microgrid import AdjustableLoad
from tieline_agent.model.parts import NO_RULE, Block, Parts, Relation, constraint
from tieline_agent.model.switching import add_minimum_times, add_switched_power
from tieline_agent.schedule import Signal
from tieline_protocol.timeline import Timeline


def add_adjustable_load(block: Block, load: AdjustableLoad, timeline: Timeline) -> Parts:
    add_switched_power(block, load.min, load.max, timeline)
    add_minimum_times(block, load.min_run, 0.0, timeline)
    opens, closes = load.window
    clock = [timeline.time_of(step) for step in range(timeline.steps)]
    inside = {step for step, at in enumerate(clock) if opens <= at.hour * 60 + at.minute < closes}
    for step in set(range(timeline.steps)) - inside:
        block.is_on[timeline.period_of(step)].setub(0)

    @constraint(block, range(len(timeline.scenarios)))
    def energy_is_delivered(b: Block, scenario: int) -> Relation:
        steps = [step for step in timeline.scenarios[scenario].window if step in inside]
        if not steps:
            return NO_RULE
        taken = sum(b.power[scenario, step] for step in steps)
        if scenario == 0 or len(steps) == len(inside):
            return taken == load.energy / timeline.step_hours
        return taken == sum(b.power[0, step] for step in steps)

    return Parts(
        demand=[block.power],
        dispatch={Signal("adjustable_load", load.name, "power"): block.power},
        states={Signal("adjustable_load", load.name, "on"): block.is_on},
    )
