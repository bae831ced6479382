"""What a page says first: whether the schedule holds, what it saves and what it sheds."""

from collections.abc import Callable, Mapping
from typing import Any

from tieline.report.amounts import MOST_WARNINGS, NOTICEABLE, Units, listed
from tieline.report.pages import Figure
from tieline.report.savings import LEAST_MONEY, Figures, saving

OWNER_WARNINGS = {
    "not_converged": "Not agreed: the exchanges do not balance. Do not run this schedule.",
    "unconfirmed": "Unconfirmed: the closing agreement may or may not have taken effect. "
    "Ask the coordinator's operator before you rely on a neighbour.",
    "degraded": "Degraded: a member was left out, so it exchanges nothing.",
}
_SUMMED = ("expected_cost", "grid_connected_cost", "payment", "cost_alone")


def total(members: Mapping[str, Figures]) -> dict[str, float | None]:
    keys = (*_SUMMED, "curtailed_mwh", "curtailed_alone_mwh")
    columns = {key: [each[key] for each in members.values()] for key in keys}
    return {key: None if None in column else sum(column) for key, column in columns.items()}


def cost_sentence(who: str, figures: Figures, units: Units, *, is_compared: bool) -> str:
    cost = units.money(figures["expected_cost"] + (figures["payment"] or 0))
    if not is_compared or (saved := saving(figures)) is None:
        return f"{who} can expect a cost of {cost}."
    if abs(saved) < LEAST_MONEY:
        return f"{who} can expect a cost of {cost}, the same as going alone."
    alone = figures["cost_alone"]
    share = f" ({abs(saved) / alone:.1%})" if alone > abs(saved) else ""
    verb = "saves" if saved > 0 else "loses"
    return f"{who} {verb} {units.money(abs(saved))}{share} against going alone."


def shedding_sentence(figures: Figures, units: Units, *, is_compared: bool) -> str:
    shed, alone = figures["curtailed_mwh"], figures["curtailed_alone_mwh"]
    if is_compared and alone is not None and abs(alone - shed) > NOTICEABLE:
        way = "falls" if shed < alone else "rises"
        change = f"from {units.energy(alone)} to {units.energy(shed)}"
        counted = " The costs include the value put on it."
        return f"Load shed, summed over the outages studied, {way} {change}.{counted}"
    if shed <= NOTICEABLE:
        return "No load is shed in any outage studied."
    return f"Load shed, summed over the outages studied, is {units.energy(shed)}."


def key_figures(
    figures: Figures, units: Units, *, is_compared: bool, has_outages: bool
) -> list[Figure]:
    def alone(key: str, show: Callable[[float], str]) -> str:
        return f"alone: {show(figures[key])}" if is_compared and figures[key] is not None else ""

    cost = units.money(figures["expected_cost"] + (figures["payment"] or 0))
    has_payment = abs(figures["payment"] or 0) >= LEAST_MONEY
    label = "Expected cost, after payments" if has_payment else "Expected cost"
    shown = [Figure(label, cost, alone("cost_alone", units.money))]
    if has_outages:
        shed, calm = units.energy(figures["curtailed_mwh"]), figures["grid_connected_cost"]
        shown += [
            Figure("Load shed in outages", shed, alone("curtailed_alone_mwh", units.energy)),
            Figure("Cost with no outage", units.money(calm), "before payments"),
        ]
    return shown


def cluster_warnings(summary: Mapping[str, Any]) -> list[str]:
    warnings = []
    if summary["status"] == "not_converged":
        warnings.append(
            f"Not agreed: a line or bus is off by up to {summary['max_imbalance_mw']:.3g} MW, "
            "so these schedules cannot be run together."
        )
    if summary["left_out"]:
        warnings.append(
            f"Degraded: {listed(list(summary['left_out']))} left out of every exchange."
        )
    if cancelled := summary.get("cancelled"):
        # Late, so that an agent which writes its own page loads nothing of the coordinator.
        from tieline_coordinator.method.settlement import explain_cancellations

        warnings += explain_cancellations(cancelled)
    if summary["time_limit_reached"]:
        warnings.append("The time limit ended the search. A longer run may find a cheaper plan.")
    return warnings


def unserved_warnings(members: Mapping[str, Figures], units: Units) -> list[str]:
    short = {
        name: unserved
        for name, figures in members.items()
        if (unserved := figures["unserved_outside_outage_mwh"]) > NOTICEABLE
    }
    if len(short) > MOST_WARNINGS:
        who, mwh = listed(sorted(short, key=lambda name: -short[name])), sum(short.values())
        return [f"{who} leave {units.energy(mwh)} of load unserved outside any outage."]
    return [
        f"{name} leaves {units.energy(mwh)} of load unserved outside any outage."
        for name, mwh in short.items()
    ]
