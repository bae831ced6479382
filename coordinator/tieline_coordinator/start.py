"""An earlier agreement, read from a coordinator's results, for a negotiation to start from."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from tieline_coordinator.method.market import Point
from tieline_coordinator.results import EXCHANGES_FILE, PRICES_FILE
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.messages.fields import MAX_MAGNITUDE
from tieline_protocol.storage.files import SUMMARY_FILE, read_csv, read_json
from tieline_protocol.transport.keys import COORDINATOR

_FIX = "Give the results of a negotiation of this cluster, or leave out --start-from."

Names = tuple[str, ...]
Series = dict[tuple[int, int], float]
"""By scenario and step."""


def read_start(results: Path, cluster: Cluster, method: str) -> Point:
    """`results` is an earlier `--out`, or the coordinator's folder in it. Its date is ignored."""
    if method != "negotiate":
        cause = "only `negotiate` starts from an earlier agreement."
        raise InputError(Problem("--start-from", cause, "Leave out --method."))
    folder, summary = _find(results)
    timeline = Timeline.of(cluster)
    network = Network.of(cluster, timeline)
    try:
        if misfit := _misfit(summary, cluster, timeline):
            raise InputError(Problem(str(folder), misfit, _FIX))
        begins = datetime.fromisoformat(summary["horizon"]["start"])
    except (LookupError, TypeError, ValueError):
        cause = "this summary is incomplete or damaged."
        raise InputError(Problem(str(folder / SUMMARY_FILE), cause, "Restore the file.")) from None

    def table(file: str, keys: Names, column: str, wanted: Sequence[Names]) -> Floats:
        found = _read(folder / file, keys, column, begins, timeline.step_hours)
        return _arranged(found, wanted, timeline, folder / file)

    earlier = {tuple(ends) for ends in summary["tie_lines"]}
    lines = [ends if ends in earlier else ends[::-1] for ends in network.lines]
    signs = np.array([1.0 if ends in earlier else -1.0 for ends in network.lines])[:, None]
    flows = signs * table(EXCHANGES_FILE, ("from", "to"), "flow_mw", lines)
    if (folder / PRICES_FILE).exists():
        members = [(name,) for name in network.members]
        return Point(flows, table(PRICES_FILE, ("member",), "price_per_mwh", members))
    # The first release and `subgradient` keep only the lines' prices.
    ends = np.abs(network.incidence)
    prices = ends @ table(EXCHANGES_FILE, ("from", "to"), "price_per_mwh", lines)
    return Point(flows, prices / np.maximum(ends.sum(axis=1, keepdims=True), 1))


def _find(results: Path) -> tuple[Path, dict[str, Any]]:
    folder = results / COORDINATOR if (results / COORDINATOR).is_dir() else results
    if not (folder / SUMMARY_FILE).is_file():
        raise InputError(Problem(str(folder), "holds no finished run.", _FIX))
    summary = read_json(folder / SUMMARY_FILE)
    if isinstance(days := summary.get("days"), list) and days:
        fix = f"Give one day's folder, such as {folder / str(days[-1])}."
        raise InputError(Problem(str(folder), "holds several days.", fix))
    if "tie_lines" not in summary:
        cause = "holds no coordinator's results, so it has no prices to start from."
        raise InputError(Problem(str(folder), cause, _FIX))
    return folder, summary


def _misfit(summary: Mapping[str, Any], cluster: Cluster, timeline: Timeline) -> str | None:
    if odd := set(summary["members"]) ^ set(cluster.microgrids):
        return f"{min(odd)} is a member in only one of these results and the cluster file."
    earlier = {tuple(sorted(ends)) for ends in summary["tie_lines"]}
    if lines := earlier ^ {tuple(sorted(line.between)) for line in cluster.tie_lines}:
        ends = " and ".join(min(lines))
        return f"a line joins {ends} in only one of these results and the cluster file."
    if summary["currency"] != cluster.currency:
        return f"these results are in {summary['currency']}, not in {cluster.currency}."
    if not math.isclose(step := summary["horizon"]["step_hours"], timeline.step_hours):
        return f"these results have steps of {step:g} h, not of {timeline.step_hours:g} h."
    return None


def _read(
    path: Path, keys: Names, column: str, begins: datetime, step_hours: float
) -> dict[Names, Series]:
    found: dict[Names, Series] = {}
    rows = read_csv(path, ("scenario", "time", column, *keys))
    for line, (scenario, stamp, cell, *names) in enumerate(rows, start=2):
        try:
            hours = (datetime.fromisoformat(stamp) - begins).total_seconds() / 3600
            slot, value = (int(scenario), round(hours / step_hours)), float(cell)
        except (TypeError, ValueError):
            value = math.nan
        if not abs(value) <= MAX_MAGNITUDE:
            cause = f"the row's scenario, time or {column} cannot be read."
            raise InputError(Problem(f"{path}:{line}", cause, "Restore the file."))
        found.setdefault(tuple(names), {})[slot] = value
    return found


def _arranged(
    found: Mapping[Names, Series], wanted: Sequence[Names], timeline: Timeline, path: Path
) -> Floats:
    slots = timeline.exchange_slots
    for names in wanted:
        if odd := found.get(names, {}).keys() ^ set(slots):
            scenario, step = min(odd)
            cause = (
                f"step {step} of scenario {scenario} is traded in only one of these results and "
                "the cluster file. Their horizons, outages or `exchange` differ."
            )
            raise InputError(Problem(str(path), cause, _FIX))
    values = [found[names][slot] for names in wanted for slot in slots]
    return np.array(values, dtype=float).reshape(len(wanted), len(slots))
