"""What a microgrid file may say, but its owner can hardly mean. None of it stops a run."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tieline_agent.devices.device import in_full
from tieline_agent.devices.faults import Fault, show_power
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_agent.site.rounding import rounding_of
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.document import read_document
from tieline_protocol.documents.doubts import doubts_in
from tieline_protocol.documents.units import PERCENTAGE, is_percentage
from tieline_protocol.errors import Problem

_LEVELS = (
    "initial_energy",
    "final_energy",
    "arrival_energy",
    "departure_energy",
    "reserve",
    "floor",
)
# A site may shed some load, or have a generous link, but not by these factors.
_FAR_ABOVE, _FAR_ABOVE_AT_PEAK, _FAR_BELOW = 3, 10, 1000


def site_notices(folder: Path, site: Microgrid, cluster: Cluster) -> list[Problem]:
    """`site` is as its file has it, with no state carried over."""
    timeline = Timeline.of(cluster).seen_by(site.name)
    document = read_document(folder / FILE_NAME, Microgrid)
    found = [*_across_devices(site), *_unrounded_steps(site, timeline)]
    found += _load_out_of_scale(site, cluster, timeline, document.data["load"])
    for at, device in site.devices.items():
        written = document.data
        for key in at:
            written = written[key]
        found += in_full(device, at, [*device.notices(timeline), *_slight_levels(written)])
    placed = [Problem(document.place(each.at), each.cause, each.fix) for each in found]
    return [*doubts_in(document), *placed]


def log_notices(folder: Path, site: Microgrid, cluster: Cluster) -> None:
    for each in site_notices(folder, site, cluster):
        events.warn("notice", f"{each.place}: {each.cause} {each.fix}")


def _across_devices(site: Microgrid) -> Iterator[Fault]:
    for index, store in enumerate(site.storage):
        if not store.grid_charging and not site.renewables:
            cause = f"{store.title} may charge only from renewables, but the site has none."
            fix = "Add the panels under `renewables`, or remove `grid_charging`."
            yield Fault(("storage", index, "grid_charging"), cause, fix)
    for index, unit in enumerate(site.generators):
        if unit.outage_only and not site.grid:
            cause = f"{unit.title} waits for the utility to fail, but the site has no `grid`."
            yield Fault(("generators", index, "outage_only"), cause, "Remove `outage_only`.")


def _load_out_of_scale(
    site: Microgrid, cluster: Cluster, timeline: Timeline, written: object
) -> Iterator[Fault]:
    """Watts taken for kilowatts, or a meter's total for the energy of a row."""
    own = np.max(sum(each.most_supply(timeline) for each in site.devices.values()))
    utility = site.grid.most_import.max() if site.grid else 0.0
    links = [
        max(line.capacity + (line.reverse_capacity or ()))
        for line in cluster.tie_lines
        if site.name in line.between
    ]
    links += [max(bus.capacity) for bus in cluster.buses if site.name in bus.members]
    supply, peak = own + utility + sum(links), site.load.max()
    is_file = isinstance(written, dict) and "file" in written
    fix = "Check its `unit`, `scale` and `readings`." if is_file else "Check its unit."
    if supply and (peak > _FAR_ABOVE_AT_PEAK * supply or site.load.mean() > _FAR_ABOVE * supply):
        cause = (
            f"the load reaches {show_power(peak)}, but the utility, the links and the site's own "
            f"equipment give at most {show_power(supply)} together."
        )
        yield Fault(("load",), cause, fix)
    elif is_file and 0 < peak * _FAR_BELOW < utility:
        cause = f"the load never passes {show_power(peak)}, on a link of {show_power(utility)}."
        yield Fault(("load",), cause, fix)


def _unrounded_steps(site: Microgrid, timeline: Timeline) -> Iterator[Fault]:
    step = site.disclosure.power_step
    if step and (count := rounding_of(site, step, timeline).is_exact.sum()):
        cause = (
            f"`power_step` leaves the net load exact in {count} of {timeline.steps} steps. The "
            "utility link may be down or too small in them, and nothing else is sure to take "
            "the rest."
        )
        fix = (
            "Lower it, or see docs/privacy.md for the equipment that can take the rest. To keep "
            "those loads private, run alone."
        )
        yield Fault(("disclosure", "power_step"), cause, fix)


def _slight_levels(written: dict[str, Any]) -> Iterator[Fault]:
    """A fraction with a percent sign after it, such as `0.5 %` for a half."""
    for key in _LEVELS:
        if (
            is_percentage(given := written.get(key))
            and 0 < (share := PERCENTAGE.parse(given)) < 0.01
        ):
            fix = f"If {share * 1e4:g} % is meant, write `{key}: {share * 1e4:g} %`."
            yield Fault((key,), f"has `{key}` at only {share * 100:g} % of its `capacity`.", fix)
