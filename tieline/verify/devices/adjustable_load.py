"""Adjustable loads: rules and costs, checked on saved numbers."""

from datetime import timedelta

import numpy as np

from tieline.verify.books import Books, check_spells
from tieline.verify.findings import TOLERANCE
from tieline_agent.devices.adjustable_load.keys import AdjustableLoad


def check_device(books: Books, load: AdjustableLoad) -> None:
    check, name, family = books.check, f"adjustable load {load.name}", "adjustable_load"
    power = books.saved.values(family, load.name, "power")
    is_on = books.saved.states(family, load.name, "on")
    runs = is_on & books.is_within(load.windows[0])
    check.between(family, name, power, np.where(runs, load.min, 0.0), np.where(runs, load.max, 0.0))
    check_spells(books, name, is_on, load.min_run)
    timeline, first, day = check.timeline, 0, 1
    while first < timeline.steps:
        ends = (timeline.time_of(0) + timedelta(days=day)).timestamp()
        stop = round((ends - timeline.begins.timestamp()) / 3600 / books.hours)
        still_open = books.is_within(load.windows[0], stop)[timeline.steps :].sum() if first else 0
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
