"""The keys of a load with a tank before its demand, and the level that it carries over."""

from collections.abc import Iterator
from typing import Self, cast

import numpy as np

from tieline_agent.devices.device import Device, State, within
from tieline_agent.devices.faults import (
    ROUNDING,
    Fault,
    at_most,
    loss_within_a_step,
    rounded_up,
    show_energy,
    show_moment,
    show_power,
)
from tieline_agent.devices.fields import Level, LossRate, Name, Penalty
from tieline_agent.devices.schedule import Schedule, Signal
from tieline_agent.series import PowerSeries
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import Energy, Power


class BufferedLoad(Device):
    """Hot water, a reservoir or a cold room, with every amount in electrical terms."""

    TITLE = "buffered load"
    PENALTIES = ("unmet_cost",)

    name: Name
    """Name in the results."""
    max: Power
    """Most power."""
    capacity: Energy
    """Most energy held."""
    demand: PowerSeries
    """What is drawn from the tank."""
    initial_energy: Level = 0.0
    """Energy held at the start."""
    final_energy: Level = 0.0
    """Least energy at the end of a day without outage."""
    losses: LossRate = 0.0
    """Share of the energy held that is lost over time."""
    unmet_cost: Penalty | None = None
    """Cost of demand that goes unmet. Without it, the site's `value_of_lost_load`."""

    @property
    def rolling_target(self) -> float | None:
        """On a rolling horizon, what was `final_energy`."""
        return cast("float | None", self._rolling)

    @property
    def can_wait(self) -> bool:
        return True

    def most_draw(self, timeline: Timeline) -> float:
        return self.max

    def at_full_power(self, timeline: Timeline) -> tuple[Floats, float]:
        """The MW of demand that even that leaves unmet in each step, and the level at the end."""
        level, unmet, hours = self.initial_energy, np.zeros(timeline.steps), timeline.step_hours
        for step, drawn in enumerate(self.demand.tolist()):
            level = level * (1 - self.losses * hours) + (self.max - drawn) * hours
            unmet[step], level = max(-level, 0.0) / hours, within(level, 0.0, self.capacity)
        return unmet, level

    def outline(self, timeline: Timeline) -> str:
        return (
            f"demand {show_energy(self.demand.sum() * timeline.step_hours)}, from a tank of "
            f"{show_energy(self.capacity)} that starts with {show_energy(self.initial_energy)} "
            f"and fills at up to {show_power(self.max)}"
        )

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        yield from at_most(self, "initial_energy", "capacity")
        yield from at_most(self, "final_energy", "capacity")
        yield from loss_within_a_step(self, "losses", timeline)
        if (
            self.capacity
            >= self.final_energy
            > (most := self.at_full_power(timeline)[1]) * ROUNDING
        ):
            cause = f"can reach only {show_energy(most)} by the end."
            yield Fault(("final_energy",), cause, "Lower `final_energy` or raise `max`.")

    def notices(self, timeline: Timeline) -> Iterator[Fault]:
        unmet = self.at_full_power(timeline)[0]
        if (is_short := unmet > self.max * 1e-9).any():
            cause = (
                f"cannot meet its `demand` even at full power: it first runs out at "
                f"{show_moment(int(is_short.argmax()), timeline)}, and "
                f"{show_energy(unmet.sum() * timeline.step_hours)} goes unmet."
            )
            enough = show_power(rounded_up(self.demand.max()))
            fix = f"Raise `max` to {enough}, or give it more `capacity` and `initial_energy`."
            yield Fault(("demand",), cause, fix)

    def end_state(self, schedule: Schedule, timeline: Timeline) -> State:
        levels = schedule.dispatch[Signal("buffered_load", self.name, "energy")]
        return {
            "buffered_mwh": {self.name: within(levels[timeline.kept_steps - 1], 0, self.capacity)}
        }

    def starting_from(self, state: State) -> Self | None:
        if self.name not in state.get("buffered_mwh", {}):
            return None
        return self.model_copy(update={"initial_energy": float(state["buffered_mwh"][self.name])})

    def within_reach(self, timeline: Timeline) -> Self:
        most = self.at_full_power(timeline)[1]
        return self.model_copy(update={"final_energy": min(self.final_energy, most)})
