"""Generators: rules and costs, checked on saved numbers."""

import math

import numpy as np

from tieline.verify.books import Books, check_spells
from tieline.verify.clock import is_within
from tieline.verify.seams import Seam
from tieline_agent.devices.generator.keys import Generator
from tieline_protocol.arrays import Flags, Floats


def check_device(books: Books, unit: Generator) -> None:
    check, saved, name = books.check, books.saved, f"generator {unit.name}"
    output = saved.values("generator", unit.name, "output")
    planned = saved.states("generator", unit.name, "on")
    check.at_most(
        "fixed_states",
        f"{name} must run",
        1,
        1.0 * planned,
        is_within(check.timeline, unit.must_run),
    )
    earlier = unit.initial_state == "on", np.inf if unit.initial_time is None else unit.initial_time
    check_spells(books, name, planned, unit.min_up, unit.min_down, earlier)

    is_on, by_itself = np.broadcast_to(planned, output.shape), np.zeros_like(saved.is_own)
    if unit.start_time is not None:
        is_on = saved.outage_states("generator", unit.name, "on", planned)
        by_itself = saved.in_window & np.logical_or.accumulate(saved.is_outage, axis=1)
    was_on = np.insert(is_on[:, :-1], 0, unit.initial_state == "on", axis=1)
    if unit.start_time is not None:
        _check_own_states(books, unit, is_on, was_on, by_itself)
    check.between("generator", name, output, unit.min * is_on, unit.max * is_on)
    is_barred = is_within(check.timeline, unit.unavailable)
    check.at_most("fixed_states", f"{name} runs", 1.0 * is_on, 0, is_barred)
    if unit.outage_only:
        what = f"{name} runs while the utility is up"
        check.at_most("fixed_states", what, 1.0 * is_on, 0, ~saved.is_islanded)
    if unit.ramp is not None:
        known = 0.0 if unit.initial_state == "off" else unit.initial_output
        change = np.diff(output, prepend=output[:, :1] if known is None else known)
        ramp = unit.ramp * books.hours
        limit = np.where(is_on == was_on, ramp, max(ramp, unit.min))
        is_free = (by_itself & ~is_on) | (np.diff(1 * by_itself, prepend=0) < 0)
        check.at_most("ramps", f"{name} changes too fast", np.abs(change), limit, ~is_free)
    if unit.fuel_limit is not None:
        made = np.cumsum(output * saved.is_outage, axis=1) * books.hours
        check.at_most("fuel", f"{name} makes more than its fuel allows", made, unit.fuel_limit)

    books.surplus += output
    books.cost += (_fuel_cost(unit, output) + unit.no_load_cost * is_on) * books.hours
    books.cost += unit.start_up_cost * (is_on > was_on) + unit.shut_down_cost * (is_on < was_on)


def _check_own_states(
    books: Books, unit: Generator, is_on: Flags, was_on: Flags, by_itself: Flags
) -> None:
    """`by_itself` marks the steps from each outage's start to the end of its window."""
    hours = unit.start_time or 0.0
    delay = math.ceil(hours / books.hours - 1e-9) if hours * 60 > 1 + 1e-6 else 0
    is_ready = by_itself & (np.cumsum(by_itself, axis=1) > delay)
    is_back = is_ready & ~books.saved.is_outage
    planned, starts = is_on[0], is_on & ~was_on
    may_stay = was_on & books.is_tight & (unit.fuel_limit is None)
    for what, is_broken in (
        ("leaves the plan before the outage", ~by_itself & (is_on != planned)),
        ("starts before it is ready", by_itself & ~is_ready & starts & ~starts[0]),
        ("has not come back to the plan", is_back & planned & ~is_on),
        ("runs beyond the plan after the outage", is_back & is_on & ~planned & ~may_stay),
    ):
        books.check.at_most("self_starting", f"generator {unit.name} {what}", 1, 0, is_broken)


def _fuel_cost(unit: Generator, output: Floats) -> Floats:
    """For an hour."""
    if not unit.cost_curve:
        return output * (unit.cost or 0.0)
    cost, lower = np.zeros_like(output), 0.0
    for step in unit.cost_curve:
        cost += (np.clip(output, lower, step.up_to) - lower) * step.cost
        lower = step.up_to
    return cost


def check_seam(seam: Seam, old: Generator, unit: Generator) -> None:
    name = f"generator {unit.name}"
    is_on = seam.saved.states("generator", unit.name, "on")[: seam.timeline.kept_steps]
    seam.same(f"the state of {name}", float(is_on[-1]), float(unit.initial_state == "on"))
    output = seam.plan("generator", unit.name, "output")[-1]
    seam.same(f"the output of {name}", output, unit.initial_output)
    steps = np.append(is_on[::-1] != is_on[-1], True).argmax()
    hours = float(steps * seam.timeline.step_hours)
    if steps == len(is_on) and is_on[-1] == (old.initial_state == "on"):
        hours += np.inf if old.initial_time is None else old.initial_time
    stated = np.inf if unit.initial_time is None else unit.initial_time
    seam.same(f"the time in state of {name}", hours, stated)
