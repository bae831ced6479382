"""Which limit leaves which load unserved on the day without an outage, read off the schedule."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tieline_agent.devices.faults import show_energy, show_moment, show_power
from tieline_agent.devices.load.keys import BASE_TIER
from tieline_agent.devices.schedule import UTILITY_IMPORT, Signal
from tieline_agent.site.advice import Advice
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_agent.site.share import on_its_share
from tieline_agent.site.spared import spared
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.document import read_document

# Less than a watt is the solver's rounding.
NOTICEABLE_MW = 1e-6


class _Limit(NamedTuple):
    at: tuple[str | int, ...]
    title: str
    most: Floats
    is_reached: Flags


class _Loss(NamedTuple):
    title: str
    power: Floats
    is_fixed: bool


def shortages(folder: Path, site: Microgrid, cluster: Cluster, deal: Deal) -> Iterator[Advice]:
    timeline, schedule = Timeline.of(cluster), deal.schedule
    plan = {signal: values[: timeline.kept_steps] for signal, values in schedule.dispatch.items()}
    limits = list(_limits(site, plan, timeline.kept_steps))
    yield from _spared(site, cluster, deal, timeline)
    for loss in _losses(site, plan, timeline):
        if not (is_lost := loss.power > NOTICEABLE_MW).any():
            continue
        # A vehicle or a tank lacks later what a limit kept from it earlier.
        reached = (
            (step, limit)
            for step in (*np.flatnonzero(is_lost).tolist(), *range(is_lost.argmax(), -1, -1))
            for limit in limits
            if limit.is_reached[step] and (is_lost[step] or not loss.is_fixed)
        )
        energy = float(f"{loss.power.sum() * timeline.step_hours:.4g}")
        lack = f"Without any outage, {loss.title} goes without {show_energy(energy)}"
        if (found := next(reached, None)) is None:
            yield from _at_allowance(lack, deal, is_lost, timeline)
            continue
        step, limit = found
        key, line = limit.at[-1], read_document(folder / FILE_NAME).place(limit.at).split(":")[-1]
        message = (
            f"{lack}: {limit.title} "
            f"of {show_power(limit.most[step])} (`{key}`, {FILE_NAME}:{line}) is reached at "
            f"{show_moment(step, timeline)}."
        )
        if loss.is_fixed and (served := _served_first(site, plan, is_lost)):
            message += (
                f" It gives way to {' and '.join(served)}, for want of an `unmet_cost` there. Add "
                f"one below this load's `value_of_lost_load`, or raise `{key}`."
            )
            yield Advice("unmet_cost", message)
        else:
            yield Advice(str(key), f"{message} Raise `{key}`, or give the site more supply.")


def _spared(site: Microgrid, cluster: Cluster, deal: Deal, timeline: Timeline) -> Iterator[Advice]:
    """The part of the saving that is lost load, if alone the site sheds more with no outage."""
    value, mwh = spared(site, deal, timeline)
    if deal.alone is None or not value:
        return
    energy = float(f"{mwh:.4g}")
    detail = f"Even with no outage, it would go without {show_energy(energy)} more."
    if site.grid and (cut := on_its_share(site, cluster).grid):
        taken = deal.alone.dispatch[UTILITY_IMPORT][: timeline.steps]
        is_held = (taken >= cut.most_import - NOTICEABLE_MW) & (
            cut.most_import < site.grid.most_import
        )
        if is_held.any():
            detail += (
                f" Alone it has {show_power(cut.most_import[is_held].min())} of the bus's "
                "`import_limit`, which `shares` in the cluster file can change."
            )
    lead = f"{value:,.2f} {cluster.currency} in this site's saving is not money, but the value"
    yield Advice("value_of_lost_load", f"{lead} put on load that would go unserved alone. {detail}")


def _at_allowance(lack: str, deal: Deal, is_lost: Flags, timeline: Timeline) -> Iterator[Advice]:
    if deal.allowance is None or UTILITY_IMPORT not in deal.schedule.dispatch:
        return
    most, taken = deal.allowance.limits[1], deal.schedule.dispatch[UTILITY_IMPORT]
    for step in (*np.flatnonzero(is_lost).tolist(), *range(is_lost.argmax(), -1, -1)):
        if taken[step] >= most[step] - NOTICEABLE_MW:
            message = (
                f"{lack}: this site's part of the bus's `import_limit`, {show_power(most[step])}, "
                f"is reached at {show_moment(step, timeline)}. Have that limit or this site's "
                "weight in `shares` raised, or give the site more supply."
            )
            yield Advice("import_limit", message)
            return


def _limits(site: Microgrid, plan: dict[Signal, Floats], steps: int) -> Iterator[_Limit]:
    if site.grid:
        most, at = site.grid.most_import[:steps], ("grid", site.grid.key_of("import_limit"))
        taken = plan[UTILITY_IMPORT]
        yield _Limit(at, "the import limit", most, taken >= most - NOTICEABLE_MW)
    signs = {("renewable", "used"): 1, ("storage", "discharge"): 1, ("storage", "charge"): -1}
    for index, inverter in enumerate(site.inverters):
        most = np.full(steps, inverter.max)
        given = sum(
            signs.get((kind, quantity), 0) * power
            for (kind, name, quantity), power in plan.items()
            if name in inverter.devices
        )
        at_max = ("inverters", index, "max")
        yield _Limit(at_max, f"{inverter.title}'s limit", most, given >= most - NOTICEABLE_MW)


def _losses(site: Microgrid, plan: dict[Signal, Floats], timeline: Timeline) -> Iterator[_Loss]:
    """Less what would go unserved under any limit."""
    steps = timeline.kept_steps
    yield _Loss("the fixed load", plan[Signal("load", BASE_TIER, "unserved")], is_fixed=True)
    for tier in site.load_tiers:
        is_worth_it = site.grid.price[:steps] < tier.value_of_lost_load if site.grid else True
        shed = plan[Signal("load", tier.name, "unserved")]
        yield _Loss(tier.title, shed * is_worth_it, is_fixed=True)
    for load in site.adjustable_loads:
        if load.unmet_cost is not None:
            unmet = plan[Signal("adjustable_load", load.name, "unserved")]
            yield _Loss(load.title, unmet, is_fixed=False)
    for car in site.vehicles:
        unmet = plan[Signal("vehicle", car.name, "unserved")]
        if unmet.sum() > car.beyond_reach(timeline) / timeline.step_hours + NOTICEABLE_MW:
            yield _Loss(car.title, unmet, is_fixed=False)
    for tank in site.buffered_loads:
        unmet = plan[Signal("buffered_load", tank.name, "unserved")]
        if unmet.sum() > tank.at_full_power(timeline)[0][:steps].sum() + NOTICEABLE_MW:
            yield _Loss(tank.title, unmet, is_fixed=False)


def _served_first(site: Microgrid, plan: dict[Signal, Floats], is_lost: Flags) -> list[str]:
    """The flexible loads with no `unmet_cost` that draw while fixed load is shed."""
    flexible = [
        *((each, Signal("adjustable_load", each.name, "power")) for each in site.adjustable_loads),
        *((each, Signal("buffered_load", each.name, "power")) for each in site.buffered_loads),
        *((each, Signal("vehicle", each.name, "charge")) for each in site.vehicles),
    ]
    return [
        device.title
        for device, power in flexible
        if getattr(device, "unmet_cost", None) is None
        if (plan[power][is_lost] > NOTICEABLE_MW).any()
    ]
