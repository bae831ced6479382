"""A lower bound on the pooled optimum, from the bounds in the agents' own folders."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.storage.files import BOUND_FILE, read_json


def lower_bound(folder: Path, cluster: Cluster) -> float | None:
    files = [read_json(folder / name / BOUND_FILE) for name in cluster.microgrids]
    rows = [np.array(each["prices_per_mwh"], dtype=float) for each in files]
    return combine(cluster, [each["bound"] for each in files], rows)


def combine(
    cluster: Cluster, bounds: Sequence[float | None], rows: Sequence[Floats]
) -> float | None:
    """Lagrangian duality: valid for any prices. Each member has a row, for its lines and its bus.

    Each member's bound includes paying its own prices for imports, so the most that the lines
    and buses could earn between those prices is taken off.
    """
    known = [bound for bound in bounds if bound is not None]
    if len(known) < len(bounds):
        return None
    timeline = Timeline.of(cluster)
    network = Network.of(cluster, timeline)
    own, worth = dict(zip(cluster.microgrids, rows, strict=True)), 0.0
    for bus in cluster.buses:
        feeder = Feeder(bus, timeline)
        shared = [own[name][len(own[name]) - len(feeder.places) :] for name in bus.members]
        if np.ptp(shared, axis=0).any():  # a member was left out
            return None
        at = np.flatnonzero(shared[0])
        sums = feeder.bounds_of(bus.members)[(shared[0][at] > 0).astype(int), at]
        worth += float(sums * shared[0][at] @ timeline.slot_hours[feeder.places[at]])
    slots = len(timeline.exchange_slots)
    prices = np.array([own[n][:slots] if network.lines_of(n) else np.zeros(slots) for n in own])
    first, second = (np.maximum(sign * network.incidence.T, 0) @ prices for sign in (-1, 1))
    forward = ((second - network.fees) * network.delivery - first) * network.highest
    backward = ((first - network.fees) * network.delivery - second) * -network.lowest
    earned = np.maximum(np.maximum(forward, backward), 0).sum(axis=0)
    bound = sum(known) - worth - float(earned @ timeline.exchange_hours)
    return bound if math.isfinite(bound) else None
