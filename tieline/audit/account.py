"""An audit in words."""

from collections.abc import Callable, Mapping
from typing import Any

from tieline_agent.devices.faults import show_energy, show_power

_MEANINGS = {
    "hello": "this microgrid's name, the cluster file's digest, its hours, and whether it is busy",
    "quantities": "imports in MW at the prices offered",
    "choices": "which trial payments it would accept for a change of imports",
    "quotation": "one price for the whole agreement",
    "switching": "whether it has any on/off state to choose",
    "status": "ok, unable or refused",
    "idle": "that it has no request in hand",
    "ack": "that the verdict is stored",
    "lost": "that it has lost track of the run",
}


def account(audit: Mapping[str, Any]) -> str:
    currency, found = audit["currency"], audit["cost_levels_found"]
    lines = [f"What left {audit['name']}"]
    for kind, sent in audit["sent"].items():
        lines.append(f"  {sent['frames']:>5} × {kind:<11}{sent['bytes']:>11,} B  {_MEANINGS[kind]}")
    for amount in audit["quotations"]:
        quote = (
            "any price, having no schedule alone" if amount is None else f"{amount:,.2f} {currency}"
        )
        lines.append(f"  Quoted for the whole agreement: {quote}.")
    if holes := audit["transcript_holes"]:
        lines.append(f"  INCOMPLETE: damaged stretches of the transcript ({holes}) are left out.")
    lines += [f"  OUTSIDE THE SCHEMA: {fault}" for fault in audit["schema_faults"]] or [
        "  Every frame sent fits the schema, which has no field for a cost, load or device.",
    ]
    load, stores = audit["net_load"], audit["storage"]
    lines.append(
        f"  The imports sent equal the net load exactly in {load['steps_seen_exactly']} of "
        f"{load['steps']} steps."
    )
    if stores and stores["power_seen_exactly"]:
        lines.append("  Some differ by exactly the power of a store.")
    lines += [
        f"  Received {audit['received']} frames, {audit['received_and_refused']} malformed.",
        "",
        f"{'What can be inferred':<44}{'true':>14}{'coordinator':>14}{'neighbour':>14}",
    ]
    error = {"true": 0.0, "coordinator": load["coordinator_mean_error_mw"]}
    lines += [
        _row("Highest net load", load["peak_mw"], _power),
        _row("  mean error over the hours", error, _power),
    ]
    if stores:
        lines += [
            _row("Power of the stores", stores["power_mw"], _power),
            _row("Usable size of the stores", stores["size_mwh"], _energy),
        ]
    money = "{:,.2f}".format
    for each in audit["marginal_costs"]:
        lines.append(_row(f"Cost of {each['generator']}, {currency}/MWh", each, money))
    lines.append(_row(f"Value of lost load, {currency}/MWh", audit["value_of_lost_load"], money))
    spare = audit["spare_capacity_mw"]
    errors = {who: spare[f"{who}_mean_error"] for who in found}
    lines += [
        _row("Most spare capacity within the lines", spare, _power),
        _row("  mean error over the hours", {"true": 0.0} | errors, _power),
        "",
        f"The coordinator finds {found['coordinator']} cost levels and a neighbour "
        f"{found['neighbour']}; each cost is shown with the nearest.",
        "A dash means not seen, and a blank not looked for. A cleverer onlooker may do better.",
        "To reveal less, set `disclosure` in microgrid.yaml.",
    ]
    return "\n".join(lines)


def _power(mw: float) -> str:
    return show_power(round(float(f"{mw:.3g}"), 6) + 0.0)


def _energy(mwh: float) -> str:
    return show_energy(float(f"{mwh:.3g}"))


def _row(title: str, values: Mapping[str, Any], show: Callable[[float], str]) -> str:
    """An onlooker for whom no estimate is tried has no cell."""
    cells = (values[who] for who in ("true", "coordinator", "neighbour") if who in values)
    return f"  {title:<42}" + "".join(
        f"{'-' if cell is None else show(cell):>14}" for cell in cells
    )
