"""Notices on what the members share, where a default gives what they can hardly mean."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from tieline_agent.devices.faults import show_energy, show_moment, show_power
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_agent.site.share import on_its_share
from tieline_agent.site.shortages import NOTICEABLE_MW
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.document import read_document
from tieline_protocol.errors import Problem

# Per MWh. Less is the rounding of a unit's factor.
_LEAST_GAIN = 1e-6


def sharing_notices(
    path: Path, cluster: Cluster, sites: Mapping[str, Microgrid], folders: Mapping[str, Path]
) -> Iterator[Problem]:
    """`path` is the cluster file's. `sites` may be only some of the members."""
    yield from _small_shares(path, cluster, sites)
    if cluster.exchange == "always":
        yield from _resales(cluster, sites, folders)


def _small_shares(
    path: Path, cluster: Cluster, sites: Mapping[str, Microgrid]
) -> Iterator[Problem]:
    """One notice for a bus, about the member that lacks most."""
    timeline = Timeline.of(cluster)
    for index, bus in enumerate(cluster.buses):
        lacks, parts = {}, {}
        for name, site in ((each, sites[each]) for each in bus.members if each in sites):
            if site.grid and (cut := on_its_share(site, cluster).grid):
                parts[name], whole = cut.most_import, site.grid.most_import
                lack = _lack(site, parts[name], timeline) - _lack(site, whole, timeline)
                if lack.max() > NOTICEABLE_MW:
                    lacks[name] = lack
        if not lacks:
            continue
        name, *others = sorted(lacks, key=lambda each: -lacks[each].sum())
        step = int(lacks[name].argmax())
        amounts = parts[name][step], sites[name].load[step], lacks[name].sum() * timeline.step_hours
        part, load, energy = (float(f"{each:.3g}") for each in amounts)
        cause = (
            f"alone, {name} has {show_power(part)} of this bus's `import_limit`, but a load of "
            f"{show_power(load)} at {show_moment(step, timeline)}. It would go without at least "
            f"{show_energy(energy)}, which a saving against going alone counts at its "
            "`value_of_lost_load`." + f" Other members that go short: {len(others)}." * bool(others)
        )
        key, fix = "shares", "Change the weights in `shares`, or raise `import_limit`."
        if bus.shares is None:
            key, fix = (
                "import_limit",
                "The parts are equal. Add `shares`, a weight for each member.",
            )
        yield Problem(read_document(path, Cluster).place(["buses", index, key]), cause, fix)


def _lack(site: Microgrid, most_import: Floats, timeline: Timeline) -> Floats:
    """MW of fixed load that go unserved at best: with the stores as one, and no losses."""
    devices = (each for at, each in site.devices.items() if at[0] != "storage")
    spare = most_import + sum(each.most_supply(timeline) for each in devices) - site.load
    hours, stores = timeline.step_hours, site.storage
    most_out, most_in = sum(e.most_discharge for e in stores), sum(e.most_charge for e in stores)
    level, size = sum(e.initial_energy for e in stores), sum(e.capacity for e in stores)
    for step in range(timeline.steps if stores else 0):
        given = min(max(-spare[step], -most_in, (level - size) / hours), most_out, level / hours)
        spare[step], level = spare[step] + given, level - given * hours
    return np.asarray(np.maximum(-spare, 0.0))


def _resales(
    cluster: Cluster, sites: Mapping[str, Microgrid], folders: Mapping[str, Path]
) -> Iterator[Problem]:
    timeline, told = Timeline.of(cluster), set[str]()
    offers = {name: _least_price(site, timeline) for name, site in sites.items()}
    links = [(f"on {bus.name}", bus.members, bus.fee, 0.0) for bus in cluster.buses]
    links += [("over a tie line", e.between, e.fee, e.loss) for e in cluster.tie_lines]
    for where, members, fee, loss in links:
        # A member whose file is not at hand may have power at any price.
        unknown = np.full(timeline.steps, -np.inf)
        least = np.min([offers.get(name, unknown) for name in members], axis=0) / (1 - loss) + fee
        for name in (each for each in members if each in sites and each not in told):
            grid = sites[name].grid
            if not grid or grid.export_price is not None:
                continue
            if ((least < grid.price - _LEAST_GAIN) & (grid.most_export > 0)).any():
                told.add(name)
                yield Problem(
                    read_document(folders[name] / FILE_NAME, Microgrid).place(["grid"]),
                    f"without `export_price`, exports earn the full import price, so {name} can "
                    f"gain by buying {where} and reselling to the utility.",
                    "Add `export_price`, with the value of `price` if that is meant, or write "
                    "`export_limit: 0 kW`.",
                )


def _least_price(site: Microgrid, timeline: Timeline) -> Floats:
    """By step, what the utility charges or pays for the power that the site could pass on."""
    supply = np.zeros_like(site.load) + sum(e.most_supply(timeline) for e in site.devices.values())
    has_spare = supply > site.load
    if (grid := site.grid) is None:
        return np.where(has_spare, 0.0, np.inf)
    earned = grid.price if grid.export_price is None else grid.export_price
    own = np.where(supply - site.load > grid.most_export, 0.0, earned)
    bought = np.where(grid.most_import > 0, grid.price, np.inf)
    return np.asarray(np.minimum(bought, np.where(has_spare, own, np.inf)))


def idle_links(path: Path, cluster: Cluster) -> Iterator[Problem]:
    if (
        cluster.exchange == "always"
        or cluster.islanding
        or not (cluster.buses or cluster.tie_lines)
    ):
        return
    has_limit = any(bus.import_limit or bus.export_limit for bus in cluster.buses)
    if not (is_written := "exchange" in cluster.model_fields_set) or not has_limit:
        key = "exchange" if is_written else "buses" if cluster.buses else "tie_lines"
        cause = (
            "no energy is ever shared, since there is no `islanding` and `exchange` is "
            f"`islanded_only`{'' if is_written else ' by default'}."
        )
        fix = "Write `exchange: always` to share at all times, or add `islanding`."
        yield Problem(read_document(path, Cluster).place([key]), cause, fix)
