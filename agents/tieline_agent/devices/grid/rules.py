"""The link to the utility."""

import numpy as np
from pyomo.core import Binary, Var, quicksum

from tieline_agent.devices.grid.keys import Grid
from tieline_agent.devices.parts import (
    NO_RULE,
    Block,
    Cost,
    Parts,
    Relation,
    constraint,
    energy_cost,
)
from tieline_agent.devices.schedule import Signal
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline


def add_rules(block: Block, grid: Grid, timeline: Timeline) -> Parts:
    """`power` is the import, and negative for an export."""

    def limits(_: Block, scenario: int, step: int) -> tuple[float, float]:
        is_up = not timeline.is_islanded(scenario, step)
        return -grid.most_export * is_up, grid.most_import * is_up

    block.power = Var(timeline.slots, bounds=limits)
    parts = Parts(
        supply=[block.power],
        costs=[energy_cost(block.power, grid.price.item, timeline)],
        dispatch={Signal("utility", "utility", "import"): block.power},
    )
    if grid.export_price is not None and grid.most_export > 0:
        parts.extend(add_export_price(block, grid, grid.price - grid.export_price, timeline))
    if grid.demand_charge:
        parts.costs.append(add_demand_charge(block, grid, timeline))
    return parts


def add_export_price(block: Block, grid: Grid, spread: Floats, timeline: Timeline) -> Parts:
    """An export earns `spread` less than an import costs."""
    block.export = Var(timeline.slots, bounds=(0, grid.most_export))

    @constraint(block, timeline.slots)
    def export_is_counted(b: Block, scenario: int, step: int) -> Relation:
        return b.export[scenario, step] >= -b.power[scenario, step]

    parts = Parts(costs=[energy_cost(block.export, spread.item, timeline)])
    if not (inverted := {timeline.period_of(int(step)) for step in np.flatnonzero(spread < 0)}):
        return parts
    # Where exports earn more than imports cost, only a chosen direction stops buying to resell.
    block.is_exporting = Var(
        range(timeline.periods), domain=Binary, bounds=lambda _, each: (0, int(each in inverted))
    )
    slots = [slot for slot in timeline.slots if spread[slot[1]] < 0]

    @constraint(block, slots)
    def export_only_when_exporting(b: Block, scenario: int, step: int) -> Relation:
        is_exporting = b.is_exporting[timeline.period_of(step)]
        return b.export[scenario, step] <= grid.most_export * is_exporting

    @constraint(block, slots)
    def import_only_when_importing(b: Block, scenario: int, step: int) -> Relation:
        imported = b.power[scenario, step] + b.export[scenario, step]
        return imported <= grid.most_import * (1 - b.is_exporting[timeline.period_of(step)])

    parts.states[Signal("utility", "utility", "exporting")] = block.is_exporting
    return parts


def add_demand_charge(block: Block, grid: Grid, timeline: Timeline) -> Cost:
    """Each scenario pays for its own `peak`. Running maxima keep the rows linear in the horizon."""
    steps, scenarios = range(timeline.kept_steps), timeline.scenarios
    paid = (grid.peak_so_far, None)
    block.peak = Var(range(len(scenarios)), bounds=paid)
    block.peak_until, block.peak_from = Var(steps, bounds=paid), Var(steps, bounds=paid)
    sides = [(block.peak_until, -1), (block.peak_from, 1)]

    @constraint(block, [slot for slot in timeline.slots if slot[1] in steps])
    def peak_covers_window(b: Block, scenario: int, step: int) -> Relation:
        return b.peak[scenario] >= b.power[scenario, step]

    @constraint(
        block, [(0, step, side, back) for step in steps for side in (0, 1) for back in (0, 1)]
    )
    def running_peak(b: Block, _: int, step: int, side: int, is_chained: int) -> Relation:
        running, way = sides[side]
        if not is_chained:
            return running[step] >= b.power[0, step]
        return running[step] >= running[step + way] if step + way in steps else NO_RULE

    edges = [
        (index, step)
        for index, each in enumerate(scenarios)
        for step in (each.window.start - 1, each.window.stop)
        if step in steps
    ]

    @constraint(block, edges)
    def peak_covers_rest_of_day(b: Block, scenario: int, step: int) -> Relation:
        is_before = step < scenarios[scenario].window.start
        return b.peak[scenario] >= (b.peak_until if is_before else b.peak_from)[step]

    charges = [grid.demand_charge * (peak - grid.peak_so_far) for peak in block.peak.values()]
    expected = quicksum(s.probability * each for s, each in zip(scenarios, charges, strict=True))
    return Cost(expected, charges[0], 0)
