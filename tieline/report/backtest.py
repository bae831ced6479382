"""A backtest's page, and the lines that it prints."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeAlias

from tieline.report import REPORT_FILE
from tieline.report.amounts import NO_FIGURE, NOTICEABLE, Units, listed, number
from tieline.report.charts import GREY, PALETTE, RED, Axis, Chart, Series, chart
from tieline.report.pages import Figure, Table, render
from tieline.report.savings import LEAST_MONEY
from tieline.report.time_axis import time_axis
from tieline.results.clock import Clock
from tieline_protocol.storage.files import read_csv

Summary: TypeAlias = Mapping[str, Any]
Section: TypeAlias = tuple[str, list[Chart], Table | None, str]

_WAYS = {
    "self_consumption": "Inverters' own rule",
    "realised": "Tieline",
    "perfect_foresight": "Perfect foresight",
}
_COSTS = {"alone_cost": "Alone", **{f"{way}_cost": label for way, label in _WAYS.items()}}
# What a figure leaves out is mentioned once it comes to this share of it.
_NOTABLE = 0.1
_POWERS = ("self_consumption_import_mw", "realised_import_mw")


def backtest_page(folder: Path, summary: Summary) -> str:
    clock = Clock(summary["horizon"])
    rows = read_csv(folder / "steps.csv", ("self_consumption_cost", "realised_cost", *_POWERS))
    rule, own, *powers = ([float(cell) for cell in column] for column in zip(*rows, strict=True))
    units, axis = Units.suiting(summary["currency"], powers[0] + powers[1]), time_axis(clock)
    saved = [0.0, *accumulate(a - b for a, b in zip(rule, own, strict=True))]
    charts = [
        chart("Saving so far", units.currency, axis, [Series(_AGAINST, saved, PALETTE[2], "line")]),
        chart(
            "Net import from the utility",
            units.power_unit,
            axis,
            _both(powers),
            factor=units.factor,
        ),
    ]
    over_time = f"{summary['plans']:,} plans, with a median of {summary['median_rounds']:g} rounds."
    return render(
        "tables.html",
        title=f"{summary['study']}: backtest",
        subtitle=clock.span,
        warnings=[*summary["warnings"], *_warnings(summary, units)],
        headline=_headline(summary, units),
        figures=[_figure(summary, way, units) for way in _WAYS],
        sections=[
            ("Each owner", [], _owners(summary), _OWNERS_NOTE),
            ("Over time", charts, None, over_time),
            *(_limits(folder, name, bus, axis, units) for name, bus in summary["buses"].items()),
            ("Forecast errors", [], _errors(summary, units), _ERRORS_NOTE),
        ],
    )


def closing_lines(folder: Path, summary: Summary) -> str:
    table, units = _owners(summary), Units(summary["currency"], "kW", 1000.0)
    rows = [[str(cell) for cell in row] for row in (table.titles, *table.rows, table.total)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    stored = ", ".join(
        f"{label} {units.energy(change)}"
        for way, label in _WAYS.items()
        if (change := summary["stored_change_mwh"][way]) is not None
    )
    return "\n".join(
        [
            *lines,
            " ".join(_headline(summary, units)),
            f"Change in stored energy, not credited: {stored}.",
            *(f"Warning: {each}" for each in _warnings(summary, units)),
            f"Report: {folder / REPORT_FILE}",
        ]
    )


_AGAINST = "Against the inverters' own rule"
_OWNERS_NOTE = (
    "Alone, each device follows its own rule and nothing is shared. The next column adds sharing "
    "on a bus, and the saving is against it. Exchanges are at the prices agreed in this backtest, "
    "in every column."
)
_ERRORS_NOTE = (
    "Mean absolute errors of each plan's first step and of its last. A bias above zero is a "
    "forecast that was too high."
)


def _saving(costs: Summary) -> float:
    return float(costs["self_consumption_cost"] - costs["realised_cost"])


def _headline(summary: Summary, units: Units) -> list[str]:
    saving, share = _saving(summary), "share_of_saving"
    amount = f"{units.money(abs(saving))} {'less' if saving > 0 else 'more'} than"
    lines = [
        f"The cluster would have paid {amount if abs(saving) >= LEAST_MONEY else 'the same as'} "
        "under the inverters' own rule."
    ]
    if summary[share] is not None and saving >= LEAST_MONEY:
        lines.append(f"That is {summary[share]:.0%} of what perfect foresight saves.")
    return lines


def _figure(summary: Summary, way: str, units: Units) -> Figure:
    if (cost := summary[f"{way}_cost"]) is None:
        return Figure(_WAYS[way], NO_FIGURE, "no schedule keeps every limit")
    change = summary["stored_change_mwh"][way]
    stored = f"ends with {units.energy(abs(change))} {'less' if change < 0 else 'more'} in store"
    remark = f"{stored}, which is not priced" if abs(change) > NOTICEABLE else ""
    return Figure(_WAYS[way], units.money(cost), remark)


def _owners(summary: Summary) -> Table:
    def cells(name: str, own: Summary) -> list[str]:
        return [name, *(number(own[key]) for key in _COSTS), number(_saving(own))]

    rows = [cells(name, own) for name, own in summary["microgrids"].items()]
    titles = ["Owner", *_COSTS.values(), "Saving"]
    return Table(titles, ["", *[summary["currency"]] * 5], rows, cells("Cluster", summary))


def _both(powers: Any) -> list[Series]:
    return list(map(Series, _WAYS.values(), powers, (GREY, PALETTE[0])))


def _limits(folder: Path, name: str, bus: Summary, axis: Axis, units: Units) -> Section:
    columns = ("bus", *_POWERS, "import_limit_mw", "export_limit_mw")
    rows = [row[1:] for row in read_csv(folder / "shared_limits.csv", columns) if row[0] == name]
    *powers, most, least = ([float(c) for c in column if c] for column in zip(*rows, strict=True))
    series = _both(powers)
    series += [Series("Import limit", most, RED, "dashed")] * bool(most)
    series += [Series("Export limit", [-each for each in least], PALETTE[1], "dashed")] * bool(
        least
    )
    cells = [
        [
            f"{side.capitalize()} limit: {_WAYS[way]}",
            f"{passed['steps_passed']:,}",
            *(units.scaled(passed[key]) for key in ("most_excess_mw", "excess_mwh")),
        ]
        for side in ("import", "export")
        for way, passed in bus.get(f"{side}_limit", {}).items()
    ]
    titles = ["Limit", "Steps past it", "By at most", "Energy past it"]
    table = Table(titles, ["", f"of {len(rows):,}", units.power_unit, units.energy_unit], cells)
    load = chart("Net import of all members", units.power_unit, axis, series, factor=units.factor)
    margin = f"{units.scaled(bus['margin_mw'])} {units.power_unit}"
    return f"Shared limits on {name}", [load], table, f"Plans kept a margin of {margin}."


def _errors(summary: Summary, units: Units) -> Table:
    def shown(errors: Summary, lead: str, key: str) -> str:
        own = errors.get(lead, {})
        return units.scaled(own[key] / 1000 if own.get("steps") else None)

    columns = [("next_step", key) for key in ("mean_kw", "mean_error_kw", "bias_kw")]
    columns.append(("horizon_end", "mean_error_kw"))
    rows = [
        [f"{name}: {series}", *(shown(errors, *each) for each in columns)]
        for name, own in summary["microgrids"].items()
        for series, errors in own["forecast_errors"].items()
    ]
    titles = ["Series", "Mean", "Error, next step", "Bias", "Error, last step"]
    return Table(titles, ["", *[units.power_unit] * 4], rows)


def _warnings(summary: Summary, units: Units) -> Iterator[str]:
    owners = summary["microgrids"]
    if summary["perfect_foresight_cost"] is None:
        yield "Even with perfect foresight, no schedule was found that keeps every limit."
    stored, saving = summary["stored_change_mwh"], _saving(summary)
    less = stored["self_consumption"] - stored["realised"]
    if abs(worth := less * summary["cheap_price_per_mwh"]) > max(
        _NOTABLE * abs(saving), LEAST_MONEY
    ):
        yield (
            f"Tieline ends with {units.energy(abs(less))} {'less' if less > 0 else 'more'} in "
            f"store than the inverters' own rule. At the cheapest tariff that is worth "
            f"{units.money(abs(worth))}, which the saving leaves out. More --days make it matter "
            "less."
        )
    if summary["prepares_for_outages"]:
        yield (
            "No outage is played. Tieline's cost includes being ready for those in the cluster "
            "file, and the other costs do not."
        )
    for name, bus in summary["buses"].items():
        for side in ("import", "export"):
            if (passed := bus.get(f"{side}_limit", {}).get("realised", {})).get("steps_passed"):
                yield (
                    f"The {side} limit of {name} was passed in {passed['steps_passed']:,} of "
                    f"{summary['plans']:,} steps, by up to "
                    f"{units.scaled(passed['most_excess_mw'])} {units.power_unit}. A larger "
                    "`margin` on the bus keeps plans further from it, if need be by shedding load."
                )
    for name, own in owners.items():
        if own["unserved_mwh"] > NOTICEABLE:
            yield f"{name} went without {units.energy(own['unserved_mwh'])}, which its cost counts."
        if own["beyond_link_mwh"] > NOTICEABLE:
            amount = units.energy(own["beyond_link_mwh"])
            yield f"{name} left {amount} to the utility that its own link could not have carried."
        if own["resold_mwh"] > max(_NOTABLE * (own["bought_mwh"] + own["sold_mwh"]), NOTICEABLE):
            yield (
                f"The plans of {name} passed {units.energy(own['resold_mwh'])} between the utility "
                "and the bus. Meters show none of it as shared, so what it would gain from unlike "
                "tariffs is only in the cost with perfect foresight."
            )
        statuses = own["steps_by_status"]
        if apart := statuses.get("alone", 0) + statuses.get("none", 0):
            yield f"{name} was in no agreement in {apart:,} of {summary['plans']:,} steps."
    if known := [name for name, own in owners.items() if not _is_forecast(own["forecast_errors"])]:
        yield (
            f"The forecasts of {listed(known)} had no error. A series is forecast only if it is a "
            "file with time stamps; any other is known ahead, which flatters the saving."
        )


def _is_forecast(errors: Summary) -> bool:
    return any(own["mean_error_kw"] > 1e-6 for leads in errors.values() for own in leads.values())
