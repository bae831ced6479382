"""A bus on a page: the transformer against its limits, what is shared, and at what price."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from tieline.report.amounts import NOTICEABLE, Units
from tieline.report.charts import GREY, INK, PALETTE, RED, Chart, Series, Values, chart
from tieline.report.exchanges import price_chart
from tieline.report.pages import Figure, Table
from tieline.report.time_axis import time_axis
from tieline.results.buses import SavedBus, own_bus
from tieline.results.clock import Clock
from tieline.results.party import Owner, Scenario, Slot
from tieline_protocol.documents.units import show_hours

# Members bargain against limits that are a little tighter than the true ones.
NEAR_LIMIT = 0.99


class BusSection(NamedTuple):
    name: str
    figures: list[Figure]
    charts: list[Chart]
    members: Table | None = None
    is_priced: bool = False


def peak(bus: SavedBus) -> float:
    tables = (bus.utility_import, *bus.taken.values())
    return max((abs(power) for table in tables for power in table.values()), default=0.0)


def bus_section(
    bus: SavedBus, scenarios: Sequence[Scenario], clock: Clock, units: Units
) -> BusSection:
    shared: dict[Slot, float] = defaultdict(float)
    for own in bus.taken.values():
        for slot, power in own.items():
            shared[slot] += max(power, 0.0)
    figures = [Figure("Members", f"{len(bus.members):,}"), *_peaks(bus, clock, units)]
    charts = []
    if bus.utility_import:
        series = [Series("Net import", _plan(bus.utility_import, clock), PALETTE[0], "stack")]
        if len(scenarios) > 1 and bus.import_limit:
            series.append(Series("Highest around an outage", _highest(bus, clock), INK))
        series += _limits(bus, clock, "Import limit", "Export limit")
        charts.append(_power_chart("Load on the transformer", series, clock, units))
    for in_outage, when in ((False, "with no outage"), (True, "during an outage")):
        powers = _in_outages(shared, scenarios, clock) if in_outage else _plan(shared, clock)
        if any(power and power > NOTICEABLE for power in powers):
            series = [Series("Taken from other members", powers, PALETTE[2], "stack")]
            charts.append(_power_chart(f"Power shared {when}", series, clock, units))
    if energies := _energies(shared, scenarios, clock):
        figures += [Figure("Shared", units.energy(mwh), case) for case, mwh in energies.items()]
    prices = list(_price_charts(bus, scenarios, clock, units))
    table = _member_table(bus, scenarios, clock, units) if any(energies.values()) else None
    return BusSection(bus.name, figures, charts + prices, table, bool(prices))


def owner_section(owner: Owner, units: Units) -> BusSection | None:
    if not (facts := owner.summary.get("bus")):
        return None
    clock, bus = owner.clock, own_bus(owner.folder, owner.name, facts, owner.clock)
    figures, charts = [Figure("Members", f"{len(facts['members']):,}")], []
    if bus.import_limit or bus.export_limit:
        figures.append(Figure("This site's share of the limits", f"{100 * facts['share']:.3g}%"))
        series = [Series("Net import", _plan(bus.utility_import, clock), PALETTE[0], "stack")]
        for way, sign in (("import", 1), ("export", -1)):
            if limits := facts[f"{way}_limit_mw"]:
                share = [sign * facts["share"] * each for each in limits]
                series.append(Series(f"Share of the {way} limit", share, GREY))
        series += _limits(bus, clock, "Most allowed", "Least allowed")
        charts.append(_power_chart("Utility import and allowance", series, clock, units))
    scenarios = [Scenario(0, 1.0, range(0), range(0)), *owner.outages]
    prices = list(_price_charts(bus, scenarios, clock, units))
    return BusSection(bus.name, figures, charts + prices, is_priced=bool(prices))


def _power_chart(title: str, series: Sequence[Series], clock: Clock, units: Units) -> Chart:
    return chart(title, units.power_unit, time_axis(clock), series, factor=units.factor)


def _plan(table: Mapping[Slot, float], clock: Clock, sign: int = 1) -> Values:
    return [sign * table[0, at] if (0, at) in table else None for at in range(clock.steps)]


def _in_outages(table: Mapping[Slot, float], scenarios: Sequence[Scenario], clock: Clock) -> Values:
    """In each step, the mean over the outages that cover it."""
    sums, weights = [0.0] * clock.steps, [0.0] * clock.steps
    for (number, step), value in table.items():
        if step in scenarios[number].outage:
            weights[step] += (weight := scenarios[number].probability or 1.0)
            sums[step] += weight * value
    return [total / weight if weight else None for total, weight in zip(sums, weights, strict=True)]


def _highest(bus: SavedBus, clock: Clock) -> Values:
    """Stores refill after an outage, so the limit may bind only then."""
    highest = list(_plan(bus.utility_import, clock))
    for (_, step), power in bus.utility_import.items():
        highest[step] = max(highest[step] or 0.0, power)
    return highest


def _limits(bus: SavedBus, clock: Clock, upper: str, lower: str) -> Iterator[Series]:
    if bus.import_limit:
        yield Series(upper, _plan(bus.import_limit, clock), RED, "dashed")
    if bus.export_limit:
        yield Series(lower, _plan(bus.export_limit, clock, -1), PALETTE[1], "dashed")


def _peaks(bus: SavedBus, clock: Clock, units: Units) -> Iterator[Figure]:
    slots = [(0, step) for step in range(clock.kept_steps) if (0, step) in bus.utility_import]
    for way, sign, limits in (("import", 1, bus.import_limit), ("export", -1, bus.export_limit)):
        powers = {slot: sign * bus.utility_import[slot] for slot in slots}
        if (most := max([0.0, *powers.values()])) <= NOTICEABLE and not limits:
            continue
        remark = "no limit"
        if limits:
            full = sum(powers[slot] >= NEAR_LIMIT * limits[slot] - NOTICEABLE for slot in slots)
            hours = show_hours(full * clock.step_hours)
            remark = f"at the limit for {hours}" if full else "under the limit throughout"
        yield Figure(f"Peak {way}", f"{units.scaled(most)} {units.power_unit}", remark)


def _energies(
    powers: Mapping[Slot, float], scenarios: Sequence[Scenario], clock: Clock, sign: int = 1
) -> dict[str, float]:
    """MWh in one direction, for each case in which the bus is open."""
    found: dict[str, float] = defaultdict(float)
    for (number, step), power in sorted(powers.items()):
        if number == 0 or step in scenarios[number].outage:
            case = "in all outages" if number else "with no outage"
            found[case] += max(sign * power, 0.0) * clock.step_hours
    return found


def _price_charts(
    bus: SavedBus, scenarios: Sequence[Scenario], clock: Clock, units: Units
) -> Iterator[Chart]:
    labels = "Power from the bus", "Room under the limit"
    for in_outage, when in ((False, "with no outage"), (True, "during an outage")):
        series = []
        for label, table, colour in zip(
            labels, (bus.price, bus.limit_price), PALETTE, strict=False
        ):
            prices = _in_outages(table, scenarios, clock) if in_outage else _plan(table, clock)
            if any(prices):
                series.append(Series(label, prices, colour))
        if series:
            yield price_chart(f"Prices {when}", series, clock, units)


def _member_table(
    bus: SavedBus, scenarios: Sequence[Scenario], clock: Clock, units: Units
) -> Table:
    columns = {
        name: {
            f"{way} {case}": mwh
            for way, sign in (("Taken", 1), ("Given", -1))
            for case, mwh in _energies(own, scenarios, clock, sign).items()
        }
        for name, own in bus.taken.items()
    }
    titles = list(columns[bus.members[0]])
    return Table(
        ["Member", *titles],
        ["", *[units.energy_unit] * len(titles)],
        [[name, *map(units.scaled, own.values())] for name, own in columns.items()],
        ["Total", *(units.scaled(sum(own[key] for own in columns.values())) for key in titles)],
    )
