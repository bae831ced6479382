"""Demand charges: each scenario pays for its own peak, in each month and for each charge."""

from bisect import bisect_left

from pyomo.core import Block as PyomoBlock
from pyomo.core import Var

from tieline_agent.devices.grid.keys import Grid
from tieline_agent.devices.parts import (
    NO_RULE,
    Block,
    Cost,
    Relation,
    Variable,
    constraint,
    outage_cost,
)
from tieline_agent.devices.setting import Setting
from tieline_protocol.cluster.timeline import Timeline


def add_demand_charges(block: Block, grid: Grid, setting: Setting) -> list[Cost]:
    timeline, costs = setting.timeline, list[Cost]()
    for charge in (each for each in grid.charges if each.price):
        months = charge.steps_by_month(timeline)
        if setting.rules == 1:
            months = {min(months): list(range(timeline.kept_steps))}
        for month, steps in months.items():
            paid = grid.paid(charge, month, timeline)
            block.add_component(f"demand_charge_{len(costs)}", own := PyomoBlock())
            add_peaks(own, block.power, steps, max(paid, charge.min_demand), timeline)
            amounts = [(at[0], charge.price * (peak - paid)) for at, peak in own.peak.items()]
            costs.append(outage_cost(amounts, timeline))
    return costs


def add_peaks(
    block: Block, power: Variable, steps: list[int], least: float, timeline: Timeline
) -> None:
    """The `peak` over `steps` in each scenario. Running maxima keep the rows linear in them."""
    scenarios, first, place = timeline.scenarios, steps[0], {t: at for at, t in enumerate(steps)}
    block.peak = Var([(index, first) for index in range(len(scenarios))], bounds=(least, None))
    plan = [(0, step, way) for step in steps for way in (-1, 1)] if len(scenarios) > 1 else []
    block.peak_beyond = Var(plan, bounds=(least, None))  # from a step back, and from it on

    @constraint(block, [slot for slot in timeline.slots if slot[1] in place])
    def peak_covers_window(b: Block, scenario: int, step: int) -> Relation:
        return b.peak[scenario, first] >= power[scenario, step]

    @constraint(block, [(*each, is_chained) for each in plan for is_chained in (0, 1)])
    def running_peak(b: Block, _: int, step: int, way: int, is_chained: int) -> Relation:
        if not is_chained:
            return b.peak_beyond[0, step, way] >= power[0, step]
        if not 0 <= (beside := place[step] + way) < len(steps):
            return NO_RULE
        return b.peak_beyond[0, step, way] >= b.peak_beyond[0, steps[beside], way]

    edges = [
        (index, steps[at], way)
        for index, each in enumerate(scenarios)
        for at, way in (
            (bisect_left(steps, each.window.start) - 1, -1),
            (bisect_left(steps, each.window.stop), 1),
        )
        if 0 <= at < len(steps)
    ]

    @constraint(block, edges)
    def peak_covers_rest_of_day(b: Block, scenario: int, step: int, way: int) -> Relation:
        return b.peak[scenario, first] >= b.peak_beyond[0, step, way]
