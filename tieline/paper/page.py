"""Our figures beside the paper's. The template explains each difference."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeAlias

from tieline.paper import printed
from tieline.paper.outcome import Outcome
from tieline.report.amounts import listed, number
from tieline.report.charts import GREY, PALETTE, RED, Chart, Series, chart
from tieline.report.pages import Table, render
from tieline.report.sweep import value_axis
from tieline.report.time_axis import time_axis

Outcomes: TypeAlias = Mapping[int, Outcome]

# The paper prints hundredths of a MW.
SAME_MW = 0.0051
_COST, _SHED = "grid_connected_cost", "curtailed_mwh"
_FITTED, _NOT_FITTED = "fitted", "not fitted"
_BLUE, _ORANGE, _GREEN = PALETTE[:3]


def comparison(cases: Outcomes) -> Table:
    """Table 9, less the costs that hold payments at a price that the paper does not give."""
    rows = [
        [label, number(theirs), number(ours), number(ours - theirs), inputs]
        for label, theirs, ours, inputs in _comparable(cases)
    ]
    return Table(["Figure", "Paper", "Tieline", "Difference", "Inputs"], [], rows)


def paper_page(cases: Outcomes, swept: Outcomes) -> str:
    totals = [
        cases[case].figure(_COST) / (row.cost_a + row.cost_b) - 1
        for case, row in printed.TABLE_9.items()
    ]
    alone, joined = cases[1], cases[2]
    return render(
        "paper.html",
        title="The paper's results, reproduced",
        subtitle="Albaker, Majzoobi, Zhao, Zhang and Khodaei (2018). Every run has been verified.",
        warnings=[],
        headline=[
            f"Total costs are {min(totals):+.2%} to {max(totals):+.2%} from the paper's.",
            f"Joining cuts B's curtailment from {number(alone.figure(_SHED, 'B'))} to "
            f"{number(joined.figure(_SHED, 'B'))} MWh. The paper has {printed.TABLE_9[1].shed_b} "
            f"and {printed.TABLE_9[2].shed_b}, but some of B's inputs were fitted to those.",
        ],
        figures=[],
        comparison=comparison(cases),
        split=_split(cases),
        states={name: _states(alone, joined, name) for name in "AB"},
        exchanges={case: _exchanges(case, cases[case]) for case in printed.EXCHANGES},
        charts=_charts(cases) | _capacity_charts(swept),
        capacity=_capacity_table(swept),
        ours=_observations(cases),
    )


def _comparable(cases: Outcomes) -> Iterator[tuple[str, float, float, str]]:
    for case, row in printed.TABLE_9.items():
        ours, name = cases[case], f"Case {case}"
        if case == 1:
            yield f"{name}, A's cost ($)", row.cost_a, ours.figure(_COST, "A"), _NOT_FITTED
            yield f"{name}, B's cost ($)", row.cost_b, ours.figure(_COST, "B"), _FITTED
        else:
            inputs = _NOT_FITTED if case in (3, 4) else "partly fitted"
            yield f"{name}, total cost ($)", row.cost_a + row.cost_b, ours.figure(_COST), inputs
        inputs = {3: "partly fitted", 4: _NOT_FITTED}.get(case, _FITTED)
        yield f"{name}, curtailed (MWh)", row.shed_a + row.shed_b, ours.figure(_SHED), inputs


def _split(cases: Outcomes) -> Table:
    rows = []
    for case, row in printed.TABLE_9.items():
        for name, cost, shed in (("A", row.cost_a, row.shed_a), ("B", row.cost_b, row.shed_b)):
            own = [cases[case].figure(key, name) for key in (_COST, "payment", _SHED)]
            rows.append([f"Case {case}, {name}", *map(number, (cost, *own[:2], shed, own[2]))])
    titles = ["", "Paper's cost", "Our cost", "Our payment", "Paper's shed", "Our shed"]
    return Table(titles, ["", "$", "$", "$", "MWh", "MWh"], rows)


def _states(alone: Outcome, joined: Outcome, name: str) -> Table:
    before, after = alone.states(name), joined.states(name)
    hours = zip(zip(*before.values(), strict=True), zip(*after.values(), strict=True), strict=True)
    rows = [
        [
            str(hour),
            *(f"{a} → {b}" if a != b else str(b) for a, b in zip(old, new, strict=True)),
        ]
        for hour, (old, new) in enumerate(hours, start=1)
    ]
    return Table(["Hour", *after], [], rows)


def _exchanges(case: int, ours: Outcome) -> dict[str, object]:
    flows = dict(enumerate(ours.flow, start=1))
    theirs = {hour: printed.EXCHANGES[case].get(hour, 0.0) for hour in flows}
    rows = [
        [
            str(hour),
            f"{theirs[hour]:z.3f}",
            f"{flow:z.3f}",
            printed.INPUT_MARKS.get(hour, "printed"),
        ]
        for hour, flow in flows.items()
    ]
    series = [
        Series("Paper", list(theirs.values()), GREY, "stack"),
        Series("Tieline", ours.flow, _BLUE),
    ]
    same = [h for h in flows if theirs[h] and abs(flows[h] - theirs[h]) <= SAME_MW]
    return {
        "table": Table(["Hour", "Paper", "Tieline", "Inputs"], ["", "MW", "MW", ""], rows),
        "chart": chart("From A to B in an outage", "MW", time_axis(ours.owners["A"].clock), series),
        "same": _hours(same),
        "paper_mwh": number(sum(map(abs, theirs.values()))),
        "our_mwh": number(sum(map(abs, ours.flow))),
    }


def _charts(cases: Outcomes) -> dict[str, Chart]:
    def draw(title: str, *series: Series) -> Chart:
        return chart(title, "MW", time_axis(cases[1].owners["A"].clock), series)

    def each_site(values: Callable[[str], Sequence[float]]) -> list[Series]:
        return [Series("A", values("A"), _ORANGE), Series("B", values("B"), _BLUE)]

    fine, hourly = cases[5].flow, cases[2].flow
    change = [flow - hourly[step * len(hourly) // len(fine)] for step, flow in enumerate(fine)]
    shed = {case: Series(f"Case {case}", cases[case].shed("B"), RED) for case in (1, 2, 5)}
    behind = {case: shed[case]._replace(colour=GREY, style="stack") for case in shed}
    return {
        "3": draw("Import from the utility, Case 1", *each_site(cases[1].utility_import)),
        "4": draw("B's curtailment", behind[1], shed[2]),
        "5": draw("Import from the utility, Case 2", *each_site(cases[2].utility_import)),
        "7": draw("Curtailment, Case 3", *each_site(cases[3].shed)),
        "8": draw("Flow from A to B", Series("Case 5 less Case 2", change, _GREEN)),
        "9": draw("B's curtailment", behind[2], shed[5]),
    }


def _settled(outcome: Outcome, names: str) -> float:
    return outcome.figure(_COST, names) + outcome.figure("payment", names)


def _capacity_charts(swept: Outcomes) -> dict[str, Chart]:
    axis, _ = value_axis("Line capacity", [f"{megawatts} MW" for megawatts in swept])
    known = {0: printed.TABLE_9[1], printed.LINE_CAPACITY_MW: printed.TABLE_9[2]}

    def ours(label: str, colour: str, measure: Callable[[Outcome], float]) -> Series:
        return Series(label, list(map(measure, swept.values())), colour, "dots")

    def theirs(label: str, key: str) -> Series:
        values = [getattr(known[each], key) if each in known else None for each in swept]
        return Series(label, values, RED, "dots")

    shed = [ours("Tieline", _BLUE, lambda each: each.figure(_SHED, "B")), theirs("Paper", "shed_b")]
    cost_a = [ours("Tieline", _BLUE, lambda each: _settled(each, "A")), theirs("Paper", "cost_a")]
    cost_b = [ours("Tieline", _BLUE, lambda each: _settled(each, "B")), theirs("Paper", "cost_b")]
    return {
        "6 shed": chart("B's curtailment", "MWh", axis, shed),
        "6 A": chart("A's cost with its payment", "$", axis, cost_a, scale="free"),
        "6 B": chart("B's cost with its payment", "$", axis, cost_b, scale="free"),
    }


def _capacity_table(swept: Outcomes) -> Table:
    rows = [
        [
            f"{megawatts} MW",
            number(each.figure(_SHED, "B")),
            *(number(_settled(each, names)) for names in ("A", "B", "AB")),
        ]
        for megawatts, each in swept.items()
    ]
    return Table(["Line", "B's shed", "A's cost", "B's cost", "Total"], ["", "MWh", *"$$$"], rows)


def _observations(cases: Outcomes) -> dict[str, str]:
    """Our side of what the paper's text says about its figures."""

    def shedding(case: int) -> list[int]:
        return [hour for hour, mw in enumerate(cases[case].shed("B"), start=1) if mw > SAME_MW]

    changed = {
        hour
        for name in "AB"
        for hour, (old, new) in enumerate(
            zip(cases[1].utility_import(name), cases[2].utility_import(name), strict=True), start=1
        )
        if abs(old - new) > SAME_MW
    }
    return {
        "shed_hours_1": _hours(shedding(1)),
        "shed_hours_2": _hours(shedding(2)),
        "shed_peak": number(max(cases[1].shed("B"))),
        "changed_hours": str(len(changed)),
        "shed_3": " and ".join(number(cases[3].figure(_SHED, name)) for name in "AB"),
        "shed_2": number(cases[2].figure(_SHED, "B")),
        "shed_5": number(cases[5].figure(_SHED, "B")),
    }


def _hours(hours: Sequence[int]) -> str:
    names = listed(list(map(str, hours)), most=24)
    return f"hour{'s' * (len(hours) > 1)} {names}" if hours else "no hour"
