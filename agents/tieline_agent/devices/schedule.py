"""One microgrid's solved day."""

from dataclasses import dataclass
from typing import NamedTuple

from tieline_protocol.arrays import Flags, Floats

# The edition of the model's rules. A run keeps the one that it began with, and its results name it.
RULES = 2


class Signal(NamedTuple):
    """One thing that is decided for one device, such as ("generator", "G1", "output")."""

    kind: str
    device: str
    quantity: str


UTILITY_IMPORT = Signal("utility", "utility", "import")


@dataclass(frozen=True)
class Schedule:
    """Its costs cover the look-ahead too."""

    dispatch: dict[Signal, Floats]
    """MW, or MWh for stored energy, at each of the timeline's slots."""
    states: dict[Signal, Flags]
    """On or off in each commitment period."""
    expected_cost: float
    grid_connected_cost: float
    look_ahead_cost: float
    """The part of `grid_connected_cost` that falls after the horizon proper."""
    slot_states: dict[Signal, Flags]
    """On or off in each slot, for the units that switch by themselves in an outage."""
    rules: int
