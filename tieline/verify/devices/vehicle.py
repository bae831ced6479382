"""Vehicles: rules and costs, checked on saved numbers."""

import numpy as np

from tieline.verify.books import Books, before
from tieline.verify.clock import is_within, runs_of, whole_day
from tieline.verify.findings import TOLERANCE
from tieline.verify.scarcity import given, shortfall_price
from tieline.verify.seams import Seam
from tieline_agent.devices.vehicle.keys import Vehicle
from tieline_protocol.arrays import Floats

FAMILY = "vehicle"


def check_device(books: Books, car: Vehicle) -> None:
    saved, check, name = books.saved, books.check, f"vehicle {car.name}"
    charge, discharge, energy, unmet = (
        saved.values(FAMILY, car.name, each)
        for each in ("charge", "discharge", "energy", "unserved")
    )
    timeline = check.timeline
    is_there = is_within(timeline, car.plugged_in)
    check.between(FAMILY, f"the charge of {name}", charge, 0, car.max_charge * is_there)
    check.between(FAMILY, f"the discharge of {name}", discharge, 0, car.max_discharge * is_there)
    check.at_most(FAMILY, f"{name} runs both ways", np.minimum(charge, discharge), 0)
    limits = car.floor * is_there, car.capacity * is_there
    check.between(FAMILY, f"the energy in {name}", energy, *limits)
    check.between(FAMILY, f"the unmet energy of {name}", unmet, 0, np.where(is_there, np.inf, 0))

    price = float(given(car.unmet_cost, books.site.value_of_lost_load))
    refill = shortfall_price(books.site, car.charge_efficiency, car.discharge_efficiency)
    earlier, around = before(energy, 0.0), range(-1, timeline.steps + whole_day(timeline))
    for stay in runs_of(is_within(timeline, car.plugged_in, around), around.start):
        if stay.stop > 0 and stay.start < timeline.steps:
            earlier[:, max(stay.start, 0)] = _first_energy(car, stay, books.hours)
            short = _check_stay(books, car, stay, energy, unmet * books.hours)
            books.pay_shortfall(short, min(refill, price))
    gained = (charge * car.charge_efficiency - discharge / car.discharge_efficiency) * books.hours
    error, what = np.abs(earlier + gained - energy), f"the energy in {name} does not add up"
    check.at_most(FAMILY, what, error, 0, saved.is_own & is_there)
    books.draw(charge)
    books.surplus += discharge
    books.cost += discharge * car.wear_cost * books.hours
    books.lose(unmet, price, is_in_balance=False)


def check_seam(seam: Seam, old: Vehicle, car: Vehicle) -> None:
    end = seam.timeline.kept_steps
    if is_within(seam.timeline, car.plugged_in, range(end - 1, end + 1)).all():
        energy = seam.plan(FAMILY, car.name, "energy")[-1]
        seam.same(f"the energy in vehicle {car.name}", energy, car.initial_energy)


def _first_energy(car: Vehicle, stay: range, hours: float) -> float:
    if stay.start >= 0:
        return car.arrival_energy
    needed = car.departure_energy - stay.stop * hours * car.max_charge * car.charge_efficiency
    return float(given(car.initial_energy, max(car.arrival_energy, needed)))


def _check_stay(books: Books, car: Vehicle, stay: range, energy: Floats, unmet: Floats) -> Floats:
    """Returns by how much it is below the plan in this stay. `unmet` is in MWh."""
    saved, check, name = books.saved, books.check, f"vehicle {car.name}"
    steps = np.arange(check.timeline.steps)
    is_in = (steps >= stay.start) & (steps < stay.stop)
    is_last = np.diff(1 * (saved.is_own & is_in), append=0) < 0
    rate = car.max_charge * car.charge_efficiency * books.hours
    first, missed = _first_energy(car, stay, books.hours), unmet[:, is_in].sum(1, keepdims=True)
    least = np.tile(car.departure_energy - (stay.stop - 1 - steps) * rate, (len(energy), 1))
    if stay.stop > len(steps):
        least[0, -1] = max(least[0, -1], min(first, car.departure_energy))
    check.at_most(FAMILY, f"{name} is not ready to leave", least, energy + missed, is_last)

    is_cut_off = saved.is_islanded & is_in
    was_cut_off = is_cut_off.any(axis=1, keepdims=True)
    is_booked = np.where(was_cut_off, np.diff(1 * is_cut_off, append=0) < 0, is_last)
    what = f"unmet energy of {name} is booked in the wrong step"
    check.at_most(FAMILY, what, unmet, 0, saved.is_own & is_in & ~is_booked)
    too_low = max(car.departure_energy - first - (stay.stop - max(stay.start, 0)) * rate, 0.0)
    if too_low <= TOLERANCE and not books.is_tight[0, is_in].any():
        what = f"{name} goes short while the utility can serve everything"
        check.at_most(FAMILY, what, unmet, 0, is_in & ~was_cut_off)
    own = (unmet * (saved.is_own & is_in)).sum(axis=1, keepdims=True)
    return np.asarray((energy[0] - energy - own) * is_in)
