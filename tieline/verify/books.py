"""What a member's devices add up to, and the checks that several kinds share."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from tieline.verify.findings import Inspector
from tieline.verify.rows import Saved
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
