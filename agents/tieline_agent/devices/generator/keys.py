"""A dispatchable generator's keys, their contradictions and the state that it carries over."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field

from tieline_agent.devices.device import Device, State, within
from tieline_agent.devices.faults import (
    ROUNDING,
    Fault,
    at_most,
    on_the_grid,
    one_of,
    show_energy,
    show_power,
    whole_period_times,
)
from tieline_agent.devices.fields import (
    Delay,
    Flag,
    HourlyCost,
    Money,
    Name,
    Windows,
    first_given,
)
from tieline_agent.devices.periods import periods_in, periods_left
from tieline_agent.devices.schedule import Schedule, Signal
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import (
    Duration,
    Energy,
    Power,
    Price,
    Ramp,
    show_hours,
)

# A start that takes no longer than this counts as at once.
AT_ONCE_HOURS = 1 / 60


def _read_state(given: object) -> object:
    """YAML 1.1 tools turn `on` and `off` into booleans when they save a file."""
    return ("on" if given else "off") if isinstance(given, bool) else given


class CostStep(Section):
    up_to: Power
    """The output at which this step ends."""
    cost: Price
    """Cost of energy within this step. It may not fall from step to step."""


class UnitState(BaseModel, defer_build=True):
    state: Literal["on", "off"]
    hours: float | None
    """Time in that state. None is long enough to change."""
    output_mw: float


class Generator(Device):
    TITLE = "generator"
    PRICES = ("cost", "cost_curve")

    name: Name
    """Name in the results."""
    cost: Price | None = None
    """Cost of energy."""
    cost_curve: Annotated[tuple[CostStep, ...], Field(min_length=1, max_length=20)] | None = None
    """Rising costs over bands of output from zero to `max`, in place of `cost`."""
    min: Power = 0.0
    """Least output while on."""
    max: Power
    """Most output."""
    min_up: Duration = 0.0
    """Shortest run, a whole number of commitment periods."""
    min_down: Duration = 0.0
    """Shortest rest, a whole number of commitment periods."""
    ramp: Ramp | None = None
    """Fastest change of output. Without it there is no limit."""
    start_up_cost: Money = 0.0
    """Cost of each start."""
    shut_down_cost: Money = 0.0
    """Cost of each stop."""
    no_load_cost: HourlyCost = 0.0
    """Cost of being on, whatever the output."""
    start_time: Delay | None = None
    """With it, the unit trips and starts by itself in an outage, this long after it begins. Up to
    1 min counts as at once. Without it, the unit keeps its planned state."""
    fuel_limit: Energy | None = None
    """Most energy that it can make in one outage."""
    outage_only: Flag = False
    """Whether it may run only while this site is without the utility."""
    must_run: Windows = ()
    """Windows of the day in which it is on, or `true` for all day."""
    unavailable: Windows = ()
    """Windows of the day in which it is off, or `true` for all day."""
    initial_state: Annotated[Literal["on", "off"], BeforeValidator(_read_state)] | None = None
    """State before the horizon. Without it: off, free to start, and no ramp limit at first."""
    initial_time: Duration | None = None
    """How long it has been in `initial_state`. Without it, long enough to change."""
    initial_output: Power | None = None
    """Output just before the horizon, if on. Without it the first step has no ramp limit."""

    @property
    def cost_steps(self) -> list[tuple[float, float]]:
        """The output at which each band ends, and its cost."""
        curve = [(step.up_to, step.cost) for step in self.cost_curve or ()]
        return curve or [(self.max, first_given(self.cost))]

    @property
    def is_free_to_run(self) -> bool:
        """Whether being on costs and binds nothing, so that a planned unit always can be."""
        costs = self.start_up_cost, self.shut_down_cost, self.no_load_cost
        return self.start_time is None and not any((self.min, self.min_up, self.min_down, *costs))

    def start_steps(self, timeline: Timeline) -> int:
        hours = self.start_time or 0.0
        is_at_once = hours <= AT_ONCE_HOURS * ROUNDING
        return 0 if is_at_once else math.ceil(hours / timeline.step_hours - 1e-9)

    def most_supply(self, timeline: Timeline) -> float:
        return self.max

    def outline(self, timeline: Timeline) -> str:
        if self.start_time is None:
            return f"up to {show_power(self.max)}; it keeps its planned state in an outage"
        hours = self.start_steps(timeline) * timeline.step_hours
        when = f"after {show_hours(hours)}" if hours else "at once"
        only = ", and runs at no other time" * self.outage_only
        return f"up to {show_power(self.max)}; in an outage it can start {when}{only}"

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        yield from one_of(self, "cost", "cost_curve")
        yield from at_most(self, "min", "max")
        yield from whole_period_times(self, timeline, "min_up", "min_down")
        for index, (low, high) in enumerate(pairwise(self.cost_curve or ()), start=1):
            if high.up_to <= low.up_to:
                yield Fault(
                    ("cost_curve", index), "has cost steps out of order.", "Let `up_to` rise."
                )
            elif high.cost < low.cost:
                fix = "Let costs rise; put the extra cost of light running in `no_load_cost`."
                yield Fault(
                    ("cost_curve", index), "has a cost step cheaper than the one before.", fix
                )
        if self.cost_curve and self.cost_curve[-1].up_to * ROUNDING < self.max:
            fix = f"End the last step at `up_to: {show_power(self.max)}`."
            yield Fault(("cost_curve",), "has no cost for its highest output.", fix)
        if self.outage_only and self.start_time is None:
            fix = "Add `start_time`, such as `30 s`."
            yield Fault(
                ("outage_only",), "may run only in an outage, but cannot start in one.", fix
            )
        for key, is_given in (
            ("must_run", self.must_run),
            ("initial_state", self.initial_state == "on"),
        ):
            if self.outage_only and is_given:
                cause = f"may run only in an outage, but `{key}` has it on without one."
                yield Fault((key,), cause, f"Remove `{key}` or `outage_only`.")
        for key in ("must_run", "unavailable"):
            for window in getattr(self, key):
                yield from on_the_grid(key, window, timeline.period_hours, timeline)
        must, cannot = (periods_in(each, timeline) for each in (self.must_run, self.unavailable))
        if both := must & cannot:
            cause = f"must run and is unavailable at {_clock(min(both), timeline)}."
            yield Fault(("must_run",), cause, "Change `must_run` or `unavailable`.")
        else:
            yield from _gaps(self, must, cannot, timeline)
        yield from _initial_state(self, must if self.initial_state == "off" else cannot, timeline)

    def notices(self, timeline: Timeline) -> Iterator[Fault]:
        outages = [
            each
            for index, each in enumerate(timeline.scenarios)
            if timeline.is_islanded(index, each.outage.start) or (index and not self.outage_only)
        ]
        if self.outage_only and not outages:
            cause = "may run only in an outage, but the cluster file plans none at this site."
            yield Fault(("outage_only",), cause, "Add one to `islanding`, or remove `outage_only`.")
        if outages and self.start_time is not None:
            yield from _start_notices(self, max(each.hours for each in outages), timeline)
        least = self.min * timeline.step_hours
        if outages and self.fuel_limit is not None and least > self.fuel_limit * ROUNDING:
            cause = (
                f"can never run in an outage: a step at its `min` takes {show_energy(least)}, "
                "which is more than its `fuel_limit`."
            )
            yield Fault(("fuel_limit",), cause, "Raise `fuel_limit`, or shorten `step`.")

    def end_state(self, schedule: Schedule, timeline: Timeline) -> State:
        return {"generators": {self.name: _unit_state(self, schedule, timeline).model_dump()}}

    def starting_from(self, state: State) -> Self | None:
        if self.name not in state.get("generators", {}):
            return None
        unit = UnitState.model_validate(state["generators"][self.name])
        update = {"initial_state": unit.state, "initial_time": unit.hours}
        return self.model_copy(update=update | {"initial_output": unit.output_mw})


def periods_held(unit: Generator, timeline: Timeline) -> int:
    """For how many periods a minimum time keeps the unit in its initial state."""
    if unit.initial_state is None or unit.initial_time is None:
        return 0
    least = unit.min_up if unit.initial_state == "on" else unit.min_down
    return periods_left(least - unit.initial_time, timeline)


def _start_notices(unit: Generator, longest: float, timeline: Timeline) -> Iterator[Fault]:
    given, counted = unit.start_time or 0.0, unit.start_steps(timeline) * timeline.step_hours
    is_late, is_rounded = counted * ROUNDING >= longest, counted > given * ROUNDING
    if is_late or is_rounded:
        cause = f"takes {show_hours(given)} to start"
        cause += f", which counts as {show_hours(counted)} in whole steps" * is_rounded
        cause += ". Every outage is over before it can start" * is_late
        fix = "Write `start_time: 1 min` if it should count as at once"
        fix += ", or shorten `step` in the cluster file" * is_rounded
        yield Fault(("start_time",), f"{cause}.", f"{fix}.")
    if times := [key for key in ("min_up", "min_down") if getattr(unit, key) > timeline.step_hours]:
        names = " and ".join(f"`{key}`" for key in times)
        cause = f"starts by itself, so in an outage it is not bound by {names}."
        fix = "If it must be, remove `start_time`. The unit then keeps its planned state."
        yield Fault((times[0],), cause, fix)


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


def _clock(period: int, timeline: Timeline) -> str:
    return f"{timeline.time_of(timeline.steps_of(period).start):%H:%M}"


def _unit_state(unit: Generator, schedule: Schedule, timeline: Timeline) -> UnitState:
    periods = timeline.period_of(timeline.kept_steps)
    is_on = schedule.states[Signal("generator", unit.name, "on")][:periods]
    changes = np.flatnonzero(is_on != is_on[-1])
    hours: float | None = int(periods - 1 - changes.max(initial=-1)) * timeline.period_hours
    if hours and not len(changes) and is_on[-1] == (unit.initial_state == "on"):
        hours = None if unit.initial_time is None else hours + unit.initial_time
    if not is_on[-1]:
        return UnitState(state="off", hours=hours, output_mw=0.0)
    output = schedule.dispatch[Signal("generator", unit.name, "output")][timeline.kept_steps - 1]
    return UnitState(state="on", hours=hours, output_mw=within(output, unit.min, unit.max))
