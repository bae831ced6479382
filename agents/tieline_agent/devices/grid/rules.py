"""The link to the utility."""

from collections.abc import Hashable

import numpy as np
from pyomo.core import Binary, Var

from tieline_agent.devices.editing import Edit
from tieline_agent.devices.grid.demand_charges import add_demand_charges
from tieline_agent.devices.grid.keys import Grid
from tieline_agent.devices.parts import Block, Parts, Relation, constraint, energy_cost, in_use
from tieline_agent.devices.schedule import UTILITY_IMPORT, Signal
from tieline_agent.devices.setting import Setting
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Slot

_EXPORTING = Signal("utility", "utility", "exporting")


def add_rules(block: Block, grid: Grid, setting: Setting) -> Parts:
    """`power` is the import, and negative for an export."""
    timeline, most_import, most_export = setting.timeline, grid.most_import, grid.most_export

    def limits(_: Block, scenario: int, step: int) -> tuple[float, float]:
        is_up = not timeline.is_islanded(scenario, step)
        return -most_export.item(step) * is_up, most_import.item(step) * is_up

    price, spread = grid.planned_prices(timeline)
    block.power = Var(timeline.slots, bounds=limits)
    parts = Parts(
        supply=[block.power],
        costs=[energy_cost(block.power, price.item, timeline)],
        dispatch={UTILITY_IMPORT: block.power},
    )
    if grid.export_price is not None and most_export.any():
        parts.extend(add_export_price(block, spread, setting))
    parts.costs += add_demand_charges(block, grid, setting)
    return parts


def add_export_price(block: Block, spread: Floats, setting: Setting) -> Parts:
    """An export earns `spread` less than an import costs."""
    timeline = setting.timeline
    block.export = Var(timeline.slots, bounds=lambda b, *slot: (0, -b.power[slot].lb))
    slots = [slot for slot in timeline.slots if block.export[slot].ub]

    @constraint(block, slots)
    def export_is_counted(b: Block, scenario: int, step: int) -> Relation:
        return b.export[scenario, step] >= -b.power[scenario, step]

    parts = Parts(costs=[energy_cost(block.export, spread.item, timeline)])
    parts.negative_parts.append((block.export, block.power))
    if (spread < 0).any():
        parts.extend(
            add_directions(block, [slot for slot in slots if spread[slot[1]] < 0], setting)
        )
    return parts


def add_directions(block: Block, slots: list[Slot], setting: Setting) -> Parts:
    """Where exports earn more than imports cost, only a chosen direction stops buying to resell."""
    timeline = setting.timeline
    parts = Parts()
    if setting.rules == 1:
        block.is_exporting = Var(range(timeline.periods), domain=Binary)
        state = {slot: block.is_exporting[timeline.period_of(slot[1])] for slot in slots}
    else:
        state = block.is_exporting = Var(slots, domain=Binary)
        parts.shown[_EXPORTING] = in_use(UTILITY_IMPORT, timeline, in_any_scenario=False, sign=-1)
    parts.states[_EXPORTING] = block.is_exporting

    # The site's own size bounds both flows far more tightly than a generous `limit` does.
    @constraint(block, slots)
    def export_only_when_exporting(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        return b.export[slot] <= min(b.export[slot].ub, setting.most_given.item(step)) * state[slot]

    @constraint(block, slots)
    def import_only_when_importing(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        most = min(b.power[slot].ub, setting.most_taken.item(step))
        return b.power[slot] + b.export[slot] <= most * (1 - state[slot])

    return parts


def shape_of(grid: Grid, setting: Setting) -> Hashable | None:
    timeline, exports = setting.timeline, b""
    if grid.export_price is not None and grid.most_export.any():
        if (grid.export_price > grid.price).any():
            return None
        exports = (grid.most_export > 0).tobytes()
    peaks = tuple(
        (number, charge.price, charge.min_demand, grid.paid(charge, month, timeline), *steps)
        for number, charge in enumerate(grid.charges)
        for month, steps in (charge.steps_by_month(timeline) if charge.price else {}).items()
    )
    return exports, peaks


def update_rules(edit: Edit, grid: Grid, setting: Setting, load: Floats) -> None:
    timeline, steps = setting.timeline, edit.slots("power")[1]
    is_up = np.array([not timeline.is_islanded(*slot) for slot in timeline.slots])
    edit.bound("power", -grid.most_export[steps] * is_up, grid.most_import[steps] * is_up)
    price, spread = grid.planned_prices(timeline)
    edit.price("power", price)
    if grid.export_price is not None and grid.most_export.any():
        edit.bound("export", None, grid.most_export[steps] * is_up)
        edit.price("export", spread)
