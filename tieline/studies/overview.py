"""A study as it was read, for its owner to look over before solving."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from tieline.studies.load import CLUSTER_FILE, StudyData, load_study
from tieline.studies.sharing import idle_links, sharing_notices
from tieline.studies.understood import as_json, in_words
from tieline_agent.devices.faults import show_energy, show_power
from tieline_agent.rolling.one_off import start_of
from tieline_agent.site.microgrid import FILE_NAME, LISTED_KINDS, Microgrid
from tieline_agent.site.notices import site_notices
from tieline_agent.site.reader import load_microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.buses import Bus
from tieline_protocol.cluster.cluster_file import Day, load_cluster
from tieline_protocol.cluster.notices import cluster_notices
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import show_hours
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.scenario_table import stamps


def load_for_check(study: str, cluster_file: Path | None, day: Day | None) -> StudyData:
    """A whole study, or one microgrid's folder with the cluster file given or beside it."""
    if (cluster_file := _cluster_of_one_site(study, cluster_file)) is None:
        return load_study(study, day)
    cluster = load_cluster(cluster_file, day)
    site = load_microgrid(Path(study), cluster)
    return StudyData(Path(study), cluster, {site.name: site})


def notices_of(data: StudyData, study: str, cluster_file: Path | None) -> list[Problem]:
    """What is legal in the files that `load_for_check` read, but can hardly be meant."""
    own = _cluster_of_one_site(study, cluster_file)
    path = own or data.folder / CLUSTER_FILE
    folders = {name: data.folder if own else data.folder / name for name in data.sites}
    notices = [*cluster_notices(path, data.cluster), *idle_links(path, data.cluster)]
    notices += sharing_notices(path, data.cluster, data.sites, folders)
    for name, site in data.sites.items():
        folder = folders[name]
        notices += site_notices(folder, site, data.cluster)
        start_of(folder, site, Timeline.of(data.cluster), None)  # for the faults of a measurement
    return notices


def _cluster_of_one_site(study: str, cluster_file: Path | None) -> Path | None:
    """None if `study` is a whole study."""
    folder = Path(study)
    if cluster_file is None and (folder / FILE_NAME).is_file():
        cluster_file = folder.resolve().parent / CLUSTER_FILE
        if not cluster_file.is_file():
            cause = "this is one microgrid's folder, which needs the cluster file."
            raise InputError(Problem(study, cause, "Add --cluster FILE."))
    return cluster_file


def facts(data: StudyData, notices: list[Problem]) -> dict[str, Any]:
    timeline = Timeline.of(data.cluster)
    return {
        "format": 1,
        "study": data.cluster.name,
        "currency": data.cluster.currency,
        "problems": [],
        "notices": [asdict(each) for each in notices],
        "times": stamps(timeline)[:-1],
        "scenarios": len(timeline.scenarios),
        "buses": {
            bus.name: {
                "shares": {name: bus.share_of(name) for name in bus.members},
                "capacity_mw": timeline.by_step(bus.capacity).tolist(),
                "import_limit_mw": bus.import_limit and timeline.by_step(bus.import_limit).tolist(),
                "export_limit_mw": bus.export_limit and timeline.by_step(bus.export_limit).tolist(),
            }
            for bus in data.cluster.buses
        },
        "microgrids": {
            name: {
                "load_mw": site.load.tolist(),
                "renewable_mw": _renewable(site).tolist(),
                "price_per_mwh": site.grid.price.tolist() if site.grid else [None] * timeline.steps,
            }
            for name, site in data.sites.items()
        },
        "values": {
            "cluster": as_json(data.cluster),
            "microgrids": {name: as_json(site) for name, site in data.sites.items()},
        },
    }


def describe(data: StudyData, notices: list[Problem]) -> str:
    cluster, timeline = data.cluster, Timeline.of(data.cluster)
    lines = [
        f"{cluster.name}: no faults found.",
        f"{timeline.steps} steps of {show_hours(timeline.step_hours)} from "
        f"{timeline.time_of(0):%Y-%m-%d %H:%M} {timeline.zone.key}. Outage scenarios: "
        f"{len(timeline.scenarios) - 1}. Tie lines: {len(cluster.tie_lines)}.",
    ]
    currency = cluster.currency
    if cluster.islanding:
        lines.append(f"Outages: {in_words(cluster.islanding, currency)}.")
    lines += [
        f"Tie line from {' to '.join(line.between)}: {in_words(line, currency, 'between')}."
        for line in cluster.tie_lines
    ]
    lines += [_describe_bus(bus, data, timeline) for bus in cluster.buses]
    for name, site in data.sites.items():
        price = "no utility link"
        if site.grid:
            low, high = site.grid.price.min(), site.grid.price.max()
            price = f"utility price {low:,.2f} to {high:,.2f} {cluster.currency}/MWh"
        lines.append(
            f"{name}: load {show_energy(site.load.sum() * timeline.step_hours)}, "
            f"peak {show_power(site.load.max())}; "
            f"renewables {show_energy(_renewable(site).sum() * timeline.step_hours)}; "
            f"generators {show_power(sum(unit.max for unit in site.generators))}; {price}."
        )
        if (bus := cluster.bus_of(name)) and (
            limits := _limits(bus, bus.share_of(name), bus.margin)
        ):
            lines.append(f"  its share of {bus.name}: {limits}.")
        lines.append(f"  {in_words(site, currency, 'format', 'name', 'grid', *LISTED_KINDS)}")
        for each in site.devices.values():
            outline, keys = each.outline(timeline), in_words(each, currency, "name")
            lines.append(f"  {each.title}: " + (f"{outline}.\n    " if outline else "") + keys)
    return "\n".join([*lines, *(f"\nNote: {each}" for each in notices)])


def _describe_bus(bus: Bus, data: StudyData, timeline: Timeline) -> str:
    text = f"Bus {bus.name}: {len(bus.members)} members; capacity {_span(bus.capacity)}; "
    text += f"fee {bus.fee:,.2f} {data.cluster.currency}/MWh; " * bool(bus.fee)
    text += f"{_limits(bus, 1.0) or 'no shared limit'}."
    text += f"\n  {in_words(bus, data.cluster.currency, 'name')}"
    if all(name in data.sites for name in bus.members):
        sites = [data.sites[name] for name in bus.members]
        net = np.sum([site.load - _renewable(site) for site in sites], axis=0)
        text += f"\n  fixed load less renewables, summed: {_span(net[: timeline.kept_steps])}."
    return text


def _limits(bus: Bus, share: float, margin: float = 0.0) -> str:
    limits = {"import": bus.import_limit, "export": bus.export_limit}
    return ", ".join(
        f"{way} limit {_span(share * np.maximum(np.array(values) - margin, 0.0))}"
        for way, values in limits.items()
        if values
    )


def _span(powers: Sequence[float] | Floats) -> str:
    return " to ".join(dict.fromkeys([show_power(min(powers)), show_power(max(powers))]))


def _renewable(site: Microgrid) -> Floats:
    return sum((source.power for source in site.renewables), np.zeros_like(site.load))
