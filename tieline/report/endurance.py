"""How long a site lasts without the utility, as its page shows it."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from tieline.report.amounts import listed
from tieline.report.charts import PALETTE, Chart, Series, chart
from tieline.report.pages import Figure, Table
from tieline.report.time_axis import time_axis
from tieline.results.party import Owner
from tieline.results.tables import Row, own_rows

_SUPPLIES = {"alone": "alone", "neighbours": "with neighbours"}


class Span(NamedTuple):
    hours: float
    """From the start of the outage."""
    is_at_least: bool
    gap_hours: float
    """The wait for a generator, in which the load is not all served."""


Spans: TypeAlias = Mapping[int, Span]
"""By the step at which the utility fails."""


class Endurance(NamedTuple):
    figures: list[Figure]
    charts: list[Chart]
    notes: list[str]
    table: Table


def endurance(owner: Owner) -> Endurance | None:
    """None for results of the first release."""
    if "endurance" not in owner.summary:
        return None
    rows = list(own_rows(owner.folder, "endurance"))
    is_helped = any(row["agreed_hours"] for row in rows)
    tiers = owner.summary["endurance"]["top_tiers"]
    names = ["the load in no tier" if name == "load" else name for name in tiers]
    loads = {"all": "Whole load"} | ({"top_tier": f"Only {listed(names)}"} if tiers else {})
    found: dict[str, dict[str, dict[int, Span]]] = {
        load: {supply: {} for supply in _SUPPLIES if is_helped or supply == "alone"}
        for load in loads
    }
    for row in rows:
        if (own := found[row["load"]].get(row["supply"])) is not None:
            own[owner.clock.step_of[row["time"].isoformat()]] = _span(row)
    columns = {
        f"{loads[load]}, {_SUPPLIES[supply]}": spans
        for load, by_supply in found.items()
        for supply, spans in by_supply.items()
    }
    cells = [
        [owner.clock.name(step), *(_cell(spans[step]) for spans in columns.values())]
        for step in found["all"]["alone"]
    ]
    return Endurance(
        [_figure(owner, label, spans) for label, spans in columns.items()],
        [_chart(owner, loads[load], by_supply) for load, by_supply in found.items()],
        list(_notes(owner, rows, is_helped=is_helped)),
        Table(["Fails at", *columns], [], cells),
    )


def show_time(hours: float) -> str:
    whole, minutes = divmod(round(hours * 60), 60)
    return " ".join([f"{whole} h"] * bool(whole) + [f"{minutes} min"] * (minutes > 0 or not whole))


def _span(row: Row) -> Span:
    if row["gap_hours"] is None:
        return Span(row["hours"], row["is_at_least"], 0.0)
    return Span(row["hours_with_gap"], row["is_at_least_with_gap"], row["gap_hours"])


def _words(span: Span) -> str:
    return "at least " * span.is_at_least + show_time(span.hours)


def _cell(span: Span) -> str:
    return _words(span) + " *" * bool(span.gap_hours)


def _figure(owner: Owner, label: str, spans: Spans) -> Figure:
    name = owner.clock.name
    longest = max(spans, key=lambda step: spans[step])
    ending = [step for step, span in spans.items() if not span.is_at_least]
    if not ending:
        value = _words(spans[longest]).capitalize()
        remark = f"from {name(longest)}. From every hour, it outlasts the forecasts"
    elif len({span[:2] for span in spans.values()}) == 1:
        value, remark = _words(spans[longest]), "from every hour"
    else:
        shortest = min(ending, key=lambda step: spans[step])
        value = f"{show_time(spans[shortest].hours)} at worst"
        remark = f"from {name(shortest)}"
        if spans[longest].hours > spans[shortest].hours:
            remark += f". Longest: {_words(spans[longest])}, from {name(longest)}"
    if gaps := [span.gap_hours for span in spans.values() if span.gap_hours]:
        remark += f". Load may be shed for the first {show_time(max(gaps))}"
    return Figure(label, value, f"{remark}.")


def _chart(owner: Owner, load: str, by_supply: Mapping[str, Spans]) -> Chart:
    per_hour = max(round(1 / owner.clock.step_hours), 1)

    def values(spans: Spans, *, is_at_least: bool) -> list[float | None]:
        """Each start's figure is drawn until the next start."""
        drawn: list[float | None] = [None] * owner.clock.steps
        for step, until in pairwise([*spans, min(max(spans) + per_hour, owner.clock.kept_steps)]):
            if spans[step].is_at_least == is_at_least:
                drawn[step:until] = [spans[step].hours] * (until - step)
        return drawn

    series = [
        Series("Alone", values(by_supply["alone"], is_at_least=False), "#9aa5b1", "stack"),
        Series("Alone, at least", values(by_supply["alone"], is_at_least=True), "#d5dbe2", "stack"),
    ]
    if helped := by_supply.get("neighbours"):
        exact, least = (values(helped, is_at_least=each) for each in (False, True))
        series += [
            Series("With neighbours", exact, PALETTE[0]),
            Series("With neighbours, at least", least, PALETTE[0], "dashed"),
        ]
    shown = [each for each in series if any(value is not None for value in each.values)]
    return chart(f"{load}, by when the utility fails", "hours", time_axis(owner.clock), shown)


def _notes(owner: Owner, rows: list[Row], *, is_helped: bool) -> Iterator[str]:
    yield (
        "The time until fixed load must first be shed, if the utility fails with no warning and "
        "the site is run to last as long as it can. Planned devices keep their states, and "
        "vehicles, tanks and loads that may go without give way. “At least” means that the site "
        "still stands where the forecasts end, or after a week."
    )
    if any(row["gap_hours"] for row in rows):
        yield (
            "From the hours marked * in the table, the site cannot bridge the wait for a "
            "generator, its own or a neighbour's. Their times include that wait, in which load is "
            "shed."
        )
    if is_helped:
        groups = {each.affected for each in owner.outages if owner.is_hit(each)}
        longest = show_time(max(row["agreed_hours"] for row in rows))
        yield (
            "“With neighbours” counts only on the exchange agreed for an outage of this site that "
            f"starts at that very time, for up to {longest}. After it, and from other times, the "
            "site is alone. Power promised to a neighbour is sent, which can shorten the time."
        ) + " Where outages hit different members, the worst counts." * (len(groups) > 1)
    elif owner.summary["statement"]["lines"]:
        yield (
            "With its neighbours it lasts no longer: only an agreed exchange counts, and none is "
            "agreed for an outage of this site."
        )
    if any(each.window.start < each.outage.start for each in owner.outages):
        yield "The outages in the explorer come with notice, so the site may do better in those."
