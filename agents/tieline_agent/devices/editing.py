"""How a device writes new numbers into a model that was compiled for an earlier horizon.

A kind takes part with two functions in its `rules.py`. `shape_of` gives all that its rules depend
on and `update_rules` does not write, or None if the model must be built anew.
"""

from typing import Protocol

from tieline_agent.devices.device import Device
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.digest import fingerprint

Numbers = Floats | float


class Edit(Protocol):
    """Names are those in the device's block. Numbers are in the order of the index."""

    def slots(self, name: str) -> Ints:
        """The scenario and the step of each of a rule's rows or a variable's columns."""

    def bound(self, name: str, lower: Numbers | None, upper: Numbers | None) -> None:
        """Of a variable, or of a rule with its variables on the left. None and NaN leave it."""

    def price(self, name: str, by_step: Floats) -> None:
        """As `energy_cost` does, for a variable that has no other cost."""

    def price_in_outages(self, name: str, price: float) -> None:
        """As `outage_cost` does."""

    def price_after(self, name: str, prices: Floats, constant: float) -> None:
        """A cost that falls after the horizon."""


def keys_but(device: Device, *updated: str) -> bytes:
    return fingerprint([(key, value) for key, value in device if key not in updated])
