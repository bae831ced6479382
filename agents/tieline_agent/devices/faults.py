"""Contradictions among a device's keys, in the forms that several kinds share."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tieline_protocol.cluster.clock import DAY_MINUTES, minute_of, show_clock
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import (
    show_hours,
    whole_number_of,
)

# Amounts that differ by less are the same amount in another unit.
ROUNDING = 1 + 1e-9


class Fault(NamedTuple):
    at: tuple[str | int, ...]
    cause: str
    fix: str


def show_power(mw: float) -> str:
    return f"{mw:.6g} MW" if abs(mw) >= 0.5 else f"{mw * 1000:.6g} kW"


def show_energy(mwh: float) -> str:
    return f"{show_power(mwh)}h"


def show_windows(windows: Iterable[tuple[int, int]]) -> str:
    return " and ".join(" to ".join(map(show_clock, each)) for each in windows)


def show_moment(step: int, timeline: Timeline) -> str:
    return f"{timeline.time_of(step):%H:%M on %Y-%m-%d}"


def rounded_up(amount: float) -> float:
    """To three digits, so that a value which a message proposes is enough."""
    grain = 10.0 ** (math.floor(math.log10(amount)) - 2)
    return math.ceil(amount / grain - 1e-7) * grain


def one_of(device: Section, first: str, second: str) -> Iterator[Fault]:
    given = [key for key in (first, second) if getattr(device, key) is not None]
    if not given:
        yield Fault((), f"has neither `{first}` nor `{second}`.", "Add one of them.")
    elif len(given) == 2:
        yield Fault((second,), f"has both `{first}` and `{second}`.", "Keep one of them.")


def both_limits(device: Section, both: str, *each_way: str) -> Iterator[Fault]:
    missing = [f"`{key}`" for key in each_way if getattr(device, key) is None]
    if missing and getattr(device, both) is None:
        fix = f"Add `{both}`, or {' and '.join(missing)}."
        yield Fault((), "needs a power limit in each direction.", fix)


def at_most(device: Section, low: str, high: str) -> Iterator[Fault]:
    least, most = getattr(device, low), getattr(device, high)
    if least is not None and most is not None and least > most * ROUNDING:
        show = show_power if low == "min" else show_energy
        cause = f"has `{low}` {show(least)}, above its `{high}` of {show(most)}."
        yield Fault((low,), cause, f"Lower `{low}` or raise `{high}`.")


def whole_period_times(device: Section, timeline: Timeline, *keys: str) -> Iterator[Fault]:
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


def on_the_grid(
    key: str, window: tuple[int, int], hours: float, timeline: Timeline
) -> Iterator[Fault]:
    origin = minute_of(timeline.time_of(0))
    for minute in window if window != (0, DAY_MINUTES) else ():
        if whole_number_of(hours, (minute - origin) / 60) is None:
            cause = f"has `{key}` change at {show_clock(minute)}, between two decisions."
            yield Fault((key,), cause, f"Use times that fall every {show_hours(hours)}.")
            return


def loss_within_a_step(device: Section, key: str, timeline: Timeline) -> Iterator[Fault]:
    if getattr(device, key) * timeline.step_hours >= 1:
        cause = f"would lose all of its energy within a step of {show_hours(timeline.step_hours)}."
        yield Fault((key,), cause, f"Lower `{key}`.")


def times_without_min(device: Section, *keys: str) -> Iterator[Fault]:
    given = [key for key in keys if getattr(device, key)]
    if given and not getattr(device, "min", 0):
        names = " and ".join(f"`{key}`" for key in given)
        cause = f"has {names} but no `min`, so it may count as running at no power."
        yield Fault((given[0],), cause, f"Add `min`, its least power while on, or remove {names}.")


def slight_efficiencies(device: Section) -> Iterator[Fault]:
    for key in ("charge_efficiency", "discharge_efficiency"):
        if (share := getattr(device, key)) <= 0.01:
            fix = f"If {share * 1e4:g} % is meant, write `{key}: {share * 1e4:g} %`."
            yield Fault((key,), f"has a `{key}` of only {share * 100:g} %.", fix)
