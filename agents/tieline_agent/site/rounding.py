"""Which way `disclosure.power_step` may round each step's net load, and what takes the rest."""

from dataclasses import dataclass

import numpy as np

from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.timeline import Timeline

# A power within this share of a step from a multiple is that multiple.
_DIGITS = 9


@dataclass(frozen=True)
class Rounding:
    """Arrays are by step, and powers in MW."""

    net_load: Floats
    is_exact: Flags
    """Nothing could take the rest here, so rounding would shed load or leave no schedule."""
    is_turned_down: Flags
    """Where the link cannot export the rest, only the site's own units can give that much less."""
    import_room: Floats
    export_room: Floats
    """What the utility link keeps free for the rest."""


def floor_to(power: Floats, step: float) -> Floats:
    return np.asarray(np.floor(np.round(power / step, _DIGITS)) * step)


def ceil_to(power: Floats, step: float) -> Floats:
    return 0.0 - floor_to(-power, step)


def rounding_of(site: Microgrid, step: float, timeline: Timeline) -> Rounding:
    """To the nearest multiple where the link has room both ways, and upwards where it may fail."""
    nothing = np.zeros_like(site.load)
    net = site.load - sum((each.power for each in site.renewables), nothing)
    may_fail = np.zeros(timeline.steps, dtype=bool)
    may_fail[[at for scenario, at in timeline.slots if timeline.is_islanded(scenario, at)]] = True
    imports, exports = (
        (site.grid.most_import > step, site.grid.most_export > step)
        if site.grid
        else (nothing > 0, nothing > 0)
    )
    is_up = may_fail | ~imports
    is_nearest = ~is_up & exports
    up, down = ceil_to(net, step), floor_to(net, step)
    rounded = np.select([is_up, is_nearest], [up, floor_to(net + step / 2, step)], down)

    # Without the link, the rest is a surplus that must be spilled or not made.
    forced = sum((each.power for each in site.renewables if not each.curtailable), nothing)
    has_room = up <= floor_to(site.load - forced * ~exports, step)
    behind = {name for inverter in site.inverters for name in inverter.devices}
    is_clipped = sum((each.power for each in site.renewables if each.name in behind), nothing) > 0
    is_spilled = has_room & ~is_clipped
    is_turned_down = ~has_room & (exports | (forced == 0)) & _can_turn_down(site, step, timeline)
    is_cut_off = may_fail | ~(imports | exports)
    is_exact = is_cut_off & ~is_spilled & ~is_turned_down
    # An inverter's limit passes on the rounding of the load itself, which may be a whole step.
    room = np.where(is_nearest & ~is_clipped, step / 2, step) * ~is_exact
    return Rounding(
        net_load=np.where(is_exact, net, rounded),
        is_exact=is_exact,
        is_turned_down=is_cut_off & is_turned_down,
        import_room=room * (imports & (~is_up | is_clipped)),
        export_room=room * (exports & (is_up | is_nearest)),
    )


def _can_turn_down(site: Microgrid, step: float, timeline: Timeline) -> Flags:
    """Whether the site's own units can surely give any power from nothing to a step."""
    power = np.zeros(timeline.steps)
    is_bound = any(unit.min or unit.ramp is not None for unit in site.generators)
    if is_bound or any(store.min for store in site.storage):
        return power > 0
    longest = max(len(each.outage) for each in timeline.scenarios)
    energy = step * timeline.step_hours  # for each step
    is_linked = (
        site.grid and (np.maximum(site.grid.most_import, site.grid.most_export) > step).all()
    )
    for unit in site.generators:
        is_at_hand = unit.is_free_to_run and (is_linked or not unit.outage_only)
        if is_at_hand and unit.fuel_limit is None:
            is_away = np.isin(range(timeline.steps), timeline.steps_in(*unit.unavailable))
            power += unit.max * ~is_away
    for store in site.storage:
        kept = (min(store.reserve, store.initial_energy) - store.floor) * store.discharge_efficiency
        if is_linked and not store.is_planned and kept >= energy * longest:
            power += store.most_discharge
    return power >= step
