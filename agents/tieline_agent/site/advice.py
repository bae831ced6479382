"""What an owner should know about a finished schedule. It is private, and never sent."""

from collections.abc import Sequence
from typing import NamedTuple

from tieline_protocol import events


class Advice(NamedTuple):
    key: str
    """The key of the microgrid file that would change matters."""
    message: str
    in_short: str = ""
    """A few words that can stand for the message, after another of its kind."""


def lost_load_advice(amount: float, currency: str, detail: str) -> Advice:
    """Reports read the amount from the message's start."""
    lead = f"{amount:,.2f} {currency} in this site's saving is not money, but the value put on load"
    return Advice("value_of_lost_load", f"{lead} that would go unserved alone. {detail}")


def log_advice(advice: Sequence[Advice], lead: str = "") -> None:
    """All that has a short form goes on one line, so that a site of many units says little."""
    for each in advice:
        if not each.in_short:
            events.warn("advice", lead + each.message)
    if alike := [each for each in advice if each.in_short]:
        rest = ", ".join(each.in_short for each in alike[1:])
        events.warn("advice", lead + alike[0].message + f" Likewise {rest}." * bool(rest))
