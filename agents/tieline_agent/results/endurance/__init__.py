"""How long a site lasts without the utility, from each hour of its plan. See docs/reports.md."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tieline_agent.devices.load.keys import Demand
from tieline_agent.results.endurance.island import Island, Outage
from tieline_agent.results.endurance.search import Search
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline

# The work grows with the square of the horizon, so neither starts nor outages go past a week.
MOST_HOURS = 168
# Less than this, in MW, is the solver's rounding.
NO_EXCHANGE = 1e-7


class Endurance(NamedTuple):
    start: int
    load: str
    """`all` of the fixed load, or its `top_tier`."""
    supply: str
    """`alone`, or with the `neighbours`."""
    hours: float
    is_at_least: bool
    """Whether the site still stands where the series end."""
    agreed_hours: float
    """The longest exchange that is agreed for an outage of this site from then."""
    gap_hours: float | None
    """The wait for a unit or a neighbour to start, if the site does not last through it."""
    hours_with_gap: float | None
    """How long it lasts if load may go unserved in that wait."""
    is_at_least_with_gap: bool | None


def top_tiers(site: Microgrid) -> list[Demand]:
    """The parts of the fixed load that are worth most, unless all are worth the same."""
    present = [each for each in site.demands if each.power.max() > NO_EXCHANGE]
    highest = max((each.value_of_lost_load for each in present), default=0.0)
    top = [each for each in present if each.value_of_lost_load == highest]
    return top if len(top) < len(present) else []


def endurance(
    site: Microgrid, deal: Deal, timeline: Timeline, *, is_agreed: bool
) -> Iterator[Endurance]:
    """`timeline` is as the site sees it. Exchanges count only if they are agreed."""
    agreed = _agreed_imports(deal, timeline)
    most_steps = round(MOST_HOURS / timeline.step_hours)
    starts = _starts(timeline, set(agreed), most_steps)
    whole = Island.of(site, deal.schedule, timeline)
    islands = {"all": whole}
    if top := top_tiers(site):
        served = np.sum([each.power for each in top], axis=0)
        islands["top_tier"] = replace(whole, served=served, needs=[])
    for load, island in islands.items():
        alone, helped = Search(island, most_steps), Search(island, most_steps)
        for start in starts:
            yield (own := _found(alone, Outage(start, np.zeros(0)), load, timeline))
            if is_agreed and len(deal.imports):
                each_outage = [
                    _found(helped, Outage(start, imports), load, timeline) if len(imports) else own
                    for imports in agreed.get(start, [])
                ]
                # The owner cannot choose who else is hit, so the worst of those outages counts.
                worst = min(each_outage, key=_shortest, default=own)
                covered = max((each.agreed_hours for each in each_outage), default=0.0)
                yield worst._replace(supply="neighbours", agreed_hours=covered)


def _found(search: Search, outage: Outage, load: str, timeline: Timeline) -> Endurance:
    span, agreed = search.lasts(outage), len(outage.imports) * timeline.step_hours
    gap, later = search.past_gap(outage, span) or (None, (None, None))
    return Endurance(outage.start, load, "alone", *span, agreed, gap, *later)


def _shortest(found: Endurance) -> tuple[float, float]:
    return found.hours, found.hours_with_gap or 0.0


def _agreed_imports(deal: Deal, timeline: Timeline) -> dict[int, list[Floats]]:
    """By start: the net imports in the longest outage of each group that this site is in.

    An outage with no exchange at all has none.
    """
    place = {slot: at for at, slot in enumerate(timeline.exchange_slots)}
    net = deal.imports.sum(axis=0)
    longest = {
        (each.outage.start, each.affected): [place[index, step] for step in each.outage]
        for index, each in sorted(enumerate(timeline.scenarios), key=lambda at: at[1].hours)
        if timeline.is_islanded(index, each.outage.start)
    }
    found: dict[int, list[Floats]] = {}
    for (start, _), places in longest.items():
        is_used = np.abs(net[places]).max() > NO_EXCHANGE
        found.setdefault(start, []).append(net[places] if is_used else np.zeros(0))
    return found


def _starts(timeline: Timeline, planned: set[int], most_steps: int) -> list[int]:
    """The first step of each hour, and the first in it at which a planned outage starts."""
    hours: dict[int, list[int]] = {}
    for step in range(min(timeline.kept_steps, most_steps)):
        time = timeline.time_of(step)
        hours.setdefault(round(time.replace(minute=0, second=0).timestamp()), []).append(step)
    firsts = [steps[0] for steps in hours.values()]
    others = [min(both) for steps in hours.values() if (both := planned.intersection(steps))]
    return sorted({*firsts, *others})
