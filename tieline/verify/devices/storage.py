"""Stores: rules and costs, checked on saved numbers."""

import numpy as np

from tieline.verify.books import Books, check_spells
from tieline_agent.devices.storage.keys import Storage


def check_device(books: Books, store: Storage) -> None:
    saved, check, name = books.saved, books.check, f"store {store.name}"
    charge, discharge, energy = (
        saved.values("storage", store.name, each) for each in ("charge", "discharge", "energy")
    )
    modes = [saved.states("storage", store.name, each) for each in ("charging", "discharging")]
    for power, is_on, most, hours in (
        (charge, modes[0], store.most_charge, store.min_charge_time),
        (discharge, modes[1], store.most_discharge, store.min_discharge_time),
    ):
        check.between(
            "storage_power",
            name,
            power,
            np.where(is_on, store.min, 0.0),
            np.where(is_on, most, 0.0),
        )
        check_spells(books, name, is_on, hours)
    check.at_most("storage_power", f"{name} has both modes on", 1, 0, modes[0] & modes[1])

    drawn = discharge / store.discharge_efficiency * books.hours
    gained = charge * store.charge_efficiency * books.hours - drawn
    error = np.abs(np.diff(energy, prepend=store.initial_energy) - gained)
    family = "storage_energy"
    check.at_most(family, f"the energy in {name} does not add up", error, 0, saved.is_own)
    check.between(family, f"the energy in {name}", energy, 0, store.capacity)
    is_last = np.diff(1 * saved.is_own, append=1) < 0
    check.at_most(family, f"{name} has not recovered", energy[0], energy, is_last)
    floor = store.reserve - np.cumsum(drawn * saved.is_islanded, axis=1)
    check.at_most(family, f"{name} is under its reserve", floor, energy, ~saved.is_islanded)
    is_end = np.arange(energy.shape[1]) == energy.shape[1] - 1
    check.at_most(family, f"{name} ends too low", store.final_energy or 0, energy[0], is_end)
    books.surplus += discharge - charge
    books.cost += discharge * store.wear_cost * books.hours
