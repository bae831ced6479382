"""An audit in words."""

from collections.abc import Callable, Mapping
from typing import Any

from tieline_agent.devices.faults import show_energy, show_power

_WHO = ("true", "coordinator", "neighbour")
_MEANINGS = {
    "hello": "this microgrid's name, the cluster file's digest, its hours, and whether it is busy",
    "quantities": "imports in MW at the prices offered",
    "choices": "which trial payments it would accept for a change of imports",
    "quotation": "one price for the whole agreement",
    "switching": "whether it has any on/off state to choose",
    "introduction": "a public key for one attempt's masks",
    "tally": "imports, gains or losses, to be summed with its group's",
    "status": "ok, unable or refused",
    "idle": "that it has no request in hand",
    "ack": "that the verdict is stored",
    "lost": "that it has lost track of the run",
}


def account(audit: Mapping[str, Any]) -> str:
    currency, found = audit["currency"], audit["cost_levels_found"]
    lines = [f"What left {audit['name']}"]
    for kind, sent in audit["sent"].items():
        lines.append(f"  {sent['frames']:>5} × {kind:<12}{sent['bytes']:>10,} B  {_MEANINGS[kind]}")
    for amount in audit["quotations"]:
        quote = (
            "any price, having no schedule alone" if amount is None else f"{amount:,.2f} {currency}"
        )
        lines.append(f"  Quoted for the whole agreement: {quote}.")
    for amount in audit["quoted_gains"]:
        gain = "no schedule alone" if amount is None else f"a gain of {amount:,.2f} {currency}"
        lines.append(f"  Quoted without a mask, after paying at the agreed prices: {gain}.")
    for each in audit["requests_refused"]:
        when = f"round {each['round']} of attempt {each['attempt']}"
        lines.append(f"  Refused `{each['kind']}` in {when}. The agent's log says why.")
    if audit["bus"]:
        lines += _on_bus(audit["bus"])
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
    error = {"coordinator": load["coordinator_mean_error_mw"]}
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
        _row(
            "Most spare capacity within its links"
            if audit["bus"]
            else "Most spare capacity within the lines",
            spare,
            _power,
        ),
        _row("  mean error over the hours", errors, _power),
        "",
        f"The coordinator finds {found['coordinator']} cost levels and a neighbour "
        f"{found['neighbour']}; each cost is shown with the nearest.",
        "A dash means not seen, and a blank not looked for. A cleverer onlooker may do better.",
        "To reveal less, set `disclosure` in microgrid.yaml.",
    ]
    return "\n".join(lines)


def _on_bus(bus: Mapping[str, Any]) -> list[str]:
    lines = [f"  All {bus['tallies']} tallies are masked. Imports over tie lines never are."]
    if bus["tallies_unmasked"]:
        lines = [f"  NOT MASKED: {bus['tallies_unmasked']} of {bus['tallies']} tallies."]
    if bus["keys_unsigned"]:
        lines.append("  UNSIGNED KEYS: under --insecure, the coordinator can undo the masks.")
    if like := bus["resemblance"]:
        lines += [
            f"  {like['rows_beyond_chance']} of {bus['rows']} rows resemble the load more than "
            "chance allows.",
            f"  The strongest correlation is {like['strongest']:.2f}, and noise stays under "
            f"{like['strongest_by_chance']:.2f}. The mean is {like['mean']:.2f}, and that of noise "
            f"{like['mean_by_chance']:.2f}.",
        ]
    else:
        lines.append("  No row can be compared with the load, which must vary over 3 steps.")
    for group in bus["groups"]:
        who = f"without {', '.join(group['missing'])}" if group["missing"] else "the whole bus"
        lines.append(
            f"  From attempt {group['attempt']} the group has {len(group['members'])} members, "
            f"{who}.{' This site refused it.' * group['refused']}"
        )
    if any(group["missing"] for group in bus["groups"]):
        lines.append("  Sums with and without a member show its answers as their difference.")
    return lines


def _power(mw: float) -> str:
    return show_power(round(float(f"{mw:.3g}"), 6) + 0.0)


def _energy(mwh: float) -> str:
    return show_energy(float(f"{mwh:.3g}"))


def _row(title: str, values: Mapping[str, Any], show: Callable[[float], str]) -> str:
    """A column that `values` lacks is blank."""
    cells = {who: "-" if values[who] is None else show(values[who]) for who in values.keys() & _WHO}
    return (f"  {title:<42}" + "".join(f"{cells.get(who, ''):>14}" for who in _WHO)).rstrip()
