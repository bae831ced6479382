"""The band in which a site's stores should hold its meter, when the forecast proves wrong.

An error is best left to the utility while it only changes how much the plan buys or sells there.
Past that it would turn a purchase into a sale, or pass a limit, and a store takes it more cheaply.
"""

import math

from tieline_agent.devices.schedule import UTILITY_IMPORT
from tieline_agent.rolling.plan import PlanInForce
from tieline_protocol.cluster.timeline import Slot

# Less than this is the rounding of a negotiation, and no purchase or sale.
_NO_FLOW_MW = 1e-6


def utility_band(plan: PlanInForce, slot: Slot) -> tuple[float, float]:
    """The least and the most net import from the utility, in MW. It holds the planned one."""
    grid, place, step = plan.site.grid, plan.places[slot], slot[1]
    if grid is None or plan.timeline.is_islanded(*slot):
        return 0.0, 0.0
    imports = plan.deal.schedule.dispatch[UTILITY_IMPORT]
    planned, least, most = imports.item(place), -math.inf, math.inf
    if grid.export_price is not None and grid.export_price[step] < grid.price[step]:
        least = 0.0 if planned > -_NO_FLOW_MW else least
        most = 0.0 if planned < _NO_FLOW_MW else most
    least, most = max(least, -grid.most_export.item(step)), min(most, grid.most_import.item(step))
    if allowance := plan.deal.allowance:
        least, most = max(least, allowance.limits[0, place]), min(most, allowance.limits[1, place])
    begins = plan.timeline.time_of(step)
    month = begins.year, begins.month
    for charge in (each for each in grid.charges if each.price):
        if step in (steps := charge.steps_by_month(plan.timeline).get(month, [])):
            paid = max(grid.paid(charge, month, plan.timeline), charge.min_demand)
            most = min(most, imports[steps].max(initial=paid))
    return float(min(least, planned)), float(max(most, planned))
