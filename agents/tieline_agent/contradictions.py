"""Contradictions within one device, found without solving."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from tieline_agent.equipment import AdjustableLoad, Generator, Grid, LoadTier, Storage
from tieline_agent.hours import daily_needs, periods_held, periods_in
from tieline_protocol.cluster.clock import DAY_MINUTES, minute_of, show_clock
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import show_hours, whole_number_of

# Amounts that differ by less are the same amount in another unit.
ROUNDING = 1 + 1e-9


class Fault(NamedTuple):
    at: tuple[str | int, ...]
    cause: str
    fix: str


def device_faults(
    device: Section | None, at: tuple[str | int, ...], timeline: Timeline
) -> list[Fault]:
    match device:
        case Generator():
            title, faults = f"generator {device.name}", _generator(device, timeline)
        case Storage():
            title, faults = f"store {device.name}", _storage(device, timeline)
        case AdjustableLoad():
            title, faults = f"adjustable load {device.name}", _adjustable_load(device, timeline)
        case LoadTier():
            title, faults = f"load tier {device.name}", _one_of(device, "share", "power")
        case Grid():
            title, faults = "grid", _limits(device, "limit", "import_limit", "export_limit")
        case _:
            return []
    return [Fault((*at, *each.at), f"{title} {each.cause}", each.fix) for each in faults]


def show_power(mw: float) -> str:
    return f"{mw:.6g} MW" if abs(mw) >= 0.5 else f"{mw * 1000:.6g} kW"


def show_energy(mwh: float) -> str:
    return f"{show_power(mwh)}h"


def _generator(unit: Generator, timeline: Timeline) -> Iterator[Fault]:
    yield from _one_of(unit, "cost", "cost_curve")
    yield from _at_most(unit, "min", "max")
    yield from _whole_periods(unit, timeline, "min_up", "min_down")
    for index, (low, high) in enumerate(pairwise(unit.cost_curve or ()), start=1):
        if high.up_to <= low.up_to:
            yield Fault(("cost_curve", index), "has cost steps out of order.", "Let `up_to` rise.")
        elif high.cost < low.cost:
            fix = "Let costs rise; put the extra cost of light running in `no_load_cost`."
            yield Fault(("cost_curve", index), "has a cost step cheaper than the one before.", fix)
    if unit.cost_curve and unit.cost_curve[-1].up_to * ROUNDING < unit.max:
        fix = f"End the last step at `up_to: {show_power(unit.max)}`."
        yield Fault(("cost_curve",), "has no cost for its highest output.", fix)
    for key in ("must_run", "unavailable"):
        for window in getattr(unit, key):
            yield from _on_the_grid(key, window, timeline.period_hours, timeline)
    must, cannot = (periods_in(each, timeline) for each in (unit.must_run, unit.unavailable))
    if both := must & cannot:
        cause = f"must run and is unavailable at {_clock(min(both), timeline)}."
        yield Fault(("must_run",), cause, "Change `must_run` or `unavailable`.")
    else:
        yield from _gaps(unit, must, cannot, timeline)
    yield from _initial_state(unit, must if unit.initial_state == "off" else cannot, timeline)


def _gaps(unit: Generator, must: set[int], cannot: set[int], timeline: Timeline) -> Iterator[Fault]:
    """A forced run that is hemmed in too tightly for `min_up`, or a forced rest for `min_down`."""
    for key, forced, barred in (("min_up", must, cannot), ("min_down", cannot, must)):
        is_fresh = key == "min_up" and unit.initial_state != "on"
        for before, after in pairwise(sorted(barred | ({-1} if is_fresh else set()))):
            room = (after - before - 1) * timeline.period_hours
            if forced & set(range(before, after)) and room * ROUNDING < getattr(unit, key):
                cause = (
                    f"has only {show_hours(room)} from {_clock(before + 1, timeline)} between "
                    f"its `must_run` and `unavailable` hours, less than its `{key}`."
                )
                yield Fault((key,), cause, f"Shorten `{key}`, or move those hours.")
                break


def _initial_state(unit: Generator, contrary: set[int], timeline: Timeline) -> Iterator[Fault]:
    if unit.initial_time is not None and unit.initial_state is None:
        yield Fault(("initial_time",), "has a time in no state.", "Add `initial_state`.")
    output = unit.initial_output
    if output and unit.initial_state != "on":
        yield Fault(("initial_output",), "has output but is not on.", "Add `initial_state: on`.")
    elif (
        output is not None
        and unit.initial_state == "on"
        and not unit.min / ROUNDING <= output <= unit.max * ROUNDING
    ):
        fix = "Give an `initial_output` between `min` and `max`."
        yield Fault(("initial_output",), f"cannot run at {show_power(output)}.", fix)
    if (held := periods_held(unit, timeline)) > min(contrary, default=math.inf):
        rule, clash = ("min_up", "is unavailable")
        if unit.initial_state == "off":
            rule, clash = ("min_down", "must run")
        yield Fault(
            ("initial_time",),
            f"stays {unit.initial_state} until {_clock(held, timeline)} for its `{rule}`, "
            f"but {clash} at {_clock(min(contrary), timeline)}.",
            f"Move that window, or correct `initial_time` or `{rule}`.",
        )


def _storage(store: Storage, timeline: Timeline) -> Iterator[Fault]:
    yield from (missing := list(_limits(store, "max", "max_charge", "max_discharge")))
    for key in ("max_charge", "max_discharge"):
        if getattr(store, key):  # a limit of zero switches that direction off
            yield from _at_most(store, "min", key)
    yield from _at_most(store, "min", "max")
    for key in ("initial_energy", "final_energy", "reserve"):
        yield from _at_most(store, key, "capacity")
    if store.reserve <= store.capacity:
        yield from _at_most(store, "reserve", "initial_energy")
    yield from _whole_periods(store, timeline, "min_charge_time", "min_discharge_time")
    if not missing and store.final_energy is not None:
        gain = store.most_charge * store.charge_efficiency * timeline.steps * timeline.step_hours
        if store.capacity >= store.final_energy > (store.initial_energy + gain) * ROUNDING:
            cause = f"can reach only {show_energy(store.initial_energy + gain)} by the end."
            yield Fault(("final_energy",), cause, "Lower `final_energy`.")


def _adjustable_load(load: AdjustableLoad, timeline: Timeline) -> Iterator[Fault]:
    yield from _at_most(load, "min", "max")
    yield from _whole_periods(load, timeline, "min_run")
    yield from _on_the_grid("window", load.window, timeline.step_hours, timeline)
    span = " to ".join(map(show_clock, load.window))
    for need in daily_needs(load, timeline):
        hours, wanted = len(need.steps) * timeline.step_hours, show_energy(load.energy)
        can_be_cut = timeline.steps - 1 in need.steps
        shortest = min(load.min_run, timeline.period_hours) if can_be_cut else load.min_run
        if need.least > load.max * hours * ROUNDING:
            cause = (
                f"needs {wanted}, but {show_power(load.max)} from {span} ({show_hours(hours)} on "
                f"{timeline.time_of(need.day.start):%Y-%m-%d}) gives at most "
                f"{show_energy(load.max * hours)}."
            )
            yield Fault(("energy",), cause, "Widen `window`, raise `max` or lower `energy`.")
        elif need.least and shortest > _periods(need.steps, timeline) * timeline.period_hours:
            cause = f"must run for {show_hours(shortest)}, longer than its window from {span}."
            yield Fault(("min_run",), cause, "Widen `window` or shorten `min_run`.")
        elif need.least and load.min * min(shortest, hours) > need.most * ROUNDING:
            cause = (
                f"needs only {wanted}, but its shortest run at {show_power(load.min)} takes "
                f"{show_energy(load.min * shortest)}."
            )
            yield Fault(("energy",), cause, "Lower `min` or `min_run`, or raise `energy`.")
        else:
            continue
        return


def _periods(steps: list[int], timeline: Timeline) -> int:
    return len({timeline.period_of(step) for step in steps})


def _one_of(device: Section, first: str, second: str) -> Iterator[Fault]:
    given = [key for key in (first, second) if getattr(device, key) is not None]
    if not given:
        yield Fault((), f"has neither `{first}` nor `{second}`.", "Add one of them.")
    elif len(given) == 2:
        yield Fault((second,), f"has both `{first}` and `{second}`.", "Keep one of them.")


def _limits(device: Section, both: str, *each_way: str) -> Iterator[Fault]:
    missing = [f"`{key}`" for key in each_way if getattr(device, key) is None]
    if missing and getattr(device, both) is None:
        fix = f"Add `{both}`, or {' and '.join(missing)}."
        yield Fault((), "needs a power limit in each direction.", fix)


def _at_most(device: Section, low: str, high: str) -> Iterator[Fault]:
    least, most = getattr(device, low), getattr(device, high)
    if least is not None and most is not None and least > most * ROUNDING:
        show = show_power if low == "min" else show_energy
        cause = f"has `{low}` {show(least)}, above its `{high}` of {show(most)}."
        yield Fault((low,), cause, f"Lower `{low}` or raise `{high}`.")


def _whole_periods(device: Section, timeline: Timeline, *keys: str) -> Iterator[Fault]:
    period = timeline.period_hours
    for key in keys:
        if whole_number_of(period, hours := getattr(device, key)) is None:
            yield Fault(
                (key,),
                f"has `{key}` {show_hours(hours)}, which is not a whole number of commitment "
                f"periods ({show_hours(period)}).",
                f"Write `{key}: {show_hours(math.ceil(hours / period) * period)}`, or shorten "
                "`commitment_period` and `step` in the cluster file.",
            )


def _on_the_grid(
    key: str, window: tuple[int, int], hours: float, timeline: Timeline
) -> Iterator[Fault]:
    origin = minute_of(timeline.time_of(0))
    for minute in window if window != (0, DAY_MINUTES) else ():
        if whole_number_of(hours, (minute - origin) / 60) is None:
            cause = f"has `{key}` change at {show_clock(minute)}, between two decisions."
            yield Fault((key,), cause, f"Use times that fall every {show_hours(hours)}.")
            return


def _clock(period: int, timeline: Timeline) -> str:
    return f"{timeline.time_of(period * timeline.steps_per_period):%H:%M}"
