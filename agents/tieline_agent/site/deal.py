"""A schedule together with the agreement that it rests on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tieline_agent.devices.schedule import Schedule
from tieline_agent.site.advice import Advice
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class Allowance:
    """The part of a shared limit that a member may use, by slot."""

    limits: Floats
    """The least and the most net import from the utility. They are infinite for no limit."""
    prices: Floats
    """What a MWh of allowance beyond the member's share costs; negative at the export limit."""

    @classmethod
    def of(cls, feeder: Feeder, limits: Floats, prices: Floats) -> Self | None:
        """From tables with all of the feeder's columns."""
        if not feeder.has_limit:
            return None
        from_utility = limits[:, feeder.metered].copy()
        from_utility[:, feeder.timeline.exchange_index] -= limits[:, feeder.traded]
        return cls(from_utility, prices[feeder.metered])

    def payment(self, share: Floats, timeline: Timeline) -> float:
        """Expected, if the member's share has these limits by slot."""
        slots = np.flatnonzero(self.prices)
        at = (self.prices[slots] > 0).astype(int), slots
        return float((self.limits[at] - share[at]) @ (self.prices * timeline.slot_hours)[slots])


@dataclass(frozen=True)
class Deal:
    """A schedule with the exchanges it rests on, by `Cluster.links_of` and exchange slot."""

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
    allowance: Allowance | None = None
    no_exchange: str | None = None
    """Why the exchange was cancelled or none was found, for the owner alone."""


def with_fees(schedule: Schedule, fees: Floats, timeline: Timeline) -> Schedule:
    """The schedule with the lines' fees in its costs. They are per hour, by exchange slot."""
    normal = fees[timeline.exchange_index < timeline.steps].sum() * timeline.step_hours
    return replace(
        schedule,
        expected_cost=schedule.expected_cost + float(fees @ timeline.exchange_hours),
        grid_connected_cost=schedule.grid_connected_cost + float(normal),
    )
