"""The pages about a whole cluster: a run's, that of several days, and the coordinator's."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from tieline.report import REPORT_FILE, answer
from tieline.report.amounts import NOTICEABLE, Units, listed, number
from tieline.report.buses import bus_section, peak
from tieline.report.charts import GREY, PALETTE, Axis, Chart, Series, chart, numbered_axis
from tieline.report.exchanges import Line, exchange_charts, line_table, pooled_lines, public_lines
from tieline.report.network_map import draw_map
from tieline.report.pages import Figure, Link, Table, link, render
from tieline.report.savings import LEAST_MONEY, Figures, lost_load_sentences, saving
from tieline.results.buses import SavedBus, members_buses, public_buses
from tieline.results.clock import Clock
from tieline.results.party import read_scenarios, rows
from tieline_protocol.storage.files import SUMMARY_FILE, read_json

Summary: TypeAlias = Mapping[str, Any]

BALANCED_MW = 1e-6
_COORDINATOR = "coordinator"
_METHOD_NOTES = {
    "central": "This is the pooled reference solve. It is not private, sets no prices or payments, "
    "and is not compared with going alone.",
    "alone": "Each microgrid is scheduled alone, with no exchange.",
}


def run_page(folder: Path, summary: Summary) -> str:
    members, clock = summary["microgrids"], Clock(summary["horizon"])
    public, first = folder / _COORDINATOR, folder / next(iter(members))
    is_negotiated = summary["method"] not in _METHOD_NOTES
    if is_negotiated:
        lines = public_lines(public, read_json(public / SUMMARY_FILE)["tie_lines"], clock)
    else:
        lines = pooled_lines(folder, members, clock)
    buses = members_buses(folder, members, clock)
    units = _units(summary, _peaks(lines, buses))
    labelled = [(link(name, name, REPORT_FILE), figures) for name, figures in members.items()]
    return render(
        "cluster.html",
        subtitle=clock.span,
        **_answer(summary, labelled, units, has_outages=len(read_scenarios(first, clock)) > 1),
        **_network(public if is_negotiated else first, summary, list(members), lines, buses, units),
        convergence=_convergence(public, units) if is_negotiated else None,
        effort=_effort(summary),
    )


def days_page(folder: Path, summary: Summary) -> str:
    days = {day: read_json(folder / day / SUMMARY_FILE) for day in summary["days"]}
    totals = {day: answer.total(each["microgrids"]) for day, each in days.items()}
    first = folder / next(iter(days)) / next(iter(summary["microgrids"]))
    has_outages, units = bool(read_json(first / SUMMARY_FILE)["outage_hours"]), _units(summary, [])
    labelled = [(link(day + _mark(days[day]), day, REPORT_FILE), totals[day]) for day in days]
    shown = {"is_compared": _is_compared(summary), "has_outages": has_outages}
    every = -(-len(days) // 5)
    axis = Axis([((at + 0.5) / len(days), day[5:]) for at, day in enumerate(days)][::every])
    costs = [Series("Expected", [each["expected_cost"] for each in totals.values()], PALETTE[0])]
    if shown["is_compared"]:
        costs.append(Series("Alone", [t["cost_alone"] for t in totals.values()], GREY, "dashed"))
    return render(
        "cluster.html",
        subtitle=" to ".join(dict.fromkeys([summary["days"][0], summary["days"][-1]])),
        **_answer(summary, list(summary["microgrids"].items()), units, has_outages=has_outages),
        days=_figures_table("Day", labelled, {}, units, **shown),
        daily_cost=chart("Cost of each day", units.currency, axis, costs),
        effort=_effort(summary),
    )


def coordinator_page(folder: Path, summary: Summary) -> str:
    clock = Clock(summary["horizon"])
    lines = public_lines(folder, summary["tie_lines"], clock)
    buses = public_buses(folder, summary, clock)
    units = Units.suiting(summary["currency"], _peaks(lines, buses))
    present = len(summary["members"]) - len(summary["left_out"])
    is_agreed = summary["status"] != "not_converged" and present > 0
    used = sum(line.peak > NOTICEABLE for line in lines)
    outcome = "The exchanges are agreed" if is_agreed else "There is no agreement"
    if (
        is_agreed
        and (cancelled := summary.get("cancelled"))
        and not (used or _trades(buses, cancelled))
    ):
        outcome = "The exchanges are cancelled"
    if late := _out_of_time(summary):
        outcome = f"{late},"
    return render(
        "cluster.html",
        title=f"{summary['study']}: coordinator",
        subtitle=f"{clock.span} · prices and quantities only",
        warnings=answer.cluster_warnings(summary),
        headline=[f"{outcome} after {summary['rounds']:,} rounds."],
        figures=[
            Figure("Members taking part", f"{present} of {len(summary['members'])}"),
            *[Figure("Tie lines in use", f"{used} of {len(lines)}")] * bool(lines or not buses),
            Figure("Sent and received", f"{summary['bytes'] / 1e3:,.0f} kB"),
        ],
        **_network(folder, summary, summary["members"], lines, buses, units),
        convergence=_convergence(folder, units),
    )


def _out_of_time(summary: Summary) -> str | None:
    # Late, so that an agent which writes its own page loads nothing of the coordinator.
    from tieline_coordinator.status import out_of_time

    words = out_of_time(summary.get("cancelled", {}))
    return words and words[0].upper() + words[1:]


def _mark(summary: Summary) -> str:
    if summary["status"] != "agreed":
        return f" ({summary['status'].replace('_', ' ')})"
    return " (out of time)" if _out_of_time(summary) else ""


def _trades(buses: Sequence[SavedBus], cancelled: Collection[str]) -> bool:
    return any(name not in cancelled for bus in buses for name in bus.members)


def _peaks(lines: Sequence[Line], buses: Sequence[SavedBus]) -> list[float]:
    return [*(line.peak for line in lines), *map(peak, buses)]


def _units(summary: Summary, peaks: Sequence[float]) -> Units:
    sizes = [each for each in peaks if each > NOTICEABLE]
    return Units.suiting(summary["currency"], sizes or [summary["curtailed_mwh"]])


def _is_compared(summary: Summary) -> bool:
    is_settled = summary["status"] != "not_converged" and summary["method"] not in _METHOD_NOTES
    return is_settled and len(summary["microgrids"]) > 1


def _answer(
    summary: Summary,
    labelled: Sequence[tuple[str | Link, Figures]],
    units: Units,
    *,
    has_outages: bool,
) -> dict[str, object]:
    members, is_compared = summary["microgrids"], _is_compared(summary)
    total = answer.total(members)
    headline = [answer.cost_sentence("The cluster", total, units, is_compared=is_compared)]
    if is_compared:
        headline += lost_load_sentences(members, units)
    if summary["status"] == "not_converged":
        headline = ["There is no agreement.", "The figures below are of the last offers."]
    elif has_outages:
        headline.append(answer.shedding_sentence(total, units, is_compared=is_compared))
    if is_compared and saving(total) is not None:
        savings = {name: saving(each) or 0.0 for name, each in members.items()}
        losers = listed([name for name in savings if savings[name] < -LEAST_MONEY])
        headline.append(f"Worse off than alone: {losers}." if losers else "No member is worse off.")
    if "days" not in summary and (late := _out_of_time(summary)):
        headline.insert(0, f"{late}.")
    if summary["method"] in _METHOD_NOTES:
        headline.append(_METHOD_NOTES[summary["method"]])
    shown = {"is_compared": is_compared, "has_outages": has_outages}
    return {
        "title": summary["study"],
        "warnings": answer.cluster_warnings(summary) + answer.unserved_warnings(members, units),
        "headline": headline,
        "figures": answer.key_figures(total, units, **shown),
        "members": _figures_table("Microgrid", labelled, total, units, **shown),
    }


def _figures_table(
    title: str,
    labelled: Sequence[tuple[str | Link, Figures]],
    total: Figures,
    units: Units,
    *,
    is_compared: bool,
    has_outages: bool,
) -> Table:
    money, energy = (units.currency, number), (units.energy_unit, units.scaled)
    every = [
        ("Saving", "saving", *money, is_compared),
        ("Load shed", "curtailed_mwh", *energy, has_outages),
        ("Shed alone", "curtailed_alone_mwh", *energy, has_outages and is_compared),
        ("Own cost", "expected_cost", *money, True),
        ("Payment", "payment", *money, is_compared and bool(total)),
        ("Cost alone", "cost_alone", *money, is_compared),
    ]
    columns = [column for column in every if column[-1]]

    def cells(figures: Figures) -> list[str]:
        known = {**figures, "saving": saving(figures)}
        return [show(known[key]) for _, key, _, show, _ in columns]

    return Table(
        [title, *(column[0] for column in columns)],
        ["", *(column[2] for column in columns)],
        [[label, *cells(figures)] for label, figures in labelled],
        ["Total", *cells(total)] if total else [],
    )


def _network(
    folder: Path,
    summary: Summary,
    members: Sequence[str],
    lines: Sequence[Line],
    buses: Sequence[SavedBus],
    units: Units,
) -> dict[str, object]:
    clock, priced = Clock(summary["horizon"]), summary.get("method") not in _METHOD_NOTES
    scenarios = read_scenarios(folder, clock)
    charts = exchange_charts(lines, scenarios, clock, units, priced=priced)
    return {
        "map": draw_map(members, lines, buses, summary["left_out"]) if lines or buses else None,
        "buses": [bus_section(bus, scenarios, clock, units) for bus in buses],
        "lines": line_table(lines, clock, units),
        "exchanges": list(charts),
        "charted_lines": len(PALETTE),
    }


def _convergence(folder: Path, units: Units) -> Chart | None:
    found = [
        (phase.partition(" ")[0], max(float(imbalance), BALANCED_MW))
        for phase, imbalance in rows(folder / "rounds.csv", ("phase", "imbalance_mw"))
    ]
    if not found:
        return None
    series = []
    for place, phase in enumerate(dict.fromkeys(phase for phase, _ in found)):
        values = [imbalance if own == phase else None for own, imbalance in found]
        series.append(Series(phase, values, PALETTE[place % len(PALETTE)], "dots"))
    axis, unit = numbered_axis("Round", 1, len(found)), f"{units.power_unit}, log scale"
    title = "Largest mismatch on a line or bus"
    return chart(title, unit, axis, series, factor=units.factor, scale="log")


def _effort(summary: Summary) -> str:
    rounds = f"{summary['rounds']:,} rounds, " if summary["rounds"] else ""
    effort = f"Method: {summary['method']}, {rounds}{summary['seconds']:.1f} s."
    if summary.get("lower_bound") is None:
        return effort
    return f"{effort} No schedule costs less than {number(summary['lower_bound'])}."
