"""The closing table: what each microgrid pays and sheds."""

import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tieline.report.amounts import MOST_WARNINGS, Units, listed
from tieline.report.savings import lost_load_sentences
from tieline_coordinator.method.settlement import explain_cancellations
from tieline_coordinator.status import out_of_time

# Less than this is solver tolerance, and would print as zero in any unit.
NOTICEABLE_MWH = 5e-6
# Less than this would lose its digits in MWh.
SLIGHT_MWH = 0.1
# So many members fit on a terminal, with the total below them.
MOST_ROWS = 20

_STATUS = {
    "agreed": "agreed. Every exchange balances.",
    "degraded": "degraded. Left out of every exchange: {left_out}.",
    "not_converged": "not_converged. A line or bus is off by up to {imbalance:.3g} MW, so these "
    "schedules cannot be run together.",
}
_MONEY_COLUMNS = {
    "expected_cost": "Expected cost",
    "grid_connected_cost": "Cost without outage",
    "payment": "Payment",
    "cost_alone": "Cost alone",
}


def closing_table(summary: Mapping[str, Any], folder: Path) -> str:
    members: dict[str, dict[str, Any]] = summary["microgrids"]
    status = _STATUS[summary["status"]].format(
        left_out=listed(list(summary["left_out"]), MOST_ROWS), imbalance=summary["max_imbalance_mw"]
    )
    if late := out_of_time(summary.get("cancelled", {})):
        when = " on one day or more" if "days" in summary else ""
        status = f"{late}{when}." + ("" if summary["status"] == "agreed" else f" Also {status}")
    if summary["method"] == "alone":
        status = "each microgrid alone, with no exchange."
    rounds = f"{summary['rounds']} rounds, " if summary["rounds"] else ""
    limited = ", ended by the time limit" if summary["time_limit_reached"] else ""
    is_in_outages = any(each["curtailed_mwh"] > NOTICEABLE_MWH for each in members.values())
    shed = "curtailed_mwh" if is_in_outages else "unserved_outside_outage_mwh"
    shown = {name: each | {"shed_mwh": each[shed]} for name, each in members.items()}
    is_settled = summary["status"] != "not_converged"
    lines = [
        f"{summary['study']}: {status}",
        "",
        *_aligned(_cells(shown, summary["currency"])),
        "",
        *["Load shed is summed over all outage scenarios, without their weights."] * is_in_outages,
        *lost_load_sentences(members, Units(summary["currency"])) * is_settled,
        *[f"The report lists all {len(members)} members."] * (len(members) > MOST_ROWS),
        *_unserved(members),
        *(f"WARNING: {each}" for each in explain_cancellations(summary.get("cancelled", {}))),
        *_certificate(summary),
        f"{summary['method']}: {rounds}{summary['seconds']:.1f} s{limited}. Results: {folder}",
    ]
    return "\n".join(lines)


def _unserved(members: Mapping[str, Mapping[str, Any]]) -> list[str]:
    short = {name: each["unserved_outside_outage_mwh"] for name, each in members.items()}
    names = [name for name, mwh in short.items() if mwh > NOTICEABLE_MWH]
    parts = [f"{name} leaves {_energy(short[name])}" for name in names]
    if len(names) > MOST_WARNINGS:
        names.sort(key=lambda name: -short[name])
        parts = [f"{listed(names)} leave {_energy(sum(short.values()))}"]
    return [f"WARNING: {each} of load unserved OUTSIDE any outage." for each in parts]


def _shortened(
    members: Mapping[str, Mapping[str, Any]], keys: list[str]
) -> Mapping[str, Mapping[str, Any]]:
    """Of many members, those that shed or pay most, and the rest as one."""
    if len(members) <= MOST_ROWS:
        return members

    def size(name: str) -> tuple[float, float]:
        own = members[name]
        return round(own["shed_mwh"] / NOTICEABLE_MWH), abs(own["expected_cost"])

    largest = sorted(members, key=size, reverse=True)[: MOST_ROWS // 2]
    rest = [each for name, each in members.items() if name not in largest]
    others = {key: sum(each[key] for each in rest) for key in keys}
    # No member's name can begin with a dot.
    return {name: members[name] for name in largest} | {f"... {len(rest)} others": others}


def _certificate(summary: Mapping[str, Any]) -> list[str]:
    if "lower_bound" not in summary:
        return []
    if summary["lower_bound"] is None and summary["method"] == "central":
        return ["No lower bound: time ran out before one was proven."]
    if summary["lower_bound"] is None:
        return ["No lower bound: an agent's model is too large to bound in the time allowed."]
    gap = "" if summary["gap"] is None else f", so this one is within {summary['gap']:.3%}"
    return [f"No schedule costs less than {summary['lower_bound']:,.2f}{gap}."]


def _cells(members: Mapping[str, Mapping[str, Any]], currency: str) -> list[list[str]]:
    money = [
        key for key in _MONEY_COLUMNS if all(each.get(key) is not None for each in members.values())
    ]
    keys = [*money, "shed_mwh"]
    total = {key: sum(each[key] for each in members.values()) for key in keys}
    sheds = [each["shed_mwh"] for each in members.values()]
    is_slight = any(NOTICEABLE_MWH < mwh < SLIGHT_MWH for mwh in sheds)
    unit, factor = _energy_unit(0.0 if is_slight else total["shed_mwh"])
    scales = [1.0] * len(money) + [factor]
    rows = [
        [name, *(f"{each[key] * scale:z,.2f}" for key, scale in zip(keys, scales, strict=True))]
        for name, each in [*_shortened(members, keys).items(), ("Total", total)]
    ]
    titles = ["Microgrid", *(_MONEY_COLUMNS[key] for key in money), "Load shed"]
    return [titles, ["", *[currency] * len(money), unit], *rows]


def _aligned(cells: list[list[str]]) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for name, *numbers in cells:
        gaps = [width - _width(cell) + 2 for cell, width in zip(numbers, widths[1:], strict=True)]
        padded = (" " * gap + cell for gap, cell in zip(gaps, numbers, strict=True))
        lines.append(name + " " * (widths[0] - _width(name)) + "".join(padded))
    rule = "-" * _width(lines[0])
    return [*lines[:2], rule, *lines[2:-1], rule, lines[-1]]


def _width(text: str) -> int:
    letters = [letter for letter in text if not unicodedata.combining(letter)]
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in letters)


def _energy_unit(mwh: float) -> tuple[str, float]:
    return ("kWh", 1000.0) if mwh < 1 else ("MWh", 1.0)


def _energy(mwh: float) -> str:
    unit, factor = _energy_unit(mwh)
    return f"{mwh * factor:,.2f} {unit}"
