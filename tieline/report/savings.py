"""The saving against going alone, and the part that is not money, for a page or a terminal."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from tieline.report.amounts import Units, listed

Figures: TypeAlias = Mapping[str, Any]
"""The cost and curtailment keys of a summary, for one member or for all."""

LEAST_MONEY = 0.005


def saving(figures: Figures) -> float | None:
    if figures["cost_alone"] is None or figures["payment"] is None:
        return None
    return float(figures["cost_alone"] - figures["expected_cost"] - figures["payment"])


def lost_load_sentences(members: Mapping[str, Figures], units: Units) -> list[str]:
    """How much of the members' saving is not money."""
    parts = {name: each.get("lost_load_saving", 0.0) for name, each in members.items()}
    savings = [saving(each) for each in members.values()]
    if None in savings or (value := sum(parts.values())) < LEAST_MONEY:
        return []
    names = sorted(filter(parts.get, parts), key=lambda name: -parts[name])
    rest = sum(filter(None, savings)) - value
    return [
        f"The saving counts {units.money(value)} that is not money, but the value put on load "
        f"that {listed(names)} would leave unserved alone.",
        f"Without it, the cost is {units.money(abs(rest))} {'lower' if rest > 0 else 'higher'} "
        "than alone, with that load served.",
    ]
