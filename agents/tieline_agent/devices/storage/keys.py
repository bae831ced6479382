"""A store's keys, their contradictions and the energy that it carries over."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self, cast

from pydantic import model_validator

from tieline_agent.devices.device import Device, State, within
from tieline_agent.devices.faults import (
    ROUNDING,
    Fault,
    at_most,
    both_limits,
    loss_within_a_step,
    show_energy,
    slight_efficiencies,
    times_without_min,
    whole_period_times,
)
from tieline_agent.devices.fields import (
    Efficiency,
    Flag,
    Level,
    LossRate,
    Name,
    Penalty,
    first_given,
)
from tieline_agent.devices.schedule import Schedule, Signal
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.spelling import folded
from tieline_protocol.documents.units import Duration, Energy, Power


class RollingStore(NamedTuple):
    target: float
    """A `final_energy` other than the initial one."""
    mode: str | None
    """The planned mode that is under way."""
    held_periods: int


class Storage(Device):
    TITLE = "store"
    PRICES = ("wear_cost",)

    name: Name
    """Name in the results."""
    capacity: Energy
    """Most energy held."""
    min: Power = 0.0
    """Least power while charging or discharging. With it, or a minimum time, the store's modes are
    planned ahead and held through outages. Any other store turns round at once."""
    max: Power | None = None
    """Most power in either direction."""
    max_charge: Power | None = None
    """Most charging power, in place of `max`."""
    max_discharge: Power | None = None
    """Most discharging power, in place of `max`."""
    min_charge_time: Duration = 0.0
    """Shortest spell of charging, a whole number of commitment periods."""
    min_discharge_time: Duration = 0.0
    """Shortest spell of discharging, a whole number of commitment periods."""
    charge_efficiency: Efficiency = 1.0
    """Share of the charging energy that is stored."""
    discharge_efficiency: Efficiency = 1.0
    """Share of the energy drawn that is delivered."""
    initial_energy: Level = 0.0
    """Energy held at the start. Under `reserve`, the store returns there as fast as it can."""
    final_energy: Level | None = None
    """Least energy at the end of a day without outage, or `initial`. Without it, no target."""
    reserve: Level = 0.0
    """Energy that only an outage may use."""
    floor: Level = 0.0
    """Energy that not even an outage may use."""
    self_discharge: LossRate = 0.0
    """Share of the energy above `floor` that is lost over time."""
    grid_charging: Flag = True
    """If false, it charges only from the site's own renewables."""
    grid_export: Flag = True
    """If false, it serves only the site's own loads while the utility is up."""
    wear_cost: Penalty = 0.0
    """Cost of energy discharged."""

    @model_validator(mode="before")
    @classmethod
    def _return_to_initial(cls, given: Any) -> Any:
        if isinstance(given, dict) and folded(given.get("final_energy")) == "initial":
            return {**given, "final_energy": given.get("initial_energy", "0 MWh")}
        return given

    @property
    def rolling(self) -> RollingStore | None:
        return cast("RollingStore | None", self._rolling)

    @property
    def most_charge(self) -> float:
        return first_given(self.max_charge, self.max)

    @property
    def most_discharge(self) -> float:
        return first_given(self.max_discharge, self.max)

    @property
    def is_planned(self) -> bool:
        return bool(self.min or self.min_charge_time or self.min_discharge_time)

    @property
    def can_wait(self) -> bool:
        return not self.is_planned

    def most_supply(self, timeline: Timeline) -> float:
        return self.most_discharge

    def outline(self, timeline: Timeline) -> str:
        modes = "its modes are planned" if self.is_planned else "it turns round at once"
        held = show_energy(self.initial_energy)
        return f"{show_energy(self.capacity)}, starting with {held}; {modes}"

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        yield from (missing := list(both_limits(self, "max", "max_charge", "max_discharge")))
        for key in ("max_charge", "max_discharge"):
            if getattr(self, key):  # a limit of zero switches that direction off
                yield from at_most(self, "min", key)
        yield from at_most(self, "min", "max")
        for key in ("initial_energy", "final_energy", "reserve", "floor"):
            yield from at_most(self, key, "capacity")
        if self.capacity >= self.floor > self.initial_energy * ROUNDING:
            floor = show_energy(self.floor)
            cause = f"starts with {show_energy(self.initial_energy)}, under its `floor` of {floor}."
            yield Fault(("floor",), cause, f"Write `initial_energy: {floor}` or more.")
        yield from loss_within_a_step(self, "self_discharge", timeline)
        yield from whole_period_times(self, timeline, "min_charge_time", "min_discharge_time")
        if not missing and self.final_energy is not None:
            gain = self.most_charge * self.charge_efficiency * timeline.steps * timeline.step_hours
            if self.capacity >= self.final_energy > (self.initial_energy + gain) * ROUNDING:
                cause = f"can reach only {show_energy(self.initial_energy + gain)} by the end."
                yield Fault(("final_energy",), cause, "Lower `final_energy`.")

    def notices(self, timeline: Timeline) -> Iterator[Fault]:
        yield from times_without_min(self, "min_charge_time", "min_discharge_time")
        yield from slight_efficiencies(self)
        if 0 < self.capacity <= self.floor * ROUNDING:
            cause = "has its whole `capacity` as its `floor`, so it can never be used."
            yield Fault(("floor",), cause, "Lower `floor`. `reserve` keeps energy for outages.")
        elif 0 < self.reserve <= self.floor * ROUNDING:
            cause = "has no `reserve` above its `floor`, so it keeps nothing for an outage."
            both = show_energy(min(self.floor + self.reserve, self.capacity))
            yield Fault(("reserve",), cause, f"Count it from empty: `reserve: {both}`.")

    def most_draw(self, timeline: Timeline) -> float:
        return self.most_charge

    def end_state(self, schedule: Schedule, timeline: Timeline) -> State:
        energy = schedule.dispatch[Signal("storage", self.name, "energy")][timeline.kept_steps - 1]
        return {"stored_mwh": {self.name: within(energy, self.floor, self.capacity)}}

    def starting_from(self, state: State) -> Self | None:
        if self.name not in state.get("stored_mwh", {}):
            return None
        return self.model_copy(update={"initial_energy": float(state["stored_mwh"][self.name])})

    def within_reach(self, timeline: Timeline) -> Self:
        level, keys = self.initial_energy, dict[str, float]()
        floor = min(self.floor, level)
        if level < self.floor:
            keys = {"floor": level, "reserve": max(self.reserve, self.floor)}
        gain = self.most_charge * self.charge_efficiency * self.grid_charging
        for _ in range(timeline.steps):
            level += (gain - self.self_discharge * (level - floor)) * timeline.step_hours
        if self.final_energy is not None and level < self.final_energy:
            keys["final_energy"] = level
        return self.model_copy(update=keys)
