"""One step at a site: its devices' powers, within the limits that they share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tieline.simulation.loads import Tank, Task
from tieline.simulation.sources import Engine, Panels
from tieline.simulation.stores import Battery, Car
from tieline.simulation.unit import TINY, Moment, Unit
from tieline_agent.devices.device import within
from tieline_agent.site.microgrid import Microgrid


class Switchboard:
    def __init__(
        self, site: Microgrid, now: Moment, units: Sequence[Unit[Any]], shed: Mapping[str, float]
    ) -> None:
        self._site, self._now, self._units = site, now, units
        self.demands = {
            each.name: each.power.item(now.step)
            for each in sorted(site.demands, key=lambda each: each.value_of_lost_load)
        }
        self.shed = {name: within(shed.get(name, 0.0), 0, mw) for name, mw in self.demands.items()}

    @property
    def meter(self) -> float:
        """The net import from the utility and the neighbours together."""
        return self._served - sum(unit.power for unit in self._units)

    def aim(self, wanted: Sequence[float]) -> None:
        """Twice, since a store that charges makes room in its inverter for the panels."""
        for _ in range(2):
            for unit, power in zip(self._units, wanted, strict=True):
                self._move(unit, power)

    def hold(self, least: float, most: float, units: Iterable[Unit[Any]]) -> None:
        """Move these in turn, until the meter is between `least` and `most`."""
        for unit in units:
            if abs(gap := self.meter - within(self.meter, least, most)) > TINY / 1000:
                self._move(unit, unit.power + gap)

    def run_what_pays(self, engines: Iterable[Engine]) -> None:
        """A generator's own rule: it serves the site where that is cheaper than the utility."""
        if (grid := self._site.grid) is None or not self._now.utility_up:
            return
        step, earned = (
            self._now.step,
            grid.price if grid.export_price is None else grid.export_price,
        )
        for engine in sorted(engines, key=lambda each: each.full_load_price):
            sells = grid.most_export.item(step) * (engine.full_load_price < earned.item(step))
            wanted = self.meter + engine.power + sells
            if engine.full_load_price < grid.price.item(step) and wanted > engine.keys.min:
                engine.switch(on=True)
                self._move(engine, wanted)

    def protect(self, least: float, most: float) -> None:
        """Keep the meter within what the links can carry, whatever the set-points say."""
        engines = sorted(self._all(Engine), key=lambda each: each.full_load_price)
        panels, stores = self._all(Panels), self._all(Battery, Car)
        if self.meter > most + TINY:
            self.hold(least, most, [*panels, *stores, *engines])
            for engine in (each for each in engines if not each.is_on):
                if self.meter > most + TINY:
                    engine.switch(on=True)
                    self._move(engine, self.meter - most)
            self.hold(least, most, self._all(Tank, Task))
            for name, demand in self.demands.items():
                self.shed[name] = within(
                    self.shed[name] + self.meter - most, self.shed[name], demand
                )
        if self.meter < least - TINY:
            for name in reversed(self.shed):
                self.shed[name] = within(self.shed[name] + self.meter - least, 0, self.shed[name])
            self.hold(least, most, [*engines[::-1], *stores, *panels])
            for engine in (each for each in engines[::-1] if each.is_on):
                if self.meter < least - TINY:
                    engine.switch(on=False)
                    self._move(engine, 0.0)
                    self.hold(least, most, [*panels, *stores])
            for name, demand in self.demands.items():
                self.shed[name] = within(
                    self.shed[name] + self.meter - most, self.shed[name], demand
                )

    @property
    def _served(self) -> float:
        return sum(self.demands.values()) - sum(self.shed.values())

    def _all(self, *kinds: type) -> list[Any]:
        return [unit for kind in kinds for unit in self._units if isinstance(unit, kind)]

    def _move(self, unit: Unit[Any], power: float) -> None:
        if isinstance(unit, Battery):
            power = self._as_permitted(unit, power)
        power = within(power, unit.least, unit.most)
        behind = self._all(Panels, Battery)
        for inverter in self._site.inverters if unit in behind else ():
            if unit.keys.name in inverter.devices:
                group = (each for each in behind if each.keys.name in inverter.devices)
                others = sum(each.power for each in group if each is not unit)
                power = within(power, -inverter.max - others, inverter.max - others)
        if isinstance(unit, Battery | Task) and abs(power) < unit.keys.min - TINY:
            # Only the last part of a step, until it is full, empty or done, runs under `min`.
            power *= min(abs(power - unit.least), abs(power - unit.most)) < TINY
        unit.power = power

    def _as_permitted(self, store: Battery, power: float) -> float:
        others = [each for each in self._all(Battery) if each is not store]
        if not store.keys.grid_charging:
            taken = sum(min(each.power, 0.0) for each in others if not each.keys.grid_charging)
            power = max(power, min(-taken - sum(each.power for each in self._all(Panels)), 0.0))
        if not store.keys.grid_export and self._now.utility_up:
            given = sum(max(each.power, 0.0) for each in others if not each.keys.grid_export)
            drawn = sum(max(-each.power, 0.0) for each in self._all(Tank, Task, Car))
            power = min(power, max(self._served + drawn - given, 0.0))
        return power
