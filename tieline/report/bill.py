"""An owner's statement for a month, and the page that lists everyone's."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

from tieline.report import REPORT_FILE
from tieline.report.amounts import NOTICEABLE, Units, listed, number
from tieline.report.pages import Figure, Link, Table, link, render

_RULE = (
    "On a bus, what is shared in a step is the lesser of the members' metered surplus and need, "
    "split pro rata. On a tie line it is the agreed flow. Side payments are for room under a "
    "shared limit, and for making whole whoever a plan would leave worse off. A positive amount is "
    "paid."
)


def statement_page(bill: Mapping[str, Any]) -> str:
    units, due = _units(bill, [bill]), bill["amount_due"]
    items: list[list[str | Link]] = [
        [name, *_cells(own, units, ("payment", "fees")), number(own["payment"] + own["fees"])]
        for name, own in bill["links"].items()
    ]
    if side := bill["side_payments"]:
        items.append(["Side payments", "", "", number(side), "", number(side)])
    total = ["Total", *_cells(bill, units, ("payment", "fees", "amount_due"))]
    days = [[day, *_cells(own, units, ("amount_due",))] for day, own in bill["days"].items()]
    by_day = Table(["Day", "Bought", "Sold", "Due"], _units_row(units, 1), days)
    return render(
        "tables.html",
        title=f"{bill['owner']}: statement for {_month(bill)}",
        subtitle=f"{bill['study']}. {_coverage(bill, bill['metered_steps'])}",
        warnings=list(_warnings({bill["owner"]: bill}, units)),
        headline=[
            f"{bill['owner']} {'pays' if due >= 0 else 'receives'} {units.money(abs(due))}.",
            f"That {'includes' if due >= 0 else 'is after'} {units.money(bill['fees'])} in fees.",
        ],
        figures=[
            Figure("Bought", units.energy(bill["bought_mwh"]), "from neighbours"),
            Figure("Sold", units.energy(bill["sold_mwh"]), "to neighbours"),
            Figure(
                "Left to the utility",
                units.money(bill["utility_cost"]),
                f"{units.energy(bill['utility_import_mwh'])} in and "
                f"{units.energy(bill['utility_export_mwh'])} out; not part of this bill",
            ),
        ],
        sections=[
            ("By link", [], Table(["Link", *_TITLES], _units_row(units, 3), items, total), _RULE),
            ("By day", [], by_day, "statement.csv has every step, with its price."),
        ],
    )


def overview_page(bill: Mapping[str, Any]) -> str:
    owners, keys = bill["owners"], ("payment", "fees", "amount_due")
    units = _units(bill, owners.values())
    sums = {key: sum(own[key] for own in owners.values()) for key in (*keys, *_ENERGIES)}
    rows: list[list[str | Link]] = [
        [link(name, name, REPORT_FILE), *_cells(own, units, keys)] for name, own in owners.items()
    ]
    table = Table(
        ["Owner", *_TITLES], _units_row(units, 3), rows, ["Total", *_cells(sums, units, keys)]
    )
    most = max(own["metered_steps"] for own in owners.values())
    warnings = list(_warnings(owners, units))
    if fewer := [name for name, own in owners.items() if own["metered_steps"] < most]:
        warnings.append(
            f"The records of {listed(fewer)} lack steps that others have. An owner shares nothing "
            "on a bus in a step with no reading."
        )
    return render(
        "tables.html",
        title=f"{bill['study']}: bill for {_month(bill)}",
        subtitle=_coverage(bill, most),
        warnings=warnings,
        headline=[
            f"The members bought {units.energy(sums['bought_mwh'])} from each other.",
            f"Their statements sum to the fees, which are {units.money(sums['fees'])}.",
        ],
        figures=[],
        sections=[("Statements", [], table, _RULE)],
    )


_ENERGIES = ("bought_mwh", "sold_mwh")
_TITLES = ("Bought", "Sold", "To members", "Fees", "Due")


def _cells(own: Mapping[str, Any], units: Units, money: Iterable[str]) -> list[str]:
    return [*(units.scaled(own[key]) for key in _ENERGIES), *(number(own[key]) for key in money)]


def _units_row(units: Units, amounts: int) -> list[str]:
    return ["", *[units.energy_unit] * 2, *[units.currency] * amounts]


def _units(bill: Mapping[str, Any], owners: Iterable[Mapping[str, Any]]) -> Units:
    """By the mean power that is traded."""
    hours = bill["step_hours"]
    traded = [
        (own["bought_mwh"] + own["sold_mwh"]) / max(own["metered_steps"] * hours, hours)
        for own in owners
    ]
    return Units.suiting(bill["currency"], [*traded, 2 * NOTICEABLE])


def _month(bill: Mapping[str, Any]) -> str:
    return f"{date.fromisoformat(bill['month'] + '-01'):%B %Y}"


def _coverage(bill: Mapping[str, Any], metered: int) -> str:
    return f"{metered:,} of the month's {bill['steps']:,} steps are metered."


def _warnings(owners: Mapping[str, Mapping[str, Any]], units: Units) -> Iterator[str]:
    for name, own in owners.items():
        if own["mid_priced_mwh"] > NOTICEABLE:
            yield (
                f"{name} traded {units.energy(own['mid_priced_mwh'])} in steps with no agreed "
                "price. It is billed halfway between the members' import and export prices."
            )
        for other, line in own["links"].items():
            if line["unmatched_mwh"] > NOTICEABLE and (other not in owners or name < other):
                yield (
                    f"The records of {name} and {other} differ by "
                    f"{units.energy(line['unmatched_mwh'])}. Only what both have is billed."
                )
