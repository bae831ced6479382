"""Simulated renewables and generators."""

import math
from itertools import pairwise

from tieline.simulation.unit import TINY, Done, Unit
from tieline_agent.devices.device import within
from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.renewable.keys import Renewable
from tieline_agent.rolling.measurement import KILO, DeviceReading
from tieline_agent.rolling.setpoints import DeviceSetpoint


class Panels(Unit[Renewable]):
    KIND = "renewable"

    def reach(self) -> tuple[float, float]:
        available = self.keys.power.item(self.now.step)
        return (0.0 if self.keys.curtailable or not self.now.utility_up else available), available

    def told(self, setpoint: DeviceSetpoint) -> float:
        return setpoint.power_kw / KILO if setpoint.curtailed else self.most

    def own_rule(self) -> float:
        return self.most

    def close(self) -> Done:
        # What it made under a cap says nothing of what it could make.
        reading = DeviceReading(
            power_kw=self.most * KILO if self.power > self.most - TINY else None
        )
        return Done(reading, {"available": self.most, "used": self.power})


class Engine(Unit[Generator]):
    KIND = "generator"

    def __init__(self, keys: Generator) -> None:
        self.is_on = self._was_on = keys.initial_state == "on"
        self._hours_so = math.inf if keys.initial_time is None else keys.initial_time
        self._output = 0.0 if keys.initial_state == "off" else keys.initial_output
        self._dark_steps = 0

    def reach(self) -> tuple[float, float]:
        self.switch(on=self._was_on)
        return self.least, self.most

    def told(self, setpoint: DeviceSetpoint) -> float:
        self.switch(on=bool(setpoint.on))
        return super().told(setpoint)

    def own_rule(self) -> float:
        self.switch(on=False)
        return 0.0

    @property
    def full_load_price(self) -> float:
        return self._hourly_cost(self.keys.max) / self.keys.max if self.keys.max else math.inf

    def switch(self, *, on: bool) -> None:
        """As far as its hours, its minimum times and its ramp allow. In an outage it can trip."""
        unit, now = self.keys, self.now
        ramp = math.inf if unit.ramp is None else unit.ramp * now.hours
        if now.utility_up:
            is_held = self._hours_so + TINY < (unit.min_up if self._was_on else unit.min_down)
            is_too_high = (self._output or 0.0) > max(ramp, unit.min) + TINY
            on = self._was_on if is_held or is_too_high else on
            on = (on or now.timeline.is_in(now.step, unit.must_run)) and not unit.outage_only
        elif not self._was_on:
            on = on and self._dark_steps >= unit.start_steps(now.timeline)
        self.is_on = on and not now.timeline.is_in(now.step, unit.unavailable)
        least, most = unit.min, unit.max
        if self._output is not None and (now.utility_up or unit.start_time is None):
            least, most = (within(self._output + by, unit.min, unit.max) for by in (-ramp, ramp))
        self.least, self.most = (least, most) if self.is_on else (0.0, 0.0)

    def close(self) -> Done:
        unit, now = self.keys, self.now
        cost = self._hourly_cost(self.power) * now.hours * self.is_on
        if self.is_on != self._was_on:
            cost += unit.start_up_cost if self.is_on else unit.shut_down_cost
            self._hours_so = 0.0
        self._was_on, self._output = self.is_on, self.power
        self._hours_so += now.hours
        self._dark_steps = 0 if now.utility_up else self._dark_steps + 1
        reading = DeviceReading(power_kw=self.power * KILO, on=self.is_on)
        return Done(reading, {"output": self.power}, cost)

    def _hourly_cost(self, output: float) -> float:
        bands = pairwise([(0.0, 0.0), *self.keys.cost_steps])
        fuel = sum(cost * (within(output, low, high) - low) for (low, _), (high, cost) in bands)
        return fuel + self.keys.no_load_cost
