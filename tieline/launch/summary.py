"""`summary.json` of a whole run, gathered from the parties' own result folders."""

import time
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tieline.launch.certificate import lower_bound
from tieline.launch.options import RunOptions
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.storage.files import SUMMARY_FILE, read_csv, read_json
from tieline_protocol.transport.keys import COORDINATOR

TOTALS = ("expected_cost", "grid_connected_cost", "curtailed_mwh")
MEMBER_KEYS = (
    *TOTALS,
    "payment",
    "cost_alone",
    "curtailed_alone_mwh",
    "expected_unserved_mwh",
    "unserved_outside_outage_mwh",
)

Events = Mapping[str, Mapping[str, Any]]
"""A party's latest event of each name."""


def gather(
    folder: Path, cluster: Cluster, options: RunOptions, parties: Mapping[str, Events], began: float
) -> dict[str, Any]:
    members = {name: read_json(folder / name / SUMMARY_FILE) for name in cluster.microgrids}
    public = read_json(folder / COORDINATOR / SUMMARY_FILE) if options.is_negotiated else {}
    totals = {key: sum(each[key] for each in members.values()) for key in TOTALS}
    summary = {
        "study": cluster.name,
        "method": options.method,
        "status": public.get("status", "agreed"),
        "currency": cluster.currency,
        "horizon": members[cluster.microgrids[0]]["horizon"],
        **totals,
        "max_imbalance_mw": _imbalance(folder, cluster),
        "rounds": public.get("rounds", 0),
        "seconds": time.monotonic() - began,
        "left_out": public.get("left_out", {}),
        "cancelled": public.get("cancelled", {}),
        "time_limit_reached": any("time_limit" in events for events in parties.values()),
        "microgrids": {
            name: {key: each[key] for key in (*MEMBER_KEYS, "status")}
            | {"lost_load_saving": each.get("lost_load_saving", 0.0)}
            for name, each in members.items()
        },
        "effort": {"bytes": public.get("bytes", 0), **_effort(parties)},
    }
    if options.certify:
        summary |= _gap(lower_bound(folder, cluster), members)
    elif options.method == "central" and (stop := parties["central"].get("time_limit")):
        summary |= _gap(stop["bound"], members)
    return summary


def _gap(bound: float | None, members: Mapping[str, Mapping[str, Any]]) -> dict[str, float | None]:
    """`bound` includes the look-ahead, which the members' costs do not."""
    if bound is None:
        return {"lower_bound": None, "gap": None}
    cost = sum(each["expected_cost"] for each in members.values())
    bound -= sum(each["look_ahead_cost"] for each in members.values())
    return {"lower_bound": bound, "gap": (cost - bound) / abs(cost) if cost else None}


def _imbalance(folder: Path, cluster: Cluster) -> float:
    """In terms of what is sent, so a line's loss is no imbalance."""
    losses = {frozenset(line.between): line.loss for line in cluster.tie_lines}
    sums: dict[tuple[str, ...], float] = defaultdict(float)
    for name in cluster.microgrids:
        rows = read_csv(
            folder / name / "exchanges.csv", ("scenario", "time", "neighbour", "import_mw")
        )
        for scenario, stamp, neighbour, power in rows:
            if (loss := losses.get(frozenset((name, neighbour)))) is None:  # a bus
                sums[scenario, stamp, neighbour] += float(power)
                continue
            sent = float(power) / (1 - loss) if float(power) > 0 else float(power)
            sums[scenario, stamp, *sorted((name, neighbour))] += sent
    return max(map(abs, sums.values()), default=0.0)


def _effort(parties: Mapping[str, Events]) -> dict[str, Any]:
    """The critical path is CPU time with a host per party: in each round, the slowest agent's."""
    efforts = {name: events["effort"] for name, events in parties.items()}
    slowest: dict[str, float] = defaultdict(float)
    outside_rounds = coordinating = 0.0
    for name, effort in efforts.items():
        for turn, seconds in effort["answer_seconds"].items():
            slowest[turn] = max(slowest[turn], seconds)
        if name != COORDINATOR:
            own = effort["cpu_seconds"] - sum(effort["answer_seconds"].values())
            outside_rounds = max(outside_rounds, own + effort["warm_up_seconds"])
        else:
            coordinating = effort["cpu_seconds"] + effort["warm_up_seconds"]
    return {
        "critical_path_seconds": sum(slowest.values()) + outside_rounds + coordinating,
        "processes": {
            name: {key: effort[key] for key in ("cpu_seconds", "peak_memory_mb")}
            for name, effort in efforts.items()
        },
    }
