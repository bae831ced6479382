"""One member's results: its devices, its balance and the figures in its summary."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tieline.verify.books import Books
from tieline.verify.devices import check_device
from tieline.verify.findings import Inspector
from tieline.verify.rows import Saved
from tieline_agent.devices.load.keys import LoadTier
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster


@dataclass(frozen=True)
class Member:
    site: Microgrid
    summary: dict[str, Any]
    saved: Saved
    imports: dict[str, Floats]
    """By neighbour, then by scenario and step; as are `prices`."""
    prices: dict[str, Floats]
    figures: dict[str, float]
    """Recomputed."""
    turnover: float
    """The size of the money involved, which tolerances are a share of."""


def check_member(
    folder: Path, site: Microgrid, cluster: Cluster, summary: dict[str, Any], check: Inspector
) -> Member:
    saved = Saved(folder, check)
    books = Books(saved, check, *np.zeros((3, *saved.is_own.shape)))
    equipment = [each for each in site.devices.values() if not isinstance(each, LoadTier)]
    for device in (*site.demands, *equipment):
        check_device(books, device)

    lines = [line.between for line in cluster.tie_lines if site.name in line.between]
    neighbours = [end for ends in lines for end in ends if end != site.name]
    imports = {name: saved.exchange(name, "import") for name in neighbours}
    prices = {name: saved.exchange(name, "price") for name in neighbours}
    saved.report_unread()
    mismatch = np.abs(books.surplus + sum(imports.values()))
    check.at_most("balance", "supply and demand differ", mismatch, 0)

    later = books.cost[0, check.timeline.kept_steps :].sum()
    costs, shed = books.cost.sum(axis=1) - later, books.unserved.sum(axis=1) * books.hours
    figures = {
        "expected_cost": float(saved.probability @ costs),
        "grid_connected_cost": float(costs[0]),
        "curtailed_mwh": float(shed[1:].sum()),
    }
    turnover = float(saved.probability @ np.abs(books.cost).sum(axis=1)) + 1e-3
    for key, value in figures.items():
        scale = len(shed) + value if key == "curtailed_mwh" else turnover
        check.same_figure("cost", key, summary.get(key), value, scale)
    return Member(site, summary, saved, imports, prices, figures, turnover)
