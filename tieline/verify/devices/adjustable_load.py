"""Adjustable loads: rules and costs, checked on saved numbers."""

import math
from datetime import timedelta
from itertools import pairwise

import numpy as np

from tieline.verify.books import Books, check_spells
from tieline.verify.clock import is_within, runs_of, whole_day
from tieline.verify.findings import TOLERANCE
from tieline.verify.seams import Seam
from tieline_agent.devices.adjustable_load.keys import AdjustableLoad
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline

FAMILY = "adjustable_load"


def check_device(books: Books, load: AdjustableLoad) -> None:
    check, saved, name = books.check, books.saved, f"adjustable load {load.name}"
    power, is_on = saved.values(FAMILY, load.name, "power"), saved.states(FAMILY, load.name, "on")
    runs = is_on & is_within(check.timeline, load.windows)
    check.between(FAMILY, name, power, load.min * runs, load.max * runs)
    stays = _stays(load, check.timeline, books.rules)
    periods = math.ceil(stays[0].stop / check.timeline.steps_per_period)
    is_cut = stays[0].start < 0 and periods * check.timeline.period_hours < load.min_run - 1e-9
    is_running = books.rules > 1 and (load.is_running or is_cut)
    check_spells(books, name, is_on, load.min_run, earlier=(is_running, np.inf))
    _check_energy(books, load, stays, power)
    if load.one_run:
        check.at_most(FAMILY, f"{name} leaves its planned run", np.abs(power - power[0]), 0)
        for stay in stays:
            _check_one_run(books, load, stay, power[0])
    unmet = np.zeros_like(power)
    if load.unmet_cost is not None:
        unmet = saved.values(FAMILY, load.name, "unserved")
        may_be_unmet = books.may_go_without if books.rules > 1 else saved.is_islanded
        check.between(FAMILY, f"unmet {name}", unmet, 0, power * may_be_unmet)
        books.lose(unmet, load.unmet_cost)
    books.draw(power - unmet)


def check_seam(seam: Seam, old: AdjustableLoad, load: AdjustableLoad) -> None:
    timeline, name = seam.timeline, f"adjustable load {load.name}"
    end = timeline.kept_steps
    if seam.rules == 1 or _closing(load, timeline, end) is None:
        return
    stay = next(each for each in _stays(old, timeline, seam.rules) if end - 1 in each)
    taken = seam.plan(FAMILY, load.name, "power")[max(stay.start, 0) :].sum() * timeline.step_hours
    taken += (old.delivered or 0.0) * (stay.start < 0)
    seam.same(f"the night's energy of {name}", min(taken, load.energy), load.delivered)
    is_on = seam.saved.states(FAMILY, load.name, "on")[end - 1]
    seam.same(f"the state of {name}", float(is_on), float(load.is_running))


def _closing(load: AdjustableLoad, timeline: Timeline, step: int) -> int | None:
    """The step at which a window closes that was open before this one. All day is none."""
    around = range(step - 1, step + whole_day(timeline))
    inside = [is_within(timeline, [window], around) for window in load.windows]
    under_way = [each for each in inside if each[:2].all() and not each.all()]
    return runs_of(np.any(under_way, axis=0), around.start)[0].stop if under_way else None


def _stays(load: AdjustableLoad, timeline: Timeline, rules: int) -> list[range]:
    """The steps of each day. One that is under way at the start begins at step -1."""
    turn = _closing(load, timeline, 0) if rules > 1 else None
    edges, days = [0] if turn is None else [-1, turn], 0
    while edges[-1] < timeline.steps:
        days += 1
        ends = (timeline.time_of(turn or 0) + timedelta(days=days)).timestamp()
        edges.append(round((ends - timeline.begins.timestamp()) / 3600 / timeline.step_hours))
    return [range(start, stop) for start, stop in pairwise(edges)]


def _check_energy(books: Books, load: AdjustableLoad, stays: list[range], power: Floats) -> None:
    timeline, energy = books.check.timeline, load.energy

    def fits(start: int, stop: int) -> float:
        steps = is_within(timeline, load.windows, range(max(start, 0), stop)).sum()
        return float(steps * books.hours * load.max)

    def taken(start: int, stop: int) -> Floats:
        return np.asarray(power[:, max(start, 0) : stop].sum(axis=1) * books.hours)

    def needs(when: str, amounts: Floats, least: float, most: float) -> None:
        if amounts.min() < least - TOLERANCE or amounts.max() > most + TOLERANCE:
            span = f"{amounts.min():.6g} to {amounts.max():.6g} MWh"
            due = most if amounts.max() > most + TOLERANCE else least
            account = f"adjustable load {load.name} takes {span} {when}, not {due:.6g} MWh."
            books.check.fail(FAMILY, account)

    for day, stay in enumerate(stays, start=1):
        if stay.start >= 0:
            later = fits(timeline.steps, stay.stop) if stay.start else 0.0
            needs(f"on day {day}", taken(stay.start, stay.stop), energy - later, energy)
    if (first := stays[0]).start == 0:
        return
    end = timeline.kept_steps
    last = next(stay for stay in stays if end - 1 in stay)
    has_evening = last != first and _closing(load, timeline, end) is not None
    morning, evening = taken(0, first.stop), taken(last.start, end)
    if has_evening and load.delivered is None:
        least = min(energy, fits(0, first.stop) + fits(last.start, end))
        needs("in its first morning and last evening", morning + evening, least, energy)
        return
    rest = energy - (load.delivered or 0.0)
    least = min(rest, fits(0, first.stop)) - fits(timeline.steps, first.stop)
    needs("in its first morning", morning, least, rest)
    if has_evening and fits(timeline.steps, last.stop):
        least = min(load.delivered or 0.0, fits(last.start, end))
        needs("in its last evening", evening, least, energy)


def _check_one_run(books: Books, load: AdjustableLoad, stay: range, power: Floats) -> None:
    first, own = max(stay.start, 0), power[max(stay.start, 0) : stay.stop]
    if not (runs := runs_of(own > TOLERANCE, first)):
        return
    steps = np.arange(len(power))
    start, stop = runs[0].start, runs[-1].stop - 1
    if own.sum() * books.hours < load.energy - TOLERANCE:
        # The rest of the run lies before the horizon, or after it.
        start, stop = (0, stop) if stay.start < 0 else (start, min(stay.stop, len(power)))
    what = f"adjustable load {load.name} breaks its run"
    books.check.at_most(FAMILY, what, load.max, power, (steps >= start) & (steps < stop))
