"""Generation that costs nothing."""

from tieline_agent.devices.device import Device
from tieline_agent.devices.fields import Name
from tieline_agent.series import PowerSeries


class Renewable(Device):
    TITLE = "renewable"

    name: Name
    """Name in the results."""
    power: PowerSeries
    """Power available. What is not used is spilled at no cost."""
