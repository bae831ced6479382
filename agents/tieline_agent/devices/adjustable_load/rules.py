"""A load that needs a set energy inside its windows."""

import math

from pyomo.core import Binary, Var

from tieline_agent.devices.adjustable_load.keys import AdjustableLoad
from tieline_agent.devices.adjustable_load.needs import needs_of
from tieline_agent.devices.adjustable_load.stays import Need, Stay, stays_of
from tieline_agent.devices.parts import (
    UNMET_DISLIKE,
    Block,
    Loss,
    Parts,
    Relation,
    Relaxable,
    constraint,
    energy_cost,
    in_use,
)
from tieline_agent.devices.periods import whole_periods
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.setting import Setting
from tieline_agent.devices.switching import (
    RELAXABLE_SWITCHING,
    add_minimum_times,
    add_power,
    add_states,
    add_switched_power,
    hold_on,
)
from tieline_protocol.cluster.timeline import Slot, Timeline

_TAKES = "cannot take its `energy`, by {step_energy}, in the window that opens"
_MAY_LACK = "Give it an `unmet_cost`: the price at which it goes without."
_IS_CUT = Relaxable("unmet_cost", "has to keep running, but lacks {power}", _MAY_LACK)
RELAXABLE = {
    "energy_is_delivered": Relaxable(
        "energy",
        _TAKES,
        "Widen `window`, or change `energy`, `min` or `min_run`. If supply is short, give it an "
        "`unmet_cost`.",
        in_outage=Relaxable("unmet_cost", _TAKES, _MAY_LACK),
    ),
    "power_at_least_min": RELAXABLE_SWITCHING["power_at_least_min"]._replace(in_outage=_IS_CUT),
    "runs_without_a_break": Relaxable(
        "one_run",
        "lacks {power} to run at its `max`",
        "Give it an `unmet_cost`, or remove `one_run`.",
        in_outage=_IS_CUT,
    ),
}


def add_rules(block: Block, load: AdjustableLoad, setting: Setting) -> Parts:
    timeline, parts = setting.timeline, Parts()
    power, on = (Signal("adjustable_load", load.name, each) for each in ("power", "on"))
    stays = stays_of(load.windows, timeline, from_the_start=setting.rules == 1)
    steps = set(timeline.steps_in(*load.windows))
    if load.rolling:
        stays = load.rolling.stays
        steps = {step for stay in stays for step in stay.steps}
    slots = [slot for slot in timeline.slots if slot[1] in steps]
    if load.min or load.min_run or setting.rules == 1:
        add_states(block, timeline, steps)
        add_switched_power(block, load.min, load.max, timeline, slots)
        add_minimum_times(block, load.min_run, 0.0, timeline, _may_run_on(load, stays[0], timeline))
        hold_on(block, load.rolling.held_periods if load.rolling else 0)
        parts.states[on] = block.is_on
    else:
        add_power(block, load.max, timeline, slots)
        parts.shown[on] = in_use(power, timeline, in_any_scenario=True)
    if load.one_run:
        add_one_run(block, load, stays, slots, timeline)
        parts.states[Signal("adjustable_load", load.name, "begins")] = block.begins
    add_needs(block, needs_of(load, stays, timeline), timeline, plan_only=load.one_run)
    parts.extend(Parts(demand=[block.power], consumed=[block.power], dispatch={power: block.power}))
    if load.unmet_cost is not None:
        parts.extend(add_unmet_energy(block, load, load.unmet_cost, setting))
    return parts


def _may_run_on(load: AdjustableLoad, first: Stay, timeline: Timeline) -> bool:
    """The horizon's start cuts a run short too, where the rest of the night cannot hold one."""
    periods = {timeline.period_of(step) for step in first.steps if step >= 0}
    is_cut = first.day.start < 0 and len(periods) < whole_periods(load.min_run, timeline)
    return load.is_running or (is_cut and not load.rolling)


def add_needs(block: Block, needs: list[Need], timeline: Timeline, *, plan_only: bool) -> None:
    own_steps = {
        (index, need.steps[0], number): steps
        for index, scenario in enumerate(timeline.scenarios[: 1 if plan_only else None])
        for number, need in enumerate(needs)
        if (steps := [step for step in need.steps if step in scenario.window])
    }

    @constraint(block, list(own_steps))
    def energy_is_delivered(b: Block, scenario: int, first: int, number: int) -> Relation:
        need, steps = needs[number], own_steps[scenario, first, number]
        taken = sum(b.power[scenario, step] for step in steps)
        if scenario == 0 or (len(steps) == len(need.steps) and need.least == need.most):
            return need.least / timeline.step_hours, taken, need.most / timeline.step_hours
        return taken == sum(b.power[0, step] for step in steps)


def add_one_run(
    block: Block, load: AdjustableLoad, stays: list[Stay], slots: list[Slot], timeline: Timeline
) -> None:
    """`begins` marks the step at which a run does. The needs allow only one run in a stay."""

    def run_from(first: int, energy: float) -> dict[int, float]:
        length = energy / (load.max * timeline.step_hours) if energy else 0.0
        ahead = range(math.ceil(length - 1e-9))
        return {first + each: load.max * min(length - each, 1.0) for each in ahead}

    runs = {}
    if load.rolling:
        today, *stays = stays
        for first in today.steps[: 1 if load.is_running else None]:
            run = run_from(first, load.rolling.left)
            if run and first < timeline.steps and run.keys() <= set(today.steps):
                runs[first] = run
    for stay in stays:
        is_known = stay.day.start < 0 and load.delivered is not None
        if is_known and load.delivered:  # it is running, or done
            runs[0] = run_from(0, load.energy - load.delivered)
            continue
        for first in stay.steps:
            run = run_from(first, load.energy)
            is_seen = any(0 <= step < timeline.steps for step in run)
            # Where one stay spans the horizon, this would leave room for a second run.
            if first < 0 and stay.steps[-1] >= timeline.steps > max(run, default=0) + 1:
                continue
            if is_seen and run.keys() <= set(stay.steps) and not (is_known and first < 0):
                runs[first] = run
        if stay.day.start < 0 and 0 not in runs and load.energy:  # the morning takes what fits
            runs[0] = dict.fromkeys(range(stay.day.stop), load.max)
    block.begins = Var([(0, first) for first in runs], domain=Binary)

    @constraint(block, slots)
    def runs_without_a_break(b: Block, scenario: int, step: int) -> Relation:
        if scenario:
            return b.power[scenario, step] == b.power[0, step]
        drawn = sum(run[step] * b.begins[0, first] for first, run in runs.items() if step in run)
        return b.power[0, step] == drawn


def add_unmet_energy(block: Block, load: AdjustableLoad, price: float, setting: Setting) -> Parts:
    """Where the site may go without, any part of the planned `power` may go `unserved`."""
    timeline = setting.timeline
    may_lack = timeline.is_islanded if setting.rules == 1 else setting.may_go_without
    block.unserved = Var(
        timeline.slots, bounds=lambda b, *slot: (0, b.power[slot].ub * may_lack(*slot))
    )

    @constraint(block, [slot for slot in timeline.slots if block.unserved[slot].ub])
    def unmet_at_most_planned(b: Block, scenario: int, step: int) -> Relation:
        return b.unserved[scenario, step] <= b.power[scenario, step]

    return Parts(
        supply=[block.unserved],
        costs=[energy_cost(block.unserved, lambda _: price, timeline)],
        losses=[Loss(block.unserved, price)],
        dispatch={Signal("adjustable_load", load.name, "unserved"): block.unserved},
        dislikes=[(block.unserved, UNMET_DISLIKE)],
    )
