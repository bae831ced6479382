"""Contradictions between a microgrid's devices, or with its cluster, found without solving."""

from collections.abc import Iterator

import numpy as np

from tieline_agent.devices.faults import ROUNDING, Fault, show_power
from tieline_agent.devices.generator.keys import periods_held
from tieline_agent.devices.periods import periods_in
from tieline_agent.site.microgrid import LISTED_KINDS, Microgrid
from tieline_agent.site.surroundings import exchange_reach
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import is_in_district
from tieline_protocol.cluster.timeline import Timeline

# Devices times steps of all scenarios: about ten times the paper's Case 5.
MAX_DEVICE_SLOTS = 2_500_000


def site_faults(
    site: Microgrid, cluster: Cluster, name: str | None, *, devices_are_sound: bool
) -> list[Fault]:
    timeline = Timeline.of(cluster)
    devices = 2 + sum(len(getattr(site, key)) for key in LISTED_KINDS)
    slots = sum(len(scenario.window) for scenario in timeline.scenarios)
    if devices * slots > MAX_DEVICE_SLOTS:
        cause = (
            f"{devices:,} devices over {slots:,} steps of all scenarios make too large a model; "
            f"the limit on their product is {MAX_DEVICE_SLOTS:,}."
        )
        return [Fault((), cause, "Join like devices, or shorten `notice` and `recovery`.")]
    faults = [*_names(site, cluster, name), *_tiers(site, timeline), *_inverters(site)]
    if site.disclosure.power_step and is_in_district(cluster, site.name):
        cause = "`power_step` is for sites that no bus connects. On a bus, masks hide the load."
        faults.append(Fault(("disclosure", "power_step"), cause, "Remove it."))
    if devices_are_sound or not site.storage:
        faults += _surplus_in_outages(site, cluster, timeline.seen_by(site.name))
    return faults


def lasting_faults(site: Microgrid, cluster: Cluster, name: str | None) -> list[Fault]:
    """Those that do not depend on any series."""
    return [*_names(site, cluster, name), *_inverters(site)]


def _names(site: Microgrid, cluster: Cluster, name: str | None) -> Iterator[Fault]:
    if name not in (None, site.name):
        cause = f"name: {site.name!r} differs from the folder's name."
        yield Fault(("name",), cause, f"Write `name: {name}`.")
    elif site.name not in cluster.microgrids:
        cause = f"name: {site.name!r} is not a member in the cluster file."
        yield Fault(("name",), cause, f"Use one of: {', '.join(cluster.microgrids)}.")
    for key in LISTED_KINDS:
        seen = {"load"} if key == "load_tiers" else set()
        for index, device in enumerate(getattr(site, key)):
            if device.name in seen:
                cause = f"the name {device.name} is taken in `{key}`."
                yield Fault((key, index, "name"), cause, "Give each its own name.")
            seen.add(device.name)


def _tiers(site: Microgrid, timeline: Timeline) -> Iterator[Fault]:
    total = np.zeros_like(site.load) + sum(tier.power for tier in site.tiers)
    if (is_over := total > site.load * ROUNDING).any():
        step = int(is_over.argmax())
        yield Fault(
            ("load_tiers",),
            f"the tiers come to {show_power(total[step])} at {timeline.time_of(step):%H:%M}, "
            f"above the whole `load` of {show_power(site.load[step])}.",
            "Tiers are parts of `load`: lower their `share` or `power`.",
        )


def _inverters(site: Microgrid) -> Iterator[Fault]:
    known = [each.name for each in site.renewables] + [each.name for each in site.storage]
    taken: dict[str, str] = {}
    for index, inverter in enumerate(site.inverters):
        for place, name in enumerate(inverter.devices):
            at, lead = ("inverters", index, "devices", place), f"{inverter.title} lists {name}"
            if name not in known:
                fix = (
                    f"Use one of: {', '.join(known)}."
                    if known
                    else "Add one, or remove the inverter."
                )
                yield Fault(at, f"{lead}, which is no renewable and no store.", fix)
            elif known.count(name) > 1:
                yield Fault(at, f"{lead}, which names two devices.", "Give each its own name.")
            elif name in taken:
                yield Fault(at, f"{lead}, which is behind {taken[name]} already.", "List it once.")
            taken[name] = inverter.title


def _surplus_in_outages(site: Microgrid, cluster: Cluster, timeline: Timeline) -> Iterator[Fault]:
    """Units that have to be on make more than the site and its lines can take when islanded."""
    forced = np.zeros((len(site.generators), timeline.periods))
    is_planned = np.array([unit.start_time is None for unit in site.generators])
    for index, unit in enumerate(site.generators):
        held = periods_held(unit, timeline) if unit.initial_state == "on" else 0
        forced[index, [*periods_in(unit.must_run, timeline), *range(held)]] = unit.min
    if not forced.any() or site.name not in cluster.microgrids:
        return
    room = site.load + sum(device.most_draw(timeline) for device in site.devices.values())
    exports = exchange_reach(site.name, cluster, timeline)[0]
    can_export = dict(zip(timeline.exchange_slots, exports, strict=True))
    for scenario, step in timeline.slots:
        if site.grid and not timeline.is_islanded(scenario, step):
            continue
        can_trip = ~is_planned & timeline.is_outage(scenario, step)
        outputs = forced[:, timeline.period_of(step)] * ~can_trip
        if outputs.sum() > (most := room[step] + can_export.get((scenario, step), 0)) * ROUNDING:
            names = ", ".join(site.generators[index].name for index in np.flatnonzero(outputs))
            yield Fault(
                ("generators", int(outputs.argmax()), "min"),
                f"generator {names} must make at least {show_power(outputs.sum())} at "
                f"{timeline.time_of(step):%H:%M}, but without the utility the load, stores and "
                f"tie lines can take only {show_power(most)}.",
                "Lower `min`, or let the unit stop: see `start_time`, `must_run`, `min_up` and "
                "`initial_time`.",
            )
            return
