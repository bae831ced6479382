"""Simulated tanks and adjustable loads."""

from tieline.simulation.unit import TINY, Done, Unit
from tieline_agent.devices.adjustable_load.keys import AdjustableLoad
from tieline_agent.devices.buffered_load.keys import BufferedLoad
from tieline_agent.devices.device import within
from tieline_agent.devices.fields import first_given
from tieline_agent.rolling.measurement import KILO, DeviceReading
from tieline_agent.rolling.setpoints import DeviceSetpoint
from tieline_protocol.cluster.clock import DAY_MINUTES, minute_of


class Tank(Unit[BufferedLoad]):
    KIND = "buffered_load"
    energy: float

    def __init__(self, keys: BufferedLoad) -> None:
        self.energy = keys.initial_energy

    def reach(self) -> tuple[float, float]:
        tank, hours = self.keys, self.now.hours
        self.energy -= hours * (tank.losses * self.energy + tank.demand.item(self.now.step))
        return -min(tank.max, (tank.capacity - self.energy) / hours), 0.0

    def told(self, setpoint: DeviceSetpoint) -> float:
        """Its thermostat does not let it run empty."""
        return min(super().told(setpoint), self.energy / self.now.hours)

    def own_rule(self) -> float:
        return self.least

    def close(self) -> Done:
        level = self.energy - self.power * self.now.hours
        self.energy, short = within(level, 0.0, self.keys.capacity), max(-level, 0.0)
        quantities = {"power": -self.power, "unserved": short / self.now.hours}
        return Done(
            DeviceReading(energy_kwh=self.energy * KILO, power_kw=self.power * KILO),
            quantities | {"energy": self.energy},
            short * first_given(self.keys.unmet_cost, self.now.value_of_lost_load),
        )


class Task(Unit[AdjustableLoad]):
    """Its day turns at midnight, or when a window closes that runs across midnight."""

    KIND = "adjustable_load"

    def __init__(self, keys: AdjustableLoad) -> None:
        self._turn = max((close for open_, close in keys.windows if close < open_), default=0)
        self._taken, self._is_known = keys.delivered or 0.0, keys.delivered is not None
        self._has_begun = False

    def reach(self) -> tuple[float, float]:
        load, (timeline, step, *_) = self.keys, self.now
        if not self._has_begun and not self._is_known:
            # A day that began before the simulation was served by the load's own rule.
            past = range(step - round(self._minutes_into(step) / 60 / self.now.hours), step)
            hours = self.now.hours * sum(timeline.is_in(each, load.windows) for each in past)
            self._taken, self._is_known = min(load.energy, load.max * hours), not hours
        self._has_begun = True
        most = min(load.max, self._left / self.now.hours) if self._is_known else load.max
        return -most * timeline.is_in(step, load.windows), 0.0

    def own_rule(self) -> float:
        """It runs as soon as it may."""
        return -self._left / self.now.hours

    def close(self) -> Done:
        load, now, short = self.keys, self.now, 0.0
        self._taken -= self.power * now.hours
        if self._minutes_into(now.step + 1) <= self._minutes_into(now.step) - DAY_MINUTES / 2:
            short = self._left * self._is_known * (self._left > TINY)
            self._taken, self._is_known = 0.0, True
        return Done(
            DeviceReading(power_kw=self.power * KILO, on=self.power < -TINY),
            # As in a schedule, `power` includes what goes unserved.
            {"power": short / now.hours - self.power, "unserved": short / now.hours},
            short * first_given(load.unmet_cost, now.value_of_lost_load),
        )

    @property
    def _left(self) -> float:
        return max(self.keys.energy - self._taken, 0.0)

    def _minutes_into(self, step: int) -> int:
        return (minute_of(self.now.timeline.time_of(step)) - self._turn) % DAY_MINUTES
