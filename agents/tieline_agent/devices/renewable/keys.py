"""Generation that costs nothing."""

from tieline_agent.devices.device import Device
from tieline_agent.devices.fields import Flag, Name
from tieline_agent.series import PowerSeries
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline


class Renewable(Device):
    TITLE = "renewable"

    name: Name
    """Name in the results."""
    power: PowerSeries
    """Power available. What is not used is spilled at no cost."""
    curtailable: Flag = True
    """Whether it can be turned down. If not, all of it is fed in while the utility is up."""

    def most_supply(self, timeline: Timeline) -> Floats:
        return self.power
