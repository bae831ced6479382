"""What an adjustable load still needs today, and in which steps it can get that."""

import math
from datetime import datetime, time, timedelta
from itertools import pairwise

import numpy as np

from tieline_agent.devices.adjustable_load.keys import AdjustableLoad, RollingLoad
from tieline_agent.devices.adjustable_load.stays import Need, Stay
from tieline_agent.devices.periods import whole_periods
from tieline_agent.rolling.course import Mark, key_of
from tieline_agent.rolling.starts.moment import Moment
from tieline_protocol.cluster.timeline import Timeline

# A load that must be switched is not started again for less than this share of its energy.
DONE_WITHIN = 0.01


def adjustable_load_at(load: AdjustableLoad, now: Moment) -> AdjustableLoad:
    """What no longer fits into today's windows is given up."""
    timeline, (today, *later) = now.timeline, _stays(load, now.timeline)
    delivered = min(_delivered(load, today, now), load.energy)
    left, is_switched = load.energy - delivered, bool(load.min or load.min_run)
    if left <= load.energy * (DONE_WITHIN if is_switched or load.one_run else 1e-9):
        left = 0.0
    spell = now.course.spell(key_of("adjustable_load", load.name, "on"), now.first)
    is_on, steps_on = spell or (load.is_running, math.inf)
    steps = [step for step in today.steps if step >= 0]
    is_on = is_on and 0 in steps and bool(left) and (bool(delivered) or not load.one_run)
    if is_switched and timeline.period_offset and spell and not is_on:
        steps = [step for step in steps if timeline.period_of(step)]
    runs = [each.tolist() for each in np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1)]
    min_run, held = load.min_run, 0
    if load.one_run:
        runs = [runs[0] if is_on else max(runs, key=len)]
        left = min(left, len(runs[0]) * timeline.step_hours * load.max)
        steps = runs[0] if is_on else steps
    elif is_switched and left and steps:
        periods = [len(_periods(run, timeline)) for run in runs]
        if is_on:
            held = min(now.periods_left(min_run, steps_on), periods[0])
        else:
            min_run = min(min_run, max(periods) * timeline.period_hours)
        fits = [count >= whole_periods(min_run, timeline) for count in periods]
        fits[0] |= is_on
        steps = [step for run, is_fit in zip(runs, fits, strict=True) if is_fit for step in run]
    needs = [_need(load, stay.steps, load.energy, timeline) for stay in later]
    first = _need(load, steps, left, timeline)
    if load.min and (first.least or held):
        count = held if is_on else whole_periods(min_run, timeline)
        first = first._replace(most=max(left, _shortest(load, first, count, timeline)))
    stays, needs = [Stay(today.day, steps), *later], [first, *needs]
    rolling = RollingLoad(stays, [each for each in needs if each.steps], left, held)
    return load.rolled(rolling, {"delivered": delivered, "is_running": is_on, "min_run": min_run})


def _stays(load: AdjustableLoad, timeline: Timeline) -> list[Stay]:
    """Days turn at midnight, or when the window closes that is open then."""
    turn = max((closes for opens, closes in load.windows if closes < opens), default=0)
    day, edges = timeline.time_of(0).date() - timedelta(days=1), list[int]()
    while not edges or edges[-1] < timeline.steps:
        turns = datetime.combine(day, time(*divmod(turn, 60)), timeline.zone)
        seconds = turns.timestamp() - timeline.begins.timestamp()
        edges.append(math.ceil(seconds / 3600 / timeline.step_hours - 1e-9))
        day += timedelta(days=1)
    days = [range(start, stop) for start, stop in pairwise(edges) if stop > 0]
    return [Stay(each, [t for t in each if timeline.is_in(t, load.windows)]) for each in days]


def _delivered(load: AdjustableLoad, today: Stay, now: Moment) -> float:
    course, hours = now.course, now.timeline.step_hours
    key, power = (key_of("adjustable_load", load.name, each) for each in ("energy", "power"))
    start = course.reckoned.setdefault(key, Mark(now.first, load.delivered or 0.0))
    # A reading at the very turn of the day still counts the day before.
    if not today.day.start < start.moment - now.first <= today.day.stop:
        start = Mark(now.first + today.day.start, 0.0)
    drawn = course.done(power)
    return course.walk(start, now.first, lambda e, t, share: e - drawn.get(t, 0.0) * hours * share)


def _need(load: AdjustableLoad, steps: list[int], energy: float, timeline: Timeline) -> Need:
    """It may leave for later what fits after the horizon's end."""
    seen, full = [step for step in steps if step < timeline.steps], load.max * timeline.step_hours
    least = min(energy - (len(steps) - len(seen)) * full, len(seen) * full)
    return Need(seen, least if least > 1e-9 * energy else 0.0, energy)


def _shortest(load: AdjustableLoad, need: Need, periods: int, timeline: Timeline) -> float:
    """The least that it takes if it runs as soon as it can, for at least so many periods."""
    hours, least_run, in_run = 0.0, periods, 0
    for period, steps in (by_period := _periods(need.steps, timeline)).items():
        if hours * load.max >= need.least * (1 - 1e-9) and in_run >= least_run:
            break
        if hours and period - 1 not in by_period:
            least_run, in_run = whole_periods(load.min_run, timeline), 0
        hours, in_run = hours + steps * timeline.step_hours, in_run + 1
    return load.min * hours


def _periods(steps: list[int], timeline: Timeline) -> dict[int, int]:
    """How many of these steps each period has."""
    periods, counts = np.unique([timeline.period_of(step) for step in steps], return_counts=True)
    return dict(zip(periods.tolist(), counts.tolist(), strict=True))
