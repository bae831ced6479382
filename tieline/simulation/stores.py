"""Simulated batteries and vehicles."""

from tieline.simulation.unit import TINY, Done, Unit
from tieline_agent.devices.device import within
from tieline_agent.devices.fields import first_given
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.devices.vehicle.keys import Vehicle
from tieline_agent.rolling.measurement import KILO, DeviceReading


class Battery(Unit[Storage]):
    KIND = "storage"
    energy: float

    def __init__(self, keys: Storage) -> None:
        self.energy = keys.initial_energy

    def reach(self) -> tuple[float, float]:
        store, hours = self.keys, self.now.hours
        self.energy -= hours * store.self_discharge * (self.energy - store.floor)
        kept = max(store.floor, store.reserve * self.now.utility_up)
        room, usable = _powers(store, self.energy, kept, hours)
        return -min(store.most_charge, room), min(store.most_discharge, usable)

    def close(self) -> Done:
        self.energy, done = _moved(self.keys, self.energy, self.power, self.now.hours)
        return done


class Car(Unit[Vehicle]):
    KIND = "vehicle"

    def __init__(self) -> None:
        self._has_begun = False

    def reach(self) -> tuple[float, float]:
        car, (timeline, step, *_) = self.keys, self.now
        is_first, self._has_begun = not self._has_begun, True
        if not timeline.is_in(step, car.plugged_in):
            self.energy = None
            return 0.0, 0.0
        if self.energy is None:
            self.energy = car.stays(timeline)[0].energy if is_first else car.arrival_energy
        room, usable = _powers(car, self.energy, car.floor, self.now.hours)
        return -min(car.max_charge, room), min(car.max_discharge, usable)

    def own_rule(self) -> float:
        """It charges as soon as it arrives."""
        lacking = max(self.keys.departure_energy - (self.energy or 0.0), 0.0)
        return -lacking / self.keys.charge_efficiency / self.now.hours

    def close(self) -> Done:
        car, now = self.keys, self.now
        if self.energy is None:
            return Done(
                DeviceReading(), dict.fromkeys(("charge", "discharge", "energy", "unserved"), 0.0)
            )
        self.energy, done = _moved(car, self.energy, self.power, now.hours)
        short = 0.0
        if not now.timeline.is_in(now.step + 1, car.plugged_in):
            short = max(car.departure_energy - self.energy, 0.0)
            self.energy, done.reading = None, DeviceReading(power_kw=self.power * KILO)
        done.quantities["unserved"] = short / now.hours * (short > TINY)
        done.cost += short * first_given(car.unmet_cost, now.value_of_lost_load)
        return done


def _powers(keys: Storage | Vehicle, held: float, kept: float, hours: float) -> tuple[float, float]:
    """What fills it within the step, and what empties it down to `kept`."""
    room = max(keys.capacity - held, 0.0) / keys.charge_efficiency
    return room / hours, max(held - kept, 0.0) * keys.discharge_efficiency / hours


def _moved(keys: Storage | Vehicle, held: float, power: float, hours: float) -> tuple[float, Done]:
    charge, discharge = max(-power, 0.0), max(power, 0.0)
    held += hours * (charge * keys.charge_efficiency - discharge / keys.discharge_efficiency)
    held = within(held, 0.0, keys.capacity)
    reading = DeviceReading(energy_kwh=held * KILO, power_kw=power * KILO)
    quantities = {"charge": charge, "discharge": discharge, "energy": held}
    return held, Done(reading, quantities, keys.wear_cost * discharge * hours)
