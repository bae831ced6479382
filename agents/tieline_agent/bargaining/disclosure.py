"""The site as the coordinator gets to know it, within the owner's limits."""

import math
from typing import Any, TypeVar

import numpy as np

from tieline_agent.devices.device import Device
from tieline_agent.devices.grid.keys import Grid
from tieline_agent.devices.load.keys import LoadTier
from tieline_agent.devices.renewable.keys import Renewable
from tieline_agent.site.microgrid import Disclosure, Microgrid
from tieline_agent.site.rounding import ceil_to, floor_to, rounding_of
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.sections import Section
from tieline_protocol.messages.fields import MAX_MAGNITUDE

SectionT = TypeVar("SectionT", bound=Section)

QUOTE_DIGITS = 6
# A step whose load stays exact still counts a little in the grain: stores carry errors into it.
EXACT_SHARE = 0.01


def shown_site(site: Microgrid, timeline: Timeline) -> Microgrid:
    """The site that the agent bargains as. With no step it is `site` itself.

    `timeline` is as this member sees it, here and below.
    """
    return with_rounded_load(with_rounded_prices(site), timeline)


def with_rounded_prices(site: Microgrid) -> Microgrid:
    """The site with every price of energy rounded to its `price_step`.

    The agent bargains as this site, so no number of questions tells apart two prices that round to
    the same multiple. Only its closing uses the true ones.
    """
    if (step := site.disclosure.price_step) is None:
        return site
    rounded = site.with_devices(lambda device: _rounded(device, type(device), step))
    lost = max(round(site.value_of_lost_load / step) * step, step)
    true, grid = site.grid, rounded.grid
    if true and grid and true.export_price is not None and grid.export_price is not None:
        # Where exports earn more than imports cost there is an on/off state, which both must have.
        is_hidden = (true.export_price > true.price) & (grid.export_price == grid.price)
        grid = grid.model_copy(update={"export_price": grid.export_price + step * is_hidden})
    return rounded.model_copy(update={"grid": grid, "value_of_lost_load": lost})


def with_rounded_load(site: Microgrid, timeline: Timeline) -> Microgrid:
    """The site with its net load, and the parts of it, in multiples of its `power_step`.

    The true site can follow any dispatch of this one, with its link, its renewables or its own
    units taking the rest, as long as the net import stays within `most_imports`.
    """
    if (step := site.disclosure.power_step) is None:
        return site
    rounding = rounding_of(site, step, timeline)

    def unless_exact(true: Floats, rounded: Floats) -> Floats:
        return np.where(rounding.is_exact, true, rounded)

    # Spilling all shows the load by itself, and shedding all the renewables, so each is rounded.
    load = unless_exact(site.load, np.maximum(floor_to(site.load, step), rounding.net_load))
    left, powers = ceil_to(load - rounding.net_load, step), {}
    for source in sorted(site.renewables, key=lambda each: each.curtailable):
        powers[source.name] = np.minimum(ceil_to(source.power, step), left)
        left = floor_to(left - powers[source.name], step)
    left = load * (1 - sum(tier.share or 0.0 for tier in site.load_tiers))

    def rounded(device: Device) -> Device:
        nonlocal left
        changes: dict[str, Floats] = {}
        if isinstance(device, Renewable):
            changes["power"] = unless_exact(device.power, powers[device.name])
        elif isinstance(device, LoadTier) and device.power is not None:
            part = np.minimum(floor_to(device.power, step), np.maximum(left, 0.0))
            changes["power"], left = unless_exact(device.power, part), left - part
        elif isinstance(device, Grid):
            changes["import_limit"] = device.most_import - rounding.import_room
            changes["export_limit"] = device.most_export - rounding.export_room
        return device.model_copy(update=changes)

    return site.with_devices(rounded).model_copy(update={"load": load})


def import_range(limits: Disclosure) -> tuple[float, float]:
    least = -math.inf if limits.max_export is None else -limits.max_export
    return least, math.inf if limits.max_import is None else limits.max_import


def most_imports(site: Microgrid, timeline: Timeline) -> Floats:
    """By exchange slot. Units that are to take the rest of a `power_step` must be giving a step."""
    most = np.full(len(timeline.exchange_slots), import_range(site.disclosure)[1])
    if (step := site.disclosure.power_step) is None:
        return most
    rounding = rounding_of(site, step, timeline)
    for index, (scenario, at) in enumerate(timeline.exchange_slots):
        is_cut_off = timeline.is_islanded(scenario, at) or not rounding.export_room[at]
        if is_cut_off and rounding.is_turned_down[at]:
            most[index] = min(most[index], max(rounding.net_load[at] - step, 0.0))
    return most


def grain_of(site: Microgrid, timeline: Timeline, imports: Floats) -> float:
    """What the steps are worth on a net import, from nothing that they hide.

    That is a price step on all the energy traded, and a power step in a typical slot of trade.
    """
    limits, hours, traded = site.disclosure, timeline.exchange_hours, np.abs(imports)
    grain = (limits.price_step or 0.0) * float(traded @ hours)
    if limits.power_step is None:
        return grain
    shown = with_rounded_prices(site)
    costs = [cost for unit in shown.generators for _, cost in unit.cost_steps]
    own = abs(max(costs, default=shown.value_of_lost_load))
    prices = [
        abs(shown.grid.price[at]) if shown.grid and not timeline.is_islanded(scenario, at) else own
        for scenario, at in timeline.exchange_slots
    ]
    steps = [at for _, at in timeline.exchange_slots]
    is_exact = rounding_of(site, limits.power_step, timeline).is_exact[steps]
    worth = limits.power_step * hours * prices * np.where(is_exact, EXACT_SHARE, 1.0)
    return grain + float(worth[traded > 0].mean())


def quoted(gain: float) -> float:
    """A gain rounded down to a few digits, and to what a message can carry."""
    if not gain or abs(gain) >= MAX_MAGNITUDE:
        return min(max(gain, -MAX_MAGNITUDE), MAX_MAGNITUDE)
    digits = max(10.0 ** (math.floor(math.log10(abs(gain))) + 1 - QUOTE_DIGITS), 1e-300)
    return max(math.floor(gain / digits) * digits, -MAX_MAGNITUDE)


def _rounded(section: SectionT, kind: type[Device], step: float) -> SectionT:
    changes: dict[str, Any] = {}
    for key, value in section:
        if isinstance(value, Section):
            changes[key] = _rounded(value, kind, step)
        elif isinstance(value, tuple) and value and isinstance(value[0], Section):
            if key in kind.PRICES:
                changes[key] = tuple(_rounded(each, kind, step) for each in value)
        elif value is not None and key in kind.PRICES + kind.PENALTIES:
            multiple: Floats = np.round(np.asarray(value) / step) * step
            least = step if key in kind.PENALTIES else -math.inf  # free shedding would be chosen
            changes[key] = multiple if multiple.ndim else max(float(multiple), least)
    return section.model_copy(update=changes)
