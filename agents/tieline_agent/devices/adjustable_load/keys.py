"""The keys of a load that needs a set energy, and their contradictions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tieline_agent.devices.device import Device
from tieline_agent.devices.faults import (
    ROUNDING,
    Fault,
    at_most,
    on_the_grid,
    show_energy,
    show_power,
    whole_period_times,
)
from tieline_agent.devices.fields import WHOLE_DAY, Name, Penalty
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.clock import Window, is_inside, minute_of, show_clock
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import Duration, Energy, Power, show_hours


class AdjustableLoad(Device):
    TITLE = "adjustable load"
    PENALTIES = ("unmet_cost",)

    name: Name
    """Name in the results."""
    min: Power = 0.0
    """Least power while on."""
    max: Power
    """Most power."""
    energy: Energy
    """Energy that it takes in each day of the horizon."""
    window: Window = WHOLE_DAY
    """When it may run, the end excluded. `[22:00, 06:00]` runs across midnight."""
    min_run: Duration = 0.0
    """Shortest run, a whole number of commitment periods."""
    unmet_cost: Penalty | None = None
    """Cost of energy that goes unmet during an outage. Without it, none may."""

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        yield from at_most(self, "min", "max")
        yield from whole_period_times(self, timeline, "min_run")
        yield from on_the_grid("window", self.window, timeline.step_hours, timeline)
        span = " to ".join(map(show_clock, self.window))
        for need in daily_needs(self, timeline):
            hours, wanted = len(need.steps) * timeline.step_hours, show_energy(self.energy)
            can_be_cut = timeline.steps - 1 in need.steps
            shortest = min(self.min_run, timeline.period_hours) if can_be_cut else self.min_run
            if need.least > self.max * hours * ROUNDING:
                cause = (
                    f"needs {wanted}, but {show_power(self.max)} from {span} ({show_hours(hours)} "
                    f"on {timeline.time_of(need.day.start):%Y-%m-%d}) gives at most "
                    f"{show_energy(self.max * hours)}."
                )
                yield Fault(("energy",), cause, "Widen `window`, raise `max` or lower `energy`.")
            elif need.least and shortest > _periods(need.steps, timeline) * timeline.period_hours:
                cause = f"must run for {show_hours(shortest)}, longer than its window from {span}."
                yield Fault(("min_run",), cause, "Widen `window` or shorten `min_run`.")
            elif need.least and self.min * min(shortest, hours) > need.most * ROUNDING:
                cause = (
                    f"needs only {wanted}, but its shortest run at {show_power(self.min)} takes "
                    f"{show_energy(self.min * shortest)}."
                )
                yield Fault(("energy",), cause, "Lower `min` or `min_run`, or raise `energy`.")
            else:
                continue
            return

    def most_draw(self, timeline: Timeline) -> Floats:
        return np.where(
            np.isin(range(timeline.steps), timeline.steps_in(self.window)), self.max, 0.0
        )


class DailyNeed(NamedTuple):
    day: range
    steps: list[int]
    """The day's steps that are inside both the window and the horizon."""
    least: float
    most: float


def daily_needs(load: AdjustableLoad, timeline: Timeline) -> list[DailyNeed]:
    """A later day that the horizon cuts short need take only what would not fit after the cut."""
    needs = []
    for day in timeline.days:
        inside = [step for step in day if is_inside(minute_of(timeline.time_of(step)), load.window)]
        steps = [step for step in inside if step < timeline.steps]
        later = (len(inside) - len(steps)) * timeline.step_hours * load.max if day.start else 0.0
        needs.append(DailyNeed(day, steps, max(load.energy - later, 0.0), load.energy))
    return needs


def _periods(steps: list[int], timeline: Timeline) -> int:
    return len({timeline.period_of(step) for step in steps})
