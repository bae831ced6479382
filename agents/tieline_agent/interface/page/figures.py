"""The page's charts: the last day as it went, and then the plan."""

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta

from tieline_agent.interface.answers import PlanStep
from tieline_agent.interface.history import Step
from tieline_agent.interface.page.chart import Chart, Line, Span, chart
from tieline_agent.interface.watch import View
from tieline_agent.rolling.setpoints import Setpoints

# The tables have the rest.
MOST_DEVICES_DRAWN = 12


def recent(view: View) -> list[Step]:
    """The steps of the last day, with the one under way."""
    first = view.now - timedelta(days=1)
    return [each for each in view.history if first < each.planned.valid_from <= view.now]


def charts(view: View, ahead: Sequence[PlanStep]) -> list[Chart]:
    """`ahead` begins with the step under way."""
    drawn = (chart(title, lines, view.now, view.zone) for title, lines in _lines(view, ahead))
    return [each for each in drawn if each]


def _lines(view: View, ahead: Sequence[PlanStep]) -> Iterator[tuple[str, list[Line]]]:
    past = recent(view)
    steps = [each.planned for each in past] + list(ahead[1:])

    def planned(value: Callable[[Setpoints], float | None]) -> list[Span]:
        return [span for each in steps for span in _span(each, value(each))]

    def told(name: str, key: str) -> list[Span]:
        return planned(lambda each: getattr(each.devices.get(name), key, None))

    def measured(name: str | None, key: str) -> list[Span]:
        return [span for each in past for span in _span(each.planned, each.measured(name, key))]

    traded = planned(lambda each: each.exchange_kw if each.exchanges_kw else None)
    imports = [
        Line("At the meter", "plan", planned(lambda each: each.import_kw)),
        Line("From neighbours", "other", traded),
        Line("At the meter, measured", "meter", measured(None, "import_kw")),
    ]
    yield "Imports, kW", imports
    shed = planned(lambda each: sum(each.shed_kw.values()))
    load = [
        Line("Forecast", "plan", planned(lambda each: each.load_kw)),
        Line("Shed", "other", shed if any(each.value > 0 for each in shed) else []),
        Line("Measured", "meter", measured(None, "load_kw")),
    ]
    yield "Fixed load, kW", load
    for name in list(steps[-1].devices if steps else ())[:MOST_DEVICES_DRAWN]:
        for key, title in (("power_kw", "power, kW"), ("energy_kwh", "level, kWh")):
            if plan := told(name, key):
                is_level, meter = key == "energy_kwh", measured(name, key)
                lines = [
                    Line("Plan", "plan", plan, is_level),
                    Line("Measured", "meter", meter, is_level),
                ]
                yield f"{name}: {title}", lines
    if view.plan:
        own = [span for each in ahead for span in _span(each, each.price_per_kwh)]
        prices = [Line("Utility", "plan", own)]
        for link in view.setpoints.exchanges_kw if len(view.setpoints.exchanges_kw) == 1 else ():
            agreed = (_span(each, each.exchange_prices_per_kwh.get(link)) for each in ahead)
            if view.plan.status != "alone":
                prices.append(Line(link, "other", [span for each in agreed for span in each]))
        yield f"Prices ahead, {view.plan.cluster.currency}/kWh", prices


def _span(step: Setpoints, value: float | None) -> list[Span]:
    return [] if value is None else [Span(step.valid_from, step.valid_until, value)]
