"""An owner's page, from its own folder alone."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tieline.report import answer, equipment
from tieline.report.amounts import NOTICEABLE, Units, number
from tieline.report.buses import owner_section
from tieline.report.charts import INK, PALETTE, Chart, Series, chart
from tieline.report.endurance import endurance
from tieline.report.explorer import explorer
from tieline.report.pages import Table, render
from tieline.report.playbook import Playbook, playbooks, units_of
from tieline.report.playbook_words import kind_of
from tieline.report.roles import demand, in_order, label_of, only_sends, role_of
from tieline.report.savings import lost_load_sentences
from tieline.report.time_axis import time_axis
from tieline.results.party import Owner, Signal

MOST_OVERVIEWS = 32
_LINE_FIGURES = (
    ("Bought with no outage", "bought_mwh"),
    ("Sold with no outage", "sold_mwh"),
    ("Support received, all outages", "support_received_mwh"),
    ("Support received, peak", "support_received_peak_mw"),
    ("Support promised, all outages", "support_promised_mwh"),
    ("Support promised, peak", "support_promised_peak_mw"),
    ("Expected purchases", "expected_bought_mwh"),
    ("Expected sales", "expected_sold_mwh"),
)


def page(folder: Path) -> str:
    owner = Owner(folder)
    summary, units = owner.summary, units_of(owner)
    lines = summary["statement"]["lines"]
    is_compared = summary["status"] in ("agreed", "degraded", "unconfirmed") and bool(lines)
    books = playbooks(owner)
    warning = answer.OWNER_WARNINGS.get(summary["status"])
    headline = [answer.cost_sentence(owner.name, summary, units, is_compared=is_compared)]
    if is_compared:
        headline += lost_load_sentences({owner.name: summary}, units)
    if books:
        headline.append(answer.shedding_sentence(summary, units, is_compared=is_compared))
    if summary["status"] == "alone":
        headline.append("This is the stand-alone schedule, with no exchange.")
    return render(
        "owner.html",
        title=f"Microgrid {owner.name}",
        subtitle=f"{summary['study']} · {owner.clock.span} · private to its owner",
        warnings=[
            *filter(None, [warning, summary.get("no_exchange")]),
            *answer.unserved_warnings({owner.name: summary}, units),
        ],
        headline=headline,
        figures=answer.key_figures(
            summary, units, is_compared=is_compared, has_outages=bool(books)
        ),
        endurance=endurance(owner),
        advice=[each["message"] for each in summary.get("advice", [])],
        account=_account(summary, units) if is_compared else None,
        lines=_lines(summary, units) if lines and summary["status"] != "alone" else None,
        bus=owner_section(owner, units),
        day=[_stack("Dispatch", owner, owner.plan, units), *_price(owner, units)],
        inverters=equipment.inverter_charts(owner, units),
        commitments=equipment.strips(owner),
        responsive=equipment.responsive(owner),
        stores=equipment.level_charts(owner, units),
        overviews=_overviews(owner, books, units),
        explorer=explorer(owner, books, units) if books else None,
        clock=owner.clock,
    )


def _account(summary: Mapping[str, Any], units: Units) -> Table | None:
    statement = summary["statement"]
    if statement["rule"] is None:
        return None
    fees = statement.get("fees", 0.0)  # the first release had none
    room = statement.get("allowance_payment", 0.0)
    amounts = {
        "Own expected cost, with the value of lost load": summary["expected_cost"] - fees,
        **({"Fees" if summary.get("bus") else "Fees on the lines": fees} if fees else {}),
        f"Payment at {statement['rule']} prices": statement["payment_at_prices"] - room,
        **({"Payment for room under the shared limit": room} if room else {}),
        "Make-whole payment": statement["make_whole"],
        "Expected cost after payments": summary["expected_cost"] + summary["payment"],
        "Expected cost alone": summary["cost_alone"],
    }
    rows = [[label, number(amount)] for label, amount in amounts.items()]
    return Table(["", "Amount"], ["", units.currency], rows, ["Saving", number(statement["gain"])])


def _lines(summary: Mapping[str, Any], units: Units) -> Table:
    statement = summary["statement"]
    lines = statement["lines"].values()
    rows = [
        [
            f"{label} ({units.power_unit if key.endswith('_mw') else units.energy_unit})",
            *(units.scaled(line[key]) for line in lines),
        ]
        for label, key in _LINE_FIGURES
    ]
    for label, key, show in (
        (f"Expected loss on sales ({units.energy_unit})", "expected_lost_mwh", units.scaled),
        (f"Fees ({units.currency})", "fees", number),
    ):
        if any(line.get(key) for line in lines):
            rows.append([label, *(show(line[key]) for line in lines)])
    if statement["rule"]:
        for label, trade in (("Mean price paid", "bought"), ("Mean price earned", "sold")):
            prices = (
                line[f"{trade}_price_per_mwh"] if line[f"expected_{trade}_mwh"] > 1e-8 else None
                for line in lines
            )
            rows.append([f"{label} ({units.price_unit})", *map(units.price, prices)])
        rows.append([f"Payment ({units.currency})", *(number(line["payment"]) for line in lines)])
    return Table(["With" if summary.get("bus") else "Line to", *statement["lines"]], [], rows)


def _stack(
    title: str, owner: Owner, steps: Sequence[Mapping[Signal, float] | None], units: Units
) -> Chart:
    series, used = [], Counter[tuple[str, ...]]()
    for signal in in_order(owner.plan[0]):
        role = role_of(signal)
        values = [role.sign * step[signal] if step else 0.0 for step in steps]
        if role.colours and max(map(abs, values)) > NOTICEABLE:
            colour = role.colours[used[role.colours] % len(role.colours)]
            label = f"To {signal[1]}" if only_sends(signal, values) else label_of(signal)
            series.append(Series(label, values, colour, "stack"))
        used[role.colours] += 1  # also when idle, so that a device has one colour in every chart
    series.append(Series("Demand", [demand(step) if step else None for step in steps], INK))
    return chart(title, units.power_unit, time_axis(owner.clock), series, factor=units.factor)


def _price(owner: Owner, units: Units) -> list[Chart]:
    if (prices := owner.summary["utility_price_per_mwh"]) is None:
        return []
    series = [Series("Import price", prices, PALETTE[0])]
    axis = time_axis(owner.clock)
    return [chart("Utility price", units.price_unit, axis, series, factor=1 / units.factor)]


def _overviews(owner: Owner, books: list[Playbook], units: Units) -> list[Chart]:
    """For each kind of outage, the mean supply during the one that starts at each step."""
    by_kind: dict[str, list[Mapping[Signal, float] | None]] = {}
    for book in [each for each in books if owner.is_hit(each.scenario)] or books:
        steps = by_kind.setdefault(kind_of(book), [None] * owner.clock.steps)
        steps[book.scenario.outage.start] = {signal: book.mean(signal) for signal in book.values}
    return [
        _stack(f"Mean supply in an outage of {kind}, by its start", owner, steps, units)
        for kind, steps in list(by_kind.items())[:MOST_OVERVIEWS]
    ]
