"""Each device's rules and costs, checked on saved numbers by scenario and step."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby

import numpy as np

from tieline.verify.findings import TOLERANCE, Inspector
from tieline.verify.rows import Saved
from tieline_agent.equipment import AdjustableLoad, Generator, Grid, Renewable, Storage
from tieline_agent.site.microgrid import Demand
from tieline_protocol.arrays import Flags, Floats


@dataclass
class Books:
    """What the devices add up to, by scenario and step."""

    saved: Saved
    check: Inspector
    surplus: Floats
    cost: Floats
    unserved: Floats

    @property
    def hours(self) -> float:
        return self.check.timeline.step_hours

    def is_within(self, window: tuple[int, int], steps: int | None = None) -> Flags:
        timeline, (opens, closes) = self.check.timeline, window
        clock = map(timeline.time_of, range(steps or timeline.steps))
        minutes = np.array([moment.hour * 60 + moment.minute for moment in clock])
        return np.asarray((minutes - opens) % 1440 < ((closes - opens) % 1440 or 1440))


def check_load(books: Books, demand: Demand) -> None:
    unserved = books.saved.values("load", demand.name, "unserved")
    shown = books.saved.values("load", demand.name, "demand")
    books.check.between("files", f"the demand of {demand.name}", shown, demand.power, demand.power)
    books.check.between("unserved", f"unserved {demand.name}", unserved, 0, demand.power)
    books.surplus += unserved - demand.power
    books.unserved += unserved
    books.cost += unserved * demand.value_of_lost_load * books.hours


def check_renewable(books: Books, source: Renewable) -> None:
    used = books.saved.values("renewable", source.name, "used")
    shown = books.saved.values("renewable", source.name, "available")
    books.check.between("files", f"what {source.name} has", shown, source.power, source.power)
    books.check.between("renewables", source.name, used, 0, source.power)
    books.surplus += used


def check_utility(books: Books, grid: Grid) -> None:
    imported, is_up = books.saved.values("utility", "utility", "import"), ~books.saved.is_islanded
    limits = np.where(is_up, -grid.most_export, 0.0), np.where(is_up, grid.most_import, 0.0)
    books.check.between("utility", "the utility import", imported, *limits)
    earned = grid.price if grid.export_price is None else grid.export_price
    if grid.most_export and (is_inverted := earned > grid.price).any():
        against = np.where(books.saved.states("utility", "utility", "exporting"), 1, -1) * imported
        books.check.at_most("utility", "power flows the wrong way", against, 0, is_inverted)
    books.surplus += imported
    books.cost += imported * np.where(imported > 0, grid.price, earned) * books.hours
    peak = imported[:, : books.check.timeline.kept_steps].max(axis=1)
    books.cost[:, 0] += grid.demand_charge * np.maximum(peak - grid.peak_so_far, 0)


def check_generator(books: Books, unit: Generator) -> None:
    check, name = books.check, f"generator {unit.name}"
    output = books.saved.values("generator", unit.name, "output")
    is_on = books.saved.states("generator", unit.name, "on")
    was_on = np.concatenate([[unit.initial_state == "on"], is_on[:-1]])
    check.between(
        "generator", name, output, np.where(is_on, unit.min, 0.0), np.where(is_on, unit.max, 0.0)
    )
    for window in unit.must_run:
        check.at_most(
            "fixed_states", f"{name} must run", 1, is_on.astype(float), books.is_within(window)
        )
    for window in unit.unavailable:
        check.at_most(
            "fixed_states", f"{name} runs", is_on.astype(float), 0, books.is_within(window)
        )
    before = np.inf if unit.initial_time is None else unit.initial_time
    _check_spells(books, name, is_on, unit.min_up, unit.min_down, (bool(was_on[0]), before))
    if unit.ramp is not None:
        known = 0.0 if unit.initial_state == "off" else unit.initial_output
        change = np.diff(output, prepend=output[:, :1] if known is None else known)
        ramp = unit.ramp * books.hours
        limit = np.where(is_on == was_on, ramp, max(ramp, unit.min))
        check.at_most("ramps", f"{name} changes too fast", np.abs(change), limit)
    books.surplus += output
    lower = 0.0
    for upper, price in unit.cost_steps:
        books.cost += (np.clip(output, lower, upper) - lower) * price * books.hours
        lower = upper
    books.cost += unit.no_load_cost * books.hours * is_on
    books.cost += unit.start_up_cost * (is_on > was_on) + unit.shut_down_cost * (is_on < was_on)


def check_storage(books: Books, store: Storage) -> None:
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
        _check_spells(books, name, is_on, hours)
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


def check_adjustable_load(books: Books, load: AdjustableLoad) -> None:
    check, name, family = books.check, f"adjustable load {load.name}", "adjustable_load"
    power = books.saved.values(family, load.name, "power")
    is_on = books.saved.states(family, load.name, "on")
    runs = is_on & books.is_within(load.window)
    check.between(family, name, power, np.where(runs, load.min, 0.0), np.where(runs, load.max, 0.0))
    _check_spells(books, name, is_on, load.min_run)
    timeline, first, day = check.timeline, 0, 1
    while first < timeline.steps:
        ends = (timeline.time_of(0) + timedelta(days=day)).timestamp()
        stop = round((ends - timeline.begins.timestamp()) / 3600 / books.hours)
        still_open = books.is_within(load.window, stop)[timeline.steps :].sum() if first else 0
        least = load.energy - still_open * books.hours * load.max
        taken = power[:, first:stop].sum(axis=1) * books.hours
        if taken.min() < least - TOLERANCE or taken.max() > load.energy + TOLERANCE:
            span = f"{taken.min():.6g} to {taken.max():.6g} MWh"
            check.fail(family, f"{name} takes {span} on day {day}, not {load.energy:.6g} MWh.")
        first, day = stop, day + 1
    books.surplus -= power
    if load.unmet_cost is not None:
        unmet = books.saved.values(family, load.name, "unserved")
        check.between(family, f"unmet {name}", unmet, 0, power * books.saved.is_islanded)
        books.surplus += unmet
        books.unserved += unmet
        books.cost += unmet * load.unmet_cost * books.hours


def _check_spells(
    books: Books,
    name: str,
    is_on: Flags,
    up: float,
    down: float = 0.0,
    earlier: tuple[bool, float] = (False, np.inf),
) -> None:
    """Each spell that ends within the horizon lasts its minimum, with any time before it."""
    state, lasted = earlier
    step = 0
    for now, spell in groupby(is_on.tolist()):
        if now != state:
            if lasted < (least := up if state else down) - 1e-9:
                when = books.check.timeline.time_of(step).isoformat()
                account = f"{name} switches at {when} after {lasted:g} h, not {least:g} h."
                books.check.fail("minimum_times", account)
            state, lasted = now, 0.0
        steps = len(list(spell))
        step, lasted = step + steps, lasted + steps * books.hours
