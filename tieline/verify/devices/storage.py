"""Stores: rules and costs, checked on saved numbers."""

import numpy as np

from tieline.verify.books import Books, before, check_shown, check_spells
from tieline.verify.scarcity import given, headroom, is_planned, shortfall_price
from tieline.verify.seams import Seam
from tieline_agent.devices.storage.keys import Storage
from tieline_protocol.arrays import Floats


def check_device(books: Books, store: Storage) -> None:
    saved, check, name = books.saved, books.check, f"store {store.name}"
    charge, discharge, energy = (
        saved.values("storage", store.name, each) for each in ("charge", "discharge", "energy")
    )
    is_free = books.rules > 1 and not is_planned(store)
    modes = [saved.states("storage", store.name, each) for each in ("charging", "discharging")]
    for mode, power, is_on, limit, hours in (
        ("charging", charge, modes[0], store.max_charge, store.min_charge_time),
        ("discharging", discharge, modes[1], store.max_discharge, store.min_discharge_time),
    ):
        most = given(limit, store.max)
        check.between("storage_power", name, power, store.min * is_on, most * (is_on | is_free))
        check_spells(books, name, is_on, hours)
        if is_free:
            check_shown(books, f"the {mode} of {name}", is_on, power[0])
    if is_free:
        check.at_most("storage_power", f"{name} runs both ways", np.minimum(charge, discharge), 0)
    else:
        check.at_most("storage_power", f"{name} has both modes on", 1, 0, modes[0] & modes[1])

    drawn = discharge / store.discharge_efficiency * books.hours
    kept = _after_self_discharge(store, before(energy, store.initial_energy), books.hours)
    error = np.abs(kept + charge * store.charge_efficiency * books.hours - drawn - energy)
    family = "storage_energy"
    check.at_most(family, f"the energy in {name} does not add up", error, 0, saved.is_own)
    check.between(family, f"the energy in {name}", energy, store.floor, store.capacity)
    is_end = np.arange(energy.shape[1]) == energy.shape[1] - 1
    if is_free:
        price = shortfall_price(books.site, store.charge_efficiency, store.discharge_efficiency)
        books.pay_shortfall(energy[0] - energy, price)
    else:
        is_due = saved.ends_window & ~is_end
        check.at_most(family, f"{name} has not recovered", energy[0], energy, is_due)
    least = _reserve(books, store) - np.cumsum(drawn * saved.is_outage, axis=1)
    is_kept = saved.is_own & ~saved.is_outage
    check.at_most(family, f"{name} is under its reserve", least, energy, is_kept)
    check.at_most(family, f"{name} ends too low", store.final_energy or 0, energy[0], is_end)
    books.surplus += discharge - charge
    books.cost += discharge * store.wear_cost * books.hours


def check_stores_together(books: Books) -> None:
    """Call it once every load is in the books."""
    saved, site = books.saved, books.site
    if solar := [each.name for each in site.storage if not each.grid_charging]:
        charge = sum(saved.values("storage", name, "charge") for name in solar)
        used = sum(saved.values("renewable", each.name, "used") for each in site.renewables)
        what = f"the charge of {', '.join(solar)} is above the renewables used"
        books.check.at_most("storage_power", what, charge, used)
    if homebound := [each.name for each in site.storage if not each.grid_export]:
        discharge = sum(saved.values("storage", name, "discharge") for name in homebound)
        what = f"the discharge of {', '.join(homebound)} is above the site's own use"
        books.check.at_most("storage_power", what, discharge, books.served, ~saved.is_islanded)


def check_seam(seam: Seam, old: Storage, store: Storage) -> None:
    energy = seam.plan("storage", store.name, "energy")[-1]
    seam.same(f"the energy in store {store.name}", energy, store.initial_energy)


def _after_self_discharge(store: Storage, energy: Floats, hours: float) -> Floats:
    return np.asarray(energy - hours * store.self_discharge * (energy - store.floor))


def _needs_charging(store: Storage) -> bool:
    return store.initial_energy < store.reserve or bool(store.reserve and store.self_discharge)


def _reserve(books: Books, store: Storage) -> Floats:
    """By scenario and step: `reserve`, or what the store can surely have reached."""
    path = np.full_like(books.surplus, store.reserve)
    if books.rules > 1 and _needs_charging(store):
        gains = _sure_power(books, store) * store.charge_efficiency * books.hours
        level = np.full(len(path), store.initial_energy)
        for step, gain in enumerate((gains * ~books.saved.is_outage).T):
            level = _after_self_discharge(store, level, books.hours) + gain
            level = path[:, step] = np.minimum(level, store.reserve)
    return np.asarray(path)


def _sure_power(books: Books, store: Storage) -> Floats:
    site = books.site
    direct = {each.name: each.power for each in site.renewables}
    sun = np.zeros_like(site.load)
    for inverter in site.inverters:
        sun += np.minimum(sum(direct.pop(name, 0.0) for name in inverter.devices), inverter.max)
    sun += sum(direct.values())
    power = np.maximum(headroom(site, books.check.timeline) + sun, 0)
    if not store.grid_charging:
        power = np.minimum(power, sun)
    for inverter in site.inverters:
        if store.name in inverter.devices:
            power = np.minimum(power, inverter.max)
    power = power / sum(map(_needs_charging, site.storage))
    power = np.minimum(power, given(store.max_charge, store.max))
    return np.where(power < store.min, 0.0, power)
