"""Buffered loads: rules and costs, checked on saved numbers."""

import numpy as np

from tieline.verify.books import Books, before
from tieline.verify.scarcity import UNDER_LOST_LOAD, given, shortfall_price
from tieline.verify.seams import Seam
from tieline_agent.devices.buffered_load.keys import BufferedLoad
from tieline_protocol.arrays import Floats

FAMILY = "buffered_load"


def check_device(books: Books, tank: BufferedLoad) -> None:
    saved, check, name = books.saved, books.check, f"buffered load {tank.name}"
    power, unmet, energy = (
        saved.values(FAMILY, tank.name, each) for each in ("power", "unserved", "energy")
    )
    check.between(FAMILY, name, power, 0, tank.max)
    check.between(FAMILY, f"the energy in {name}", energy, 0, tank.capacity)
    check.between(FAMILY, f"the unmet demand of {name}", unmet, 0, _most_unmet(books, tank))
    kept = (1 - tank.losses * books.hours) * before(energy, tank.initial_energy)
    error = np.abs(kept + (power + unmet - tank.demand) * books.hours - energy)
    check.at_most(FAMILY, f"the energy in {name} does not add up", error, 0, saved.is_own)
    is_end = np.arange(energy.shape[1]) == energy.shape[1] - 1
    check.at_most(FAMILY, f"{name} ends too low", tank.final_energy, energy[0], is_end)

    price = float(given(tank.unmet_cost, books.site.value_of_lost_load))
    books.draw(power)
    books.lose(unmet, price, is_in_balance=False)
    refill = min(shortfall_price(books.site, 1, 1), UNDER_LOST_LOAD * price)
    books.pay_shortfall(energy[0] - energy, refill)


def check_seam(seam: Seam, old: BufferedLoad, tank: BufferedLoad) -> None:
    energy = seam.plan(FAMILY, tank.name, "energy")[-1]
    seam.same(f"the energy in buffered load {tank.name}", energy, tank.initial_energy)


def _most_unmet(books: Books, tank: BufferedLoad) -> Floats:
    level, beyond_reach = tank.initial_energy, np.zeros_like(tank.demand)
    for step, drawn in enumerate(tank.demand.tolist()):
        level += (tank.max - drawn - tank.losses * level) * books.hours
        beyond_reach[step] = max(-level, 0.0) / books.hours
        level = min(max(level, 0.0), tank.capacity)
    in_plan = np.where(np.logical_or.accumulate(books.is_tight[0]), tank.demand, beyond_reach)
    is_short = books.saved.is_islanded | books.is_tight[0]
    in_window = np.where(is_short, tank.demand, np.maximum(tank.demand - tank.max, 0))
    return np.where(books.saved.in_window, in_window, in_plan)
