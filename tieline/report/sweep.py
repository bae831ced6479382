"""A sweep's table and charts."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tieline.report import REPORT_FILE, answer
from tieline.report.amounts import Units, listed, number
from tieline.report.charts import GREY, PALETTE, Axis, Series, Values, chart
from tieline.report.pages import Link, Table, link, render
from tieline.report.savings import LEAST_MONEY, saving

_TIDY_KEYS = (
    "expected_cost",
    "grid_connected_cost",
    "curtailed_mwh",
    "payment",
    "cost_alone",
    "curtailed_alone_mwh",
)
_AMOUNT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d:]*)")
# Labels closer than this share of the axis would touch on a phone.
_LEAST_LABEL_GAP, _LONGEST_LABEL = 0.15, 8


class Point(NamedTuple):
    value: str
    folder: str
    summary: Mapping[str, Any] | None
    """None where the run failed."""
    error: str = ""

    @property
    def status(self) -> str:
        return str(self.summary["status"]) if self.summary else "failed"

    @property
    def figures(self) -> Mapping[str, float | None]:
        """The cluster's. Offers that do not balance are no schedule, so they have none."""
        if self.summary is None or self.status == "not_converged":
            return dict.fromkeys(_TIDY_KEYS)
        return answer.total(self.summary["microgrids"])


def tidy_rows(key: str, points: Sequence[Point]) -> tuple[list[str], list[list[object]]]:
    """The header, and a row for each value and member. A failed value has one row."""
    rows: list[list[object]] = []
    for point in points:
        members = point.summary["microgrids"] if point.summary else {"": point.figures}
        rows += [
            [key, point.value, point.status, name, *(own[k] for k in _TIDY_KEYS), point.error]
            for name, own in members.items()
        ]
    return ["key", "value", "status", "microgrid", *_TIDY_KEYS, "error"], rows


def sweep_table(points: Sequence[Point]) -> Table:
    units = _units(points)
    rows: list[list[str | Link]] = [
        [
            link(point.value, point.folder, "results", REPORT_FILE)
            if point.summary
            else point.value,
            number(point.figures["expected_cost"]),
            units.scaled(point.figures["curtailed_mwh"]),
            number(point.figures["grid_connected_cost"]),
            number(saving(point.figures) if _is_negotiated(point) else None),
            point.status,
        ]
        for point in points
    ]
    titles = ["Value", "Expected cost", "Load shed", "Cost without outage", "Saving", "Status"]
    money = units.currency
    return Table(titles, ["", money, units.energy_unit, money, money, ""], rows)


def sweep_page(study: str, key: str, points: Sequence[Point]) -> str:
    units = _units(points)
    axis, order = value_axis(key, [point.value for point in points])

    def series(label: str, name: str, colour: str) -> list[Series]:
        values: Values = [points[at].figures[name] for at in order]
        return [Series(label, values, colour, "dots")] * any(v is not None for v in values)

    costs = series("Cluster", "expected_cost", PALETTE[0])
    shed = series("Cluster", "curtailed_mwh", PALETTE[0])
    if any(map(_is_negotiated, points)):
        costs += series("Each alone", "cost_alone", GREY)
        shed += series("Each alone", "curtailed_alone_mwh", GREY)
    charts = [
        chart("Expected cost", units.currency, axis, costs, scale="free"),
        chart("Load shed in outages", units.energy_unit, axis, shed, factor=units.factor),
    ]
    return render(
        "sweep.html",
        title=f"{study}: sweep",
        subtitle=key,
        warnings=[
            f"{point.value}: {point.error or 'the exchanges do not balance.'}"
            for point in points
            if point.figures["expected_cost"] is None
        ],
        headline=_headline(points, units),
        figures=[],
        table=sweep_table(points),
        charts=charts if costs else [],
    )


def value_axis(key: str, values: Sequence[str]) -> tuple[Axis, list[int]]:
    """To scale where all values are numbers in one unit, and evenly otherwise; and their order."""
    amounts = [match for value in values if (match := _AMOUNT.fullmatch(value.strip()))]
    labels, sizes = list(values), [float(at) for at in range(len(values))]
    is_scaled = len(amounts) == len(values) and len({match[2] for match in amounts}) == 1
    if is_scaled:
        labels, sizes = [match[1] for match in amounts], [float(match[1]) for match in amounts]
        key += f" ({amounts[0][2]})" if amounts[0][2] else ""
    order = sorted(range(len(values)), key=sizes.__getitem__)
    low, extent = min(sizes), max(sizes) - min(sizes)
    places = [0.05 + 0.9 * (sizes[at] - low) / extent if extent else 0.5 for at in order]
    ticks, last = [], -math.inf
    for place, at in zip(places, order, strict=True):
        if place - last >= _LEAST_LABEL_GAP - 1e-9:
            is_long = len(labels[at]) > _LONGEST_LABEL
            ticks.append((place, labels[at][: _LONGEST_LABEL - 1] + "…" if is_long else labels[at]))
            last = place
    return Axis(ticks, key, places), order


def _is_negotiated(point: Point) -> bool:
    return bool(point.summary and point.summary["method"] in ("negotiate", "subgradient"))


def _units(points: Sequence[Point]) -> Units:
    summaries = [point.summary for point in points if point.summary]
    currency = summaries[0]["currency"] if summaries else ""
    return Units.suiting(currency, (summary["curtailed_mwh"] for summary in summaries))


def _headline(points: Sequence[Point], units: Units) -> list[str]:
    costs = {p.value: cost for p in points if (cost := p.figures["expected_cost"]) is not None}
    if not costs:
        return ["No value gave a schedule."]
    lowest, highest = min(costs.values()), max(costs.values())
    if highest - lowest < LEAST_MONEY:
        return [f"The expected cost is {units.money(lowest)} at {listed(list(costs))}."]
    best, worst = (
        listed([value for value, cost in costs.items() if abs(cost - end) < LEAST_MONEY])
        for end in (lowest, highest)
    )
    return [
        f"The expected cost is lowest at {best}: {units.money(lowest)}.",
        f"It is highest at {worst}: {units.money(highest)}.",
    ]
