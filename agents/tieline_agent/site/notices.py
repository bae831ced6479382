"""What a microgrid file may say, but its owner can hardly mean. None of it stops a run."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tieline_agent.devices.device import in_full
from tieline_agent.devices.faults import Fault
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


def site_notices(folder: Path, site: Microgrid, cluster: Cluster) -> list[Problem]:
    """`site` is as its file has it, with no state carried over."""
    timeline = Timeline.of(cluster).seen_by(site.name)
    document = read_document(folder / FILE_NAME, Microgrid)
    found = [*_across_devices(site), *_unrounded_steps(site, timeline)]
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
