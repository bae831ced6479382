"""What a member's devices add up to, and the checks that several kinds share."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from tieline.verify.findings import Inspector
from tieline.verify.rows import Saved
from tieline.verify.scarcity import tight_steps
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Flags, Floats


class Loss(NamedTuple):
    """What the plan leaves unserved of one load, by step."""

    power: Floats
    price: float
    is_tier: bool
    is_in_balance: bool


class Books:
    """What the devices add up to, by scenario and step."""

    def __init__(self, site: Microgrid, rules: int, saved: Saved, check: Inspector) -> None:
        self.site, self.rules, self.saved, self.check = site, rules, saved, check
        self.hours = check.timeline.step_hours
        self.surplus, self.cost, self.unserved, self.served = np.zeros((4, *saved.is_own.shape))
        self.losses: list[Loss] = []
        self.is_tight = tight_steps(site, check.timeline, saved.in_window)
        self.may_go_without = saved.is_islanded | self.is_tight

    def draw(self, power: Floats) -> None:
        """Power that a load or a vehicle takes from the site."""
        self.surplus -= power
        self.served += power

    def lose(
        self, power: Floats, price: float, *, is_tier: bool = False, is_in_balance: bool = True
    ) -> None:
        self.unserved += power
        self.cost += power * price * self.hours
        self.losses.append(Loss(power[0], price, is_tier, is_in_balance))

    def pay_once(self, amounts: Floats) -> None:
        """By scenario. Booked in the first step, since none of it is the look-ahead's."""
        self.cost[:, 0] += amounts

    def pay_shortfall(self, short: Floats, price: float) -> None:
        """For the MWh by which each outage's window ends below the plan."""
        self.pay_once(price * (np.maximum(short, 0) * self.saved.ends_window).sum(axis=1))


def before(values: Floats, first: float) -> Floats:
    """The value in the step before, by scenario and step."""
    return np.insert(values[:, :-1], 0, first, axis=1)


def check_shown(books: Books, what: str, is_shown: Flags, power: Floats) -> None:
    """A state that is not planned is shown as on in the periods in which there is power."""
    length = books.check.timeline.steps_per_period
    most = np.repeat(power.reshape(-1, length).max(axis=1), length)
    books.check.at_most("files", f"{what} is shown as off, but has power", power, 0, ~is_shown)
    books.check.at_most("files", f"{what} is shown as on, but idle", 1, 0, is_shown & (most <= 0))


def check_spells(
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
