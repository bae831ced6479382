"""The fixed load, and its tiers of priority."""

from collections.abc import Iterator
from typing import NamedTuple

from tieline_agent.devices.device import Device
from tieline_agent.devices.faults import (
    Fault,
    one_of,
)
from tieline_agent.devices.fields import Name, Penalty, Share
from tieline_agent.series import PowerSeries
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline

BASE_TIER = "load"


class Demand(NamedTuple):
    name: str
    power: Floats
    value_of_lost_load: float


class LoadTier(Device):
    TITLE = "load tier"
    PENALTIES = ("value_of_lost_load",)

    name: Name
    """Name in the results."""
    share: Share | None = None
    """This tier's part of `load`, from 0 to 1 or as a percentage."""
    power: PowerSeries | None = None
    """This tier's part of `load` as a series, in place of `share`."""
    value_of_lost_load: Penalty
    """Cost of leaving this tier unserved."""

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        return one_of(self, "share", "power")
