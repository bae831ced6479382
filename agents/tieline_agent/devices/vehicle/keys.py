"""A vehicle's keys, their contradictions, its stays and the energy that it carries over."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple, Self

from tieline_agent.devices.device import Device, State, within
from tieline_agent.devices.faults import (
    ROUNDING,
    Fault,
    at_most,
    on_the_grid,
    show_energy,
    show_power,
    show_windows,
    slight_efficiencies,
)
from tieline_agent.devices.fields import Efficiency, Level, Name, Penalty, Windows, first_given
from tieline_agent.devices.schedule import Schedule, Signal
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import Energy, Power


class Stay(NamedTuple):
    steps: range
    """From arrival to departure. The first may begin before the horizon, the last end after it."""
    energy: float
    """What the vehicle holds on arrival, or at the horizon's start."""
    floor: float | None = None
    """In place of the vehicle's own."""


class Vehicle(Device):
    TITLE = "vehicle"
    PRICES = ("wear_cost",)
    PENALTIES = ("unmet_cost",)

    name: Name
    """Name in the results."""
    capacity: Energy
    """Most energy held."""
    max_charge: Power
    """Most charging power."""
    max_discharge: Power = 0.0
    """Most power that it gives back to the site."""
    plugged_in: Windows
    """From arrival to departure each day: `[18:00, 07:00]`, or a list of such windows."""
    arrival_energy: Level
    """Energy held on each arrival."""
    departure_energy: Level
    """Least energy at each departure."""
    initial_energy: Level | None = None
    """Energy held at the start, if it is plugged in then. Without it, `arrival_energy`, or as much
    more as it needs to be ready in time."""
    floor: Level = 0.0
    """It is never discharged below this."""
    charge_efficiency: Efficiency = 1.0
    """Share of the charging energy that is stored."""
    discharge_efficiency: Efficiency = 1.0
    """Share of the energy drawn that is delivered."""
    wear_cost: Penalty = 0.0
    """Cost of energy discharged."""
    unmet_cost: Penalty | None = None
    """Cost of energy that an outage or a limit leaves it short at departure. Without it, the
    site's `value_of_lost_load`."""

    @property
    def can_wait(self) -> bool:
        return True

    def most_draw(self, timeline: Timeline) -> Floats:
        return self._while_plugged_in(self.max_charge, timeline)

    def most_supply(self, timeline: Timeline) -> Floats:
        return self._while_plugged_in(self.max_discharge, timeline)

    def gain(self, steps: int, timeline: Timeline) -> float:
        """The most energy that it can store in so many steps."""
        return steps * timeline.step_hours * self.max_charge * self.charge_efficiency

    def stays(self, timeline: Timeline) -> list[Stay]:
        if self._rolling is not None:
            return list(self._rolling)
        around = range(timeline.days_after(0, -1), timeline.days_after(timeline.steps, 1))
        stays = []
        for is_there, run in groupby(around, lambda step: timeline.is_in(step, self.plugged_in)):
            first, *rest = run
            steps, energy = range(first, first + len(rest) + 1), self.arrival_energy
            if first < 0:
                needed = self.departure_energy - self.gain(steps.stop, timeline)
                energy = first_given(self.initial_energy, max(energy, needed))
            if is_there and steps.stop > 0 and first < timeline.steps:
                stays.append(Stay(steps, energy))
        return stays

    def beyond_reach(self, timeline: Timeline) -> float:
        """The energy that it lacks at its first departure even if it charges all the time."""
        reached = [
            stay.energy + self.gain(stay.steps.stop - max(stay.steps.start, 0), timeline)
            for stay in self.stays(timeline)
        ]
        return max(self.departure_energy - min(reached, default=self.capacity), 0.0)

    def outline(self, timeline: Timeline) -> str:
        back = f", giving back up to {show_power(self.max_discharge)}" * bool(self.max_discharge)
        return (
            f"plugged in from {show_windows(self.plugged_in)}, from "
            f"{show_energy(self.arrival_energy)} to {show_energy(self.departure_energy)} at up to "
            f"{show_power(self.max_charge)}{back}"
        )

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        for key in ("arrival_energy", "departure_energy", "initial_energy"):
            yield from at_most(self, key, "capacity")
        for key in ("arrival_energy", "initial_energy"):
            yield from at_most(self, "floor", key)
        for window in self.plugged_in:
            yield from on_the_grid("plugged_in", window, timeline.step_hours, timeline)
        if not self.plugged_in:
            fix = "Write `plugged_in: [18:00, 07:00]`, or remove the vehicle."
            yield Fault(("plugged_in",), "is never plugged in.", fix)
        if all(timeline.is_in(step, self.plugged_in) for step in timeline.days_from(0)[0]):
            fix = "Shorten `plugged_in`, or list it under `storage`."
            yield Fault(("plugged_in",), "never leaves.", fix)
        for stay in self.stays(timeline):
            most = self.arrival_energy + self.gain(len(stay.steps), timeline)
            if self.capacity >= self.departure_energy > most * ROUNDING:
                leaves = timeline.time_of(stay.steps.stop)
                cause = (
                    f"can reach only {show_energy(most)} by {leaves:%H:%M} on {leaves:%Y-%m-%d}."
                )
                fix = "Lower `departure_energy`, raise `max_charge` or widen `plugged_in`."
                yield Fault(("departure_energy",), cause, fix)
                return

    def notices(self, timeline: Timeline) -> Iterator[Fault]:
        yield from slight_efficiencies(self)
        if not (stays := self.stays(timeline)):
            return
        if self.arrival_energy > self.departure_energy and not self.max_discharge:
            cause = "arrives with more than it must leave with, so it never has to charge."
            fix = "Raise `departure_energy` above `arrival_energy`."
            yield Fault(("departure_energy",), cause, fix)
        if self.initial_energy is None:
            return
        if stays[0].steps.start >= 0:
            cause = "is in no stay that began before the start, so `initial_energy` has no effect."
            yield Fault(("initial_energy",), cause, "Remove it. `arrival_energy` applies.")
        elif (short := self.beyond_reach(timeline)) > self.capacity * 1e-9:
            cause = f"first leaves {show_energy(short)} short, even if it charges at full power."
            yield Fault(("initial_energy",), cause, "Correct `initial_energy`, or remove it.")

    def end_state(self, schedule: Schedule, timeline: Timeline) -> State:
        """None if it is away."""
        last, energy = timeline.kept_steps - 1, None
        if timeline.is_in(last, self.plugged_in):
            levels = schedule.dispatch[Signal("vehicle", self.name, "energy")]
            energy = within(levels[last], self.floor, self.capacity)
        return {"vehicles_mwh": {self.name: energy}}

    def starting_from(self, state: State) -> Self | None:
        if self.name not in state.get("vehicles_mwh", {}):
            return None
        energy = state["vehicles_mwh"][self.name]
        return self.model_copy(update={"initial_energy": None if energy is None else float(energy)})

    def within_reach(self, timeline: Timeline) -> Self:
        level = first_given(self.initial_energy, self.floor)
        return self.model_copy(update={"floor": min(self.floor, level)})

    def _while_plugged_in(self, power: float, timeline: Timeline) -> Floats:
        if self._rolling is None:
            return timeline.during(timeline.steps_in(*self.plugged_in), power)
        return timeline.during([step for stay in self._rolling for step in stay.steps], power)
