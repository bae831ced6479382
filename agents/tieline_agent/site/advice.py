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


def log_advice(advice: Sequence[Advice], lead: str = "") -> None:
    """All that has a short form goes on one line, so that a site of many units says little."""
    for each in advice:
        if not each.in_short:
            events.warn("advice", lead + each.message)
    if alike := [each for each in advice if each.in_short]:
        rest = ", ".join(each.in_short for each in alike[1:])
        events.warn("advice", lead + alike[0].message + f" Likewise {rest}." * bool(rest))
