"""A schedule together with the agreement that it rests on."""

from dataclasses import dataclass

from tieline_agent.devices.schedule import Schedule
from tieline_protocol.arrays import Floats


@dataclass(frozen=True)
class Deal:
    """A schedule with the exchanges it rests on, by the member's own line and exchange slot."""

    schedule: Schedule
    imports: Floats
    """MW; negative is export."""
    prices: Floats
    """Currency per MWh."""
    payment: float | None = None
    """Expected, and positive when the member pays. None where nothing was settled."""
    alone: Schedule | None = None
    """The best schedule known with no exchange."""
