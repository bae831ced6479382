"""What crosses the tie lines, and at what price."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tieline.report.amounts import NOTICEABLE, Units
from tieline.report.charts import PALETTE, Chart, Series, Values, chart
from tieline.report.pages import Table
from tieline.report.time_axis import time_axis
from tieline.results.clock import Clock
from tieline.results.party import Scenario, header, rows, text

# Prices that differ by more than this hide each other on a linear scale.
WIDE_PRICE_RATIO = 50


class Trade(NamedTuple):
    scenario: int
    step: int
    flow: float
    """What is sent."""
    price: float
    lost: float


@dataclass
class Line:
    """A flow is positive from `first` to `second`."""

    first: str
    second: str
    trades: list[Trade] = field(default_factory=list)

    @property
    def label(self) -> str:
        return f"{self.first} → {self.second}"

    @property
    def peak(self) -> float:
        return max((abs(trade.flow) for trade in self.trades), default=0.0)


def public_lines(folder: Path, pairs: Iterable[Sequence[str]], clock: Clock) -> list[Line]:
    lines = {(first, second): Line(first, second) for first, second in pairs}
    path = folder / "exchanges.csv"
    columns = ["scenario", "time", "from", "to", "flow_mw", "price_per_mwh"]
    columns += {"lost_mw"}.intersection(header(path))  # the first release had no losses
    for scenario, stamp, first, second, flow, price, *lost in rows(path, columns):
        amounts = float(flow), float(price), sum(map(float, lost))
        trade = Trade(int(scenario), clock.step_of[stamp], *amounts)
        lines[text(first), text(second)].trades.append(trade)
    return list(lines.values())


def pooled_lines(folder: Path, members: Collection[str], clock: Clock) -> list[Line]:
    """A run with no coordinator has its flows in the members' folders, and no prices."""
    lines: dict[tuple[str, str], Line] = {}
    at_first: dict[tuple[str, ...], float] = {}
    columns = ("scenario", "time", "neighbour", "import_mw")
    for name in members:
        for scenario, stamp, cell, power in rows(folder / name / "exchanges.csv", columns):
            if (other := text(cell)) not in members:  # a bus
                continue
            if (other, name) not in lines:
                lines.setdefault((name, other), Line(name, other))
                at_first[name, other, scenario, stamp] = float(power)
            else:
                near, far = at_first[other, name, scenario, stamp], float(power)
                flow, step = -near if near < 0 else min(far, 0.0), clock.step_of[stamp]
                lines[other, name].trades.append(Trade(int(scenario), step, flow, 0.0, -near - far))
    return list(lines.values())


def line_table(lines: Sequence[Line], clock: Clock, units: Units) -> Table:
    def energies(line: Line, *, in_outage: bool) -> Iterator[str]:
        trades = [trade for trade in line.trades if bool(trade.scenario) == in_outage]
        for sign in (1, -1):
            yield units.scaled(
                sum(max(sign * each.flow, 0.0) for each in trades) * clock.step_hours
            )
        if is_lossy:
            yield units.scaled(sum(each.lost for each in trades) * clock.step_hours)

    is_lossy = any(trade.lost > NOTICEABLE for line in lines for trade in line.trades)
    ways = ["forward", "back", *["lost"] * is_lossy]
    cases = {
        case: title
        for case, title in ((False, "No outage"), (True, "All outages"))
        if any(bool(trade.scenario) == case for line in lines for trade in line.trades)
    }
    titles = [f"{title}, {way}" for title in cases.values() for way in ways]
    cells = [
        [
            line.label,
            units.scaled(line.peak),
            *(cell for case in cases for cell in energies(line, in_outage=case)),
        ]
        for line in lines
    ]
    units_row = ["", units.power_unit, *[units.energy_unit] * len(titles)]
    return Table(["Line", "Peak", *titles], units_row, cells)


def exchange_charts(
    lines: Sequence[Line],
    scenarios: Sequence[Scenario],
    clock: Clock,
    units: Units,
    *,
    priced: bool,
) -> Iterator[Chart]:
    """The busiest lines, as many as there are colours."""
    busiest = sorted(lines, key=lambda line: -sum(abs(trade.flow) for trade in line.trades))
    for in_outage, when in ((False, "with no outage"), (True, "during an outage")):
        flows, prices = [], []
        for line, colour in zip(busiest, PALETTE, strict=False):
            flow, price = _profile(line, scenarios, clock.steps, in_outage=in_outage)
            if any(value is not None for value in price):
                flows.append(Series(line.label, flow, colour))
                prices.append(Series(line.label, price, colour))
        if flows:
            yield chart(
                f"Flow {when}", units.power_unit, time_axis(clock), flows, factor=units.factor
            )
        if flows and priced:
            yield price_chart(f"Price {when}", prices, clock, units)


def price_chart(title: str, series: list[Series], clock: Clock, units: Units) -> Chart:
    known = [value for each in series for value in each.values if value is not None]
    is_wide = 0 < min(known) < max(known) / WIDE_PRICE_RATIO
    unit = units.price_unit + (", log scale" if is_wide else "")
    factor = 1 / units.factor
    return chart(
        title, unit, time_axis(clock), series, factor=factor, scale="log" if is_wide else "zero"
    )


def _profile(
    line: Line, scenarios: Sequence[Scenario], steps: int, *, in_outage: bool
) -> tuple[Values, Values]:
    """Flow and price in each step, as means over the outages that cover it."""
    by_step: dict[int, list[tuple[float, Trade]]] = defaultdict(list)
    for trade in line.trades:
        scenario = scenarios[trade.scenario]
        if trade.step in scenario.outage if in_outage else trade.scenario == 0:
            by_step[trade.step].append((scenario.probability or 1.0, trade))
    flows: list[float | None] = [None] * steps
    prices: list[float | None] = [None] * steps
    for step, found in by_step.items():
        flows[step] = _mean([(weight, trade.flow) for weight, trade in found])
        used = [(w * abs(t.flow), t.price) for w, t in found if abs(t.flow) > NOTICEABLE]
        prices[step] = _mean(used) if used else None
    return flows, prices


def _mean(weighted: Sequence[tuple[float, float]]) -> float:
    return sum(weight * value for weight, value in weighted) / sum(each for each, _ in weighted)
