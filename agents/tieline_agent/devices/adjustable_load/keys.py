"""The keys of a load that needs a set energy, their contradictions and what it carries over."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Self, TypeAlias, cast

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from tieline_agent.devices.adjustable_load.stays import Need, Stay, is_under_way, stays_of
from tieline_agent.devices.device import Device, State, within
from tieline_agent.devices.faults import (
    ROUNDING,
    Fault,
    at_most,
    on_the_grid,
    show_energy,
    show_power,
    show_windows,
    times_without_min,
    whole_period_times,
)
from tieline_agent.devices.fields import WHOLE_DAY, Flag, Name, Penalty, listed_windows
from tieline_agent.devices.schedule import Schedule, Signal
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.clock import Window
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import Duration, Energy, Power, show_hours
from tieline_protocol.errors import BadValueError

Span: TypeAlias = tuple[int, int]
_ONE, _SEVERAL = (
    TypeAdapter[Span](Window),
    TypeAdapter(Annotated[tuple[Window, ...], Field(min_length=1)]),
)


def _read_windows(given: object) -> Span | tuple[Span, ...]:
    if not (windows := listed_windows(given)):
        raise BadValueError("the list is empty.", "Add a window, or remove the key for all day.")
    return _SEVERAL.validate_python(given) if windows is given else _ONE.validate_python(given)


class RollingLoad(NamedTuple):
    stays: list[Stay]
    """The first is today's, with the steps in which it can still run."""
    needs: list[Need]
    left: float
    """Of today's energy."""
    held_periods: int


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
    """Energy that it takes in each day, or in each night if a window runs across midnight."""
    window: Annotated[
        Span | tuple[Span, ...],
        PlainValidator(_read_windows, json_schema_input_type=Window | list[Window]),
    ] = WHOLE_DAY
    """When it may run, the end excluded: `[22:00, 06:00]`, or several that share `energy`.
    Without it, all day."""
    min_run: Duration = 0.0
    """Shortest run, a whole number of commitment periods."""
    one_run: Flag = False
    """Whether it runs once, at `max` and without a break. The last step may be partial."""
    unmet_cost: Penalty | None = None
    """Cost of energy that an outage or a limit leaves unmet. Without it, none may be."""
    delivered: Energy | None = None
    """What it has already taken of a night that is under way at the start. Without it, as much as
    it takes in the horizon's last evening."""
    is_running: Flag = False
    """Whether it is on at the start, so that `min_run` does not begin anew."""

    @property
    def windows(self) -> tuple[Span, ...]:
        given: Any = self.window
        return tuple(given) if isinstance(given[0], tuple) else (given,)

    @property
    def rolling(self) -> RollingLoad | None:
        return cast("RollingLoad | None", self._rolling)

    def stays(self, timeline: Timeline) -> list[Stay]:
        return self.rolling.stays if self.rolling else stays_of(self.windows, timeline)

    def most_draw(self, timeline: Timeline) -> Floats:
        return timeline.during(timeline.steps_in(*self.windows), self.max)

    def outline(self, timeline: Timeline) -> str:
        once = ", in one run" * self.one_run
        return f"{show_energy(self.energy)} from {show_windows(self.windows)}{once}"

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        yield from at_most(self, "min", "max")
        yield from at_most(self, "delivered", "energy")
        yield from whole_period_times(self, timeline, "min_run")
        for window in self.windows:
            yield from on_the_grid("window", window, timeline.step_hours, timeline)
        for key in ("min", "min_run") if self.one_run else ():
            if getattr(self, key):
                cause = f"runs once at `max`, so `{key}` has no meaning."
                yield Fault((key,), cause, f"Remove `{key}` or `one_run`.")
        if self.delivered and not is_under_way(self.windows, 0, timeline):
            cause = "has `delivered`, but the horizon does not start inside its window."
            yield Fault(("delivered",), cause, "Remove `delivered`.")
        faults = (self._fault_in(stay, timeline) for stay in self.stays(timeline))
        if fault := next(filter(None, faults), None):
            yield fault

    def notices(self, timeline: Timeline) -> Iterator[Fault]:
        yield from times_without_min(self, "min_run")
        apart = sum(len(timeline.steps_in(each)) for each in self.windows)
        if apart > len(timeline.steps_in(*self.windows)):
            cause = "has windows that overlap. They share one `energy`."
            yield Fault(("window",), cause, "Join them, or list a load for each.")

    def end_state(self, schedule: Schedule, timeline: Timeline) -> State:
        delivered, is_on, end = 0.0, False, timeline.kept_steps
        if is_under_way(self.windows, end, timeline):
            stay = next(each for each in self.stays(timeline) if end - 1 in each.day)
            power = schedule.dispatch[Signal("adjustable_load", self.name, "power")]
            delivered = power[[t for t in stay.steps if 0 <= t < end]].sum() * timeline.step_hours
            delivered += (self.delivered or 0.0) * (stay.day.start < 0)
            states = schedule.states[Signal("adjustable_load", self.name, "on")]
            is_on = bool(states[timeline.period_of(end - 1)])
        own = {"delivered_mwh": within(delivered, 0.0, self.energy), "is_on": is_on}
        return {"adjustable_loads": {self.name: own}}

    def starting_from(self, state: State) -> Self | None:
        if (own := state.get("adjustable_loads", {}).get(self.name)) is None:
            return None if any(closes < opens for opens, closes in self.windows) else self
        delivered = min(float(own["delivered_mwh"]), self.energy)
        return self.model_copy(update={"delivered": delivered, "is_running": bool(own["is_on"])})

    def _fault_in(self, stay: Stay, timeline: Timeline) -> Fault | None:
        """Only a horizon that starts outside the window must hold all of its first stay."""
        steps = stay.steps
        if stay.day.start == 0:
            steps = [step for step in steps if step < timeline.steps]
        if self.one_run:
            runs = np.split(np.array(steps, int), np.flatnonzero(np.diff(steps) > 1) + 1)
            steps = max(runs, key=len).tolist()
        span = show_windows(self.windows)
        hours, wanted = len(steps) * timeline.step_hours, show_energy(self.energy)
        can_be_cut = bool(steps) and steps[-1] >= timeline.steps - 1
        shortest = min(self.min_run, timeline.period_hours) if can_be_cut else self.min_run
        periods = len({timeline.period_of(step) for step in steps})
        if self.energy > self.max * hours * ROUNDING:
            cause = (
                f"needs {wanted}, but {show_power(self.max)} from {span} ({show_hours(hours)}"
                f"{' without a break' * self.one_run} on "
                f"{timeline.time_of(max(stay.day.start, 0)):%Y-%m-%d}) gives at most "
                f"{show_energy(self.max * hours)}."
            )
            return Fault(("energy",), cause, "Widen `window`, raise `max` or lower `energy`.")
        if self.energy and shortest > periods * timeline.period_hours:
            cause = f"must run for {show_hours(shortest)}, longer than its window from {span}."
            return Fault(("min_run",), cause, "Widen `window` or shorten `min_run`.")
        if self.energy and self.min * min(shortest, hours) > self.energy * ROUNDING:
            cause = (
                f"needs only {wanted}, but its shortest run at {show_power(self.min)} takes "
                f"{show_energy(self.min * shortest)}."
            )
            return Fault(("energy",), cause, "Lower `min` or `min_run`, or raise `energy`.")
        return None
