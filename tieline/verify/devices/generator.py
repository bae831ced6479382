"""Generators: rules and costs, checked on saved numbers."""

import numpy as np

from tieline.verify.books import Books, check_spells
from tieline_agent.devices.generator.keys import Generator


def check_device(books: Books, unit: Generator) -> None:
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
    check_spells(books, name, is_on, unit.min_up, unit.min_down, (bool(was_on[0]), before))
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
