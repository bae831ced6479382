"""An earlier agreement, read from a coordinator's results, for a negotiation to start from."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from tieline_coordinator.method.market import BusPoint, Point
from tieline_coordinator.results import BUSES_FILE, EXCHANGES_FILE, PRICES_FILE
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Slot, Timeline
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
        return _arranged(found, wanted, timeline.exchange_slots, folder / file)

    earlier = {tuple(ends) for ends in summary["tie_lines"]}
    lines = [ends if ends in earlier else ends[::-1] for ends in network.lines]
    signs = np.array([1.0 if ends in earlier else -1.0 for ends in network.lines])[:, None]
    flows = signs * table(EXCHANGES_FILE, ("from", "to"), "flow_mw", lines)
    if (folder / PRICES_FILE).exists():
        has_price = [bool(network.lines_of(n)) or not cluster.bus_of(n) for n in network.members]
        members = [(name,) for name in compress(network.members, has_price)]
        prices = np.zeros((len(has_price), len(timeline.exchange_slots)))
        prices[has_price] = table(PRICES_FILE, ("member",), "price_per_mwh", members)
        if not cluster.buses:
            return Point(flows, prices)
        return BusPoint(flows, prices, _bus_prices(folder / BUSES_FILE, cluster, timeline, begins))
    # The first release and `subgradient` keep only the lines' prices.
    ends = np.abs(network.incidence)
    prices = ends @ table(EXCHANGES_FILE, ("from", "to"), "price_per_mwh", lines)
    return Point(flows, prices / np.maximum(ends.sum(axis=1, keepdims=True), 1))


def _bus_prices(
    path: Path, cluster: Cluster, timeline: Timeline, begins: datetime
) -> dict[str, Floats]:
    """An empty cell is no price."""
    whole, at_limit = (
        _read(path, ("bus",), column, begins, timeline.step_hours, if_empty="0")
        for column in ("price_per_mwh", "limit_price_per_mwh")
    )
    found = {}
    for bus in cluster.buses:
        feeder, names = Feeder(bus, timeline), [(bus.name,)]
        energy, limit = (_arranged(e, names, timeline.slots, path)[0] for e in (whole, at_limit))
        limit *= feeder.has_limit
        is_traded = np.arange(len(feeder.places)) < feeder.traded.stop
        found[bus.name] = np.where(is_traded, (energy - limit)[feeder.places], limit[feeder.places])
    return found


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
    seats = {(bus, name) for bus, names in summary.get("buses", {}).items() for name in names}
    if moved := seats ^ {(bus.name, name) for bus in cluster.buses for name in bus.members}:
        bus, name = min(moved)
        return f"{name} is on the bus {bus} in only one of these results and the cluster file."
    if summary["currency"] != cluster.currency:
        return f"these results are in {summary['currency']}, not in {cluster.currency}."
    if not math.isclose(step := summary["horizon"]["step_hours"], timeline.step_hours):
        return f"these results have steps of {step:g} h, not of {timeline.step_hours:g} h."
    return None


def _read(
    path: Path, keys: Names, column: str, begins: datetime, step_hours: float, if_empty: str = ""
) -> dict[Names, Series]:
    found: dict[Names, Series] = {}
    rows = read_csv(path, ("scenario", "time", column, *keys))
    for line, (scenario, stamp, cell, *names) in enumerate(rows, start=2):
        try:
            hours = (datetime.fromisoformat(stamp) - begins).total_seconds() / 3600
            slot, value = (int(scenario), round(hours / step_hours)), float(cell or if_empty)
        except (TypeError, ValueError):
            value = math.nan
        if not abs(value) <= MAX_MAGNITUDE:
            cause = f"the row's scenario, time or {column} cannot be read."
            raise InputError(Problem(f"{path}:{line}", cause, "Restore the file."))
        found.setdefault(tuple(names), {})[slot] = value
    return found


def _arranged(
    found: Mapping[Names, Series], wanted: Sequence[Names], slots: list[Slot], path: Path
) -> Floats:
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
