"""A generator in an outage that goes on for as long as the site lasts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.periods import periods_in
from tieline_agent.devices.schedule import Schedule, Signal
from tieline_agent.results.endurance.stretch import Stretch
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class Unit:
    """Arrays are by step of the plan."""

    keys: Generator
    is_available: Floats
    is_on: Floats
    was_on: Floats
    outputs_before: list[float | None]
    """None where the first step has no ramp limit."""
    ramp: float | None
    """MW a step, if that can bind."""
    delay: int

    @classmethod
    def of(cls, unit: Generator, schedule: Schedule, timeline: Timeline) -> Self:
        periods = np.array([timeline.period_of(step) for step in range(timeline.steps)])
        is_available = np.where(
            np.isin(periods, [*periods_in(unit.unavailable, timeline)]), 0.0, 1.0
        )
        is_on = schedule.states[Signal("generator", unit.name, "on")][periods].astype(float)
        if unit.is_free_to_run and schedule.rules > 1:
            is_on = is_available
        outputs = schedule.dispatch[Signal("generator", unit.name, "output")][: timeline.steps]
        initial = 0.0 if unit.initial_state == "off" else unit.initial_output
        ramp = None if unit.ramp is None else unit.ramp * timeline.step_hours
        return cls(
            keys=unit,
            is_available=is_available,
            is_on=is_on,
            was_on=np.append(unit.initial_state == "on", is_on[:-1]),
            outputs_before=[initial, *outputs.tolist()],
            ramp=ramp if ramp is not None and ramp < unit.max else None,
            delay=unit.start_steps(timeline),
        )

    def add_to(self, stretch: Stretch, steps: slice, wanted: Floats, sinks: list[Ints]) -> Ints:
        """Its output. The site takes `wanted`, and beyond that only what the `sinks` do."""
        if self.keys.start_time is None:
            power = self._add_planned(stretch, steps)
        else:
            power = self._add_self_starting(stretch, steps, wanted, sinks)
        if self.keys.fuel_limit is not None:
            stretch.total(stretch.hours, power, 0.0, self.keys.fuel_limit)
        return power

    def _add_planned(self, stretch: Stretch, steps: slice) -> Ints:
        unit, is_on, was_on = self.keys, self.is_on[steps], self.was_on[steps]
        power = stretch.power(unit.min * is_on, unit.max * is_on)
        if self.ramp is not None:
            allowance = max(unit.min - self.ramp, 0.0)
            up = self.ramp * is_on + allowance * (is_on > was_on)
            down = self.ramp * was_on + allowance * (is_on < was_on)
            before, free = self._before(stretch, steps, power)
            rise = [(1.0, power), (-1.0, before)]
            stretch.rows(rise, most=up + free)
            stretch.rows([*rise, (-unit.max, stretch.share)], least=-down - unit.max - free)
        return power

    def _add_self_starting(
        self, stretch: Stretch, steps: slice, wanted: Floats, sinks: list[Ints]
    ) -> Ints:
        unit, count = self.keys, len(stretch.hours)
        starts = self.is_on[steps] > self.was_on[steps]
        may_start = starts | (np.arange(count) >= self.delay)
        may_run = self.is_available[steps].copy()
        was_on = float(self.was_on[steps.start])
        for step in range(min(self.delay, count)):
            may_run[step] *= may_start[step] or (may_run[step - 1] if step else was_on)
        power = stretch.power(0.0, unit.max * may_run)
        if not unit.min and self.ramp is None:  # it can idle, so it never has to trip
            return power
        is_on = stretch.state(may_run, power)
        ran = stretch.before(is_on, was_on)
        stretch.rows([(1.0, power), (-unit.max, is_on)], most=0.0)
        stretch.rows([(1.0, power), (-unit.min, is_on), (-unit.min, stretch.share)], -unit.min)
        # Whole states imply this. It keeps the relaxation from running the unit under its `min`.
        stretch.rows([(1.0, power), (-wanted, is_on), *((-1.0, each) for each in sinks)], most=0.0)
        if self.delay:
            stretch.rows([(1.0, is_on), (-1.0, ran)], most=may_start)
        if self.ramp is not None:
            allowance = max(unit.min - self.ramp, 0.0)
            before, free = self._before(stretch, steps, power)
            rise = [(1.0, power), (-1.0, before)]
            stretch.rows([*rise, (allowance, ran)], most=self.ramp + allowance + free)
            fall = [*rise, (self.ramp - unit.max, is_on), (-unit.max, stretch.share)]
            stretch.rows(fall, least=-2 * unit.max - free)
        return power

    def _before(self, stretch: Stretch, steps: slice, power: Ints) -> tuple[Ints, Floats]:
        """The output one step earlier, and by how much each step is free of its ramp."""
        initial, free = self.outputs_before[steps.start], np.zeros(len(power))
        free[0] = self.keys.max * (initial is None)
        return stretch.before(power, initial or 0.0), free
