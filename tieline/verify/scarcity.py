"""How much power a site can count on, and what it costs to make up for an outage."""

from collections.abc import Iterable

import numpy as np

from tieline.verify.clock import is_within
from tieline.verify.findings import TOLERANCE
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.timeline import Timeline

# A shortfall costs at most this share of the load that would be shed to avoid it.
UNDER_LOST_LOAD = 0.99


def given(*values: Floats | float | None) -> Floats:
    return np.asarray(next((each for each in values if each is not None), 0.0))


def is_planned(store: Storage) -> bool:
    return store.min > 0 or store.min_charge_time > 0 or store.min_discharge_time > 0


def import_limit(site: Microgrid) -> Floats:
    return given(site.grid.import_limit, site.grid.limit) if site.grid else np.zeros(1)


def headroom(site: Microgrid, timeline: Timeline, *, without_waiting: bool = False) -> Floats:
    """What the import limit leaves if every load and vehicle draws its most, or each that must."""
    left = import_limit(site) - site.load
    for load in site.adjustable_loads:
        left = left - load.max * is_within(timeline, load.windows)
    if without_waiting:
        return left
    for car in site.vehicles:
        left = left - car.max_charge * is_within(timeline, car.plugged_in)
    return left - sum(tank.max for tank in site.buffered_loads)


def tight_steps(site: Microgrid, timeline: Timeline, in_window: Flags) -> Flags:
    """By scenario and step. `in_window` marks the outages' windows, in which some can wait."""

    def charging(stores: Iterable[Storage]) -> float:
        return sum(float(given(store.max_charge, store.max)) for store in stores)

    in_plan = headroom(site, timeline) - charging(site.storage)
    pressed = headroom(site, timeline, without_waiting=True)
    pressed = pressed - charging(filter(is_planned, site.storage))
    return np.asarray(np.where(in_window, pressed, in_plan) < -TOLERANCE * 1e-6)


def refill_price(site: Microgrid) -> float:
    if site.grid:
        return max(float(site.grid.price.max()), 0.0)
    costs = [unit.cost for unit in site.generators if unit.cost is not None]
    costs += [step.cost for unit in site.generators for step in unit.cost_curve or ()]
    return max(*costs, 0.0) if costs else site.value_of_lost_load


def shortfall_price(site: Microgrid, charging: float, discharging: float) -> float:
    """Of a MWh that is stored with these efficiencies."""
    most = UNDER_LOST_LOAD * site.value_of_lost_load * discharging
    return min(refill_price(site) / charging, most)
