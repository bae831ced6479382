"""A schedule together with the agreement that it rests on."""

from dataclasses import dataclass, replace

from tieline_agent.devices.schedule import Schedule
from tieline_agent.site.advice import Advice
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline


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
    advice: tuple[Advice, ...] = ()


def with_fees(schedule: Schedule, fees: Floats, timeline: Timeline) -> Schedule:
    """The schedule with the lines' fees in its costs. They are per hour, by exchange slot."""
    normal = fees[timeline.exchange_index < timeline.steps].sum() * timeline.step_hours
    return replace(
        schedule,
        expected_cost=schedule.expected_cost + float(fees @ timeline.exchange_hours),
        grid_connected_cost=schedule.grid_connected_cost + float(normal),
    )
