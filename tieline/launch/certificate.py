"""A lower bound on the pooled optimum, from the bounds in the agents' own folders."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.storage.files import BOUND_FILE, read_json


def lower_bound(folder: Path, cluster: Cluster) -> float | None:
    files = [read_json(folder / name / BOUND_FILE) for name in cluster.microgrids]
    prices = np.array([each["prices_per_mwh"] for each in files], dtype=float)
    return combine(cluster, [each["bound"] for each in files], prices)


def combine(cluster: Cluster, bounds: Sequence[float | None], prices: Floats) -> float | None:
    """Lagrangian duality: valid for any prices, by member and slot.

    Each member's bound includes paying its own prices for imports, so the most that the lines
    could earn between those prices is taken off.
    """
    known = [bound for bound in bounds if bound is not None]
    if len(known) < len(bounds):
        return None
    timeline = Timeline.of(cluster)
    network = Network.of(cluster, timeline)
    first, second = (np.maximum(sign * network.incidence.T, 0) @ prices for sign in (-1, 1))
    forward = ((second - network.fees) * network.delivery - first) * network.highest
    backward = ((first - network.fees) * network.delivery - second) * -network.lowest
    earned = np.maximum(np.maximum(forward, backward), 0).sum(axis=0)
    return sum(known) - float(earned @ timeline.exchange_hours)
