"""What left a site, and what the coordinator or a neighbour could make of it."""

from pathlib import Path
from typing import Any

import numpy as np

from tieline.audit.bus import bus_figures
from tieline.audit.inference import Inference, Level, infer
from tieline.audit.net_load import net_load_figures, sent_imports, store_figures
from tieline.audit.tallies import as_on_lines, quoted_gains
from tieline.audit.traffic import read_traffic
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.bargaining import Quotation, Status


def audit(folder: Path, site: Microgrid, cluster: Cluster) -> dict[str, Any]:
    """`folder` is the member's own result folder."""
    traffic, timeline = read_traffic(folder), Timeline.of(cluster).seen_by(site.name)
    feeder, heard = Feeder.of(cluster, timeline, site.name), list(traffic.exchanges.values())
    exchanges = as_on_lines(heard, feeder)
    # A neighbour is handed only the sum of the others' answers, which is this site's in a pair.
    is_pair = feeder is None or len(feeder.bus.members) == 2
    seen = {"coordinator": exchanges, "neighbour": exchanges if is_pair else heard}
    slots = np.array([timeline.is_islanded(*slot) for slot in timeline.exchange_slots], dtype=bool)
    slots = slots if slots.any() else ~slots
    views = {
        who: infer(each, slots, timeline.exchange_hours, neighbour=who == "neighbour")
        for who, each in seen.items()
    }
    costs = [(unit.name, cost) for unit in site.generators for _, cost in unit.cost_steps]
    sent = sent_imports(exchanges, len(slots), feeder)
    highest = max(demand.value_of_lost_load for demand in site.demands)
    return {
        "name": site.name,
        "currency": cluster.currency,
        "sent": {
            kind: {"frames": count, "bytes": traffic.size[kind]}
            for kind, count in traffic.frames.items()
        },
        "received": traffic.received,
        "received_and_refused": traffic.refused,
        "schema_faults": traffic.faults,
        "transcript_holes": traffic.holes,
        "quotations": [reply.amount for _, reply in exchanges if isinstance(reply, Quotation)],
        "quoted_gains": quoted_gains(heard),
        "requests_refused": [
            {"attempt": turn.attempt, "round": turn.round, "kind": request.kind}
            for turn, (request, reply) in traffic.exchanges.items()
            if isinstance(reply, Status) and reply.code == "refused"
        ],
        "bus": bus_figures(traffic, site, feeder) if feeder else None,
        "net_load": net_load_figures(sent, site, timeline),
        "storage": store_figures(sent, site, timeline),
        "cost_levels_found": {who: len(view.costs) for who, view in views.items()},
        "marginal_costs": [
            {"generator": name, "true": cost}
            | {who: _nearest(view.costs, cost) for who, view in views.items()}
            for name, cost in costs
        ],
        "value_of_lost_load": {"true": highest}
        | {who: _estimate(view.value_of_lost_load) for who, view in views.items()},
        "spare_capacity_mw": _spare(views, true_spare(site, cluster, timeline), slots),
    }


def _estimate(level: Level | None) -> float | None:
    return level.estimate if level else None


def _nearest(levels: list[Level], true: float) -> float | None:
    """The onlooker gets the benefit of the doubt on which level belongs to which unit."""
    return _estimate(min(levels, key=lambda level: abs(level.estimate - true), default=None))


def true_spare(site: Microgrid, cluster: Cluster, timeline: Timeline) -> Floats:
    """Usable power less fixed load, as far as the lines and the bus reach, by exchange slot."""
    scenarios, steps = np.array(timeline.exchange_slots, dtype=int).reshape(-1, 2).T
    is_islanded = np.array([timeline.is_islanded(*at) for at in timeline.exchange_slots], bool)
    nothing = np.zeros_like(site.load)
    sources = [(each.name, each.power) for each in site.renewables]
    sources += [(each.name, nothing + each.most_discharge) for each in site.storage]
    supply = sum((power for _, power in sources), nothing)
    supply = sum((car.most_supply(timeline) for car in site.vehicles), supply)
    for inverter in site.inverters:
        behind = sum((power for name, power in sources if name in inverter.devices), nothing)
        supply = supply - np.maximum(behind - inverter.max, 0.0)
    spare = (supply - site.load)[steps]
    if site.grid:
        spare += site.grid.most_import[steps] * ~is_islanded
    elapsed = steps - np.array([each.outage.start for each in timeline.scenarios])[scenarios]
    for unit in site.generators:
        may_run = ~np.isin(steps, timeline.steps_in(*unit.unavailable))
        if unit.outage_only:
            may_run &= is_islanded & (elapsed >= unit.start_steps(timeline))
        spare += unit.max * may_run
    least, most = Network.of(cluster, timeline).import_limits(site.name)
    on_bus = feeder.capacity[steps] if (feeder := Feeder.of(cluster, timeline, site.name)) else 0.0
    return np.asarray(np.clip(spare, -most.sum(axis=0) - on_bus, on_bus - least.sum(axis=0)))


def _spare(views: dict[str, Inference], true: Floats, slots: Flags) -> dict[str, float | None]:
    """The largest of each, and each estimate's mean error over the slots."""
    figures: dict[str, float | None] = {"true": float(true[slots].max()) if slots.any() else None}
    for who, view in views.items():
        figures[who] = figures[f"{who}_mean_error"] = None
        if view.spare_mw is not None and (seen := slots & np.isfinite(view.spare_mw)).any():
            figures[who] = float(view.spare_mw[seen].max())
            figures[f"{who}_mean_error"] = float(np.abs(view.spare_mw - true)[seen].mean())
    return figures
