"""One member's results: its devices, its balance and the figures in its summary."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tieline.verify.books import Books
from tieline.verify.devices import check_device
from tieline.verify.devices.storage import check_stores_together
from tieline.verify.findings import Inspector
from tieline.verify.foresight import check_unknown_duration
from tieline.verify.going_without import check_least_loss
from tieline.verify.rows import Saved
from tieline.verify.scenarios import check_scenarios
from tieline_agent.devices.load.keys import LoadTier
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.lines import TieLine
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE

KNOWN_RULES = (1, 2)


@dataclass(frozen=True)
class Member:
    site: Microgrid
    summary: dict[str, Any]
    rules: int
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
    rules = _rules_of(summary, folder)
    saved = Saved(folder, site.name, check)
    books = Books(site, rules, saved, check)
    equipment = [each for each in site.devices.values() if not isinstance(each, LoadTier)]
    for device in (*site.demands, *equipment):
        check_device(books, device)

    neighbours = lines_of(site.name, cluster)
    imports = {name: saved.exchange(name, "import") for name in neighbours}
    prices = {name: saved.exchange(name, "price") for name in neighbours}
    saved.report_unread()
    for name, line in neighbours.items():
        books.cost += line.fee * np.maximum(imports[name], 0) * books.hours
    mismatch = np.abs(books.surplus + sum(imports.values()))
    check.at_most("balance", "supply and demand differ", mismatch, 0)
    if rules > 1:
        check_scenarios(folder, check)
        check_stores_together(books)
        check_unknown_duration(books)
        check_least_loss(books, sum(imports.values(), np.zeros_like(mismatch))[0])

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
    return Member(site, summary, rules, saved, imports, prices, figures, turnover)


def lines_of(member: str, cluster: Cluster) -> dict[str, TieLine]:
    """By the neighbour at the far end."""
    own = [line for line in cluster.tie_lines if member in line.between]
    return {end: line for line in own for end in line.between if end != member}


def _rules_of(summary: dict[str, Any], folder: Path) -> int:
    rules = summary.get("rules", 1)
    if type(rules) is not int or rules not in KNOWN_RULES:
        cause = f"these results were made under rules {rules!r}, which this release does not know."
        fix = "Verify them with the release that made them, or restore the file."
        raise InputError(Problem(str(folder / SUMMARY_FILE), cause, fix))
    return rules
