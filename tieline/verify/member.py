"""One member's results: its devices, its balance and the figures in its summary."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tieline.verify.books import Books
from tieline.verify.devices import check_device
from tieline.verify.devices.storage import check_stores_together
from tieline.verify.findings import MONEY_SHARE, SAVED_MW, Inspector
from tieline.verify.foresight import check_unknown_duration
from tieline.verify.going_without import check_least_loss
from tieline.verify.rows import Allowance, Saved
from tieline.verify.scenarios import check_scenarios
from tieline.verify.shares import as_if_alone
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
    """By neighbour or bus, then by scenario and step; as are `prices`."""
    prices: dict[str, Floats]
    bought: Floats
    """From the utility, by scenario and step."""
    allowance: Allowance | None
    """None unless its bus has a limit."""
    figures: dict[str, float]
    """Recomputed."""
    turnover: float
    """The size of the money involved, which tolerances are a share of."""
    least_scale: float
    """The part of that which stands for the rounding of the saved powers."""

    def expected(self, hourly: Floats) -> float:
        """The sum of a rate over the steps, weighted over the scenarios."""
        return float(self.saved.probability @ hourly.sum(axis=1)) * self.saved.step_hours


def check_member(
    folder: Path, site: Microgrid, cluster: Cluster, summary: dict[str, Any], check: Inspector
) -> Member:
    rules = _rules_of(summary, folder)
    saved = Saved(folder, site.name, check)
    bus = cluster.bus_of(site.name)
    books = Books(as_if_alone(site, bus, check.timeline), rules, saved, check)
    equipment = [each for each in site.devices.values() if not isinstance(each, LoadTier)]
    for device in (*site.demands, *equipment):
        check_device(books, device)

    fees = {name: line.fee for name, line in lines_of(site.name, cluster).items()}
    fees |= {bus.name: bus.fee} if bus else {}
    imports = {name: saved.exchange(name, "import") for name in fees}
    prices = {name: saved.exchange(name, "price") for name in fees}
    bought = saved.values("utility", "utility", "import") if site.grid else 0 * books.cost
    allowance = saved.allowance(bus) if bus else None
    saved.report_unread()
    for name, fee in fees.items():
        books.cost += fee * np.maximum(imports[name], 0) * books.hours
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
    dearest = max(site.value_of_lost_load, float(site.grid.price.max()) if site.grid else 0.0)
    least = SAVED_MW * check.timeline.steps * books.hours * dearest / MONEY_SHARE
    turnover = float(saved.probability @ np.abs(books.cost).sum(axis=1)) + max(least, 1e-3)
    for key, value in figures.items():
        scale = len(shed) + value if key == "curtailed_mwh" else turnover
        check.same_figure("cost", key, summary.get(key), value, scale)
    return Member(
        site, summary, rules, saved, imports, prices, bought, allowance, figures, turnover, least
    )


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
