"""An inverter that panels and stores share."""

from collections.abc import Iterator

from tieline_agent.devices.device import Device
from tieline_agent.devices.faults import Fault, show_power
from tieline_agent.devices.fields import Name
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import Power


class Inverter(Device):
    TITLE = "inverter"

    name: Name
    """Name in messages."""
    max: Power
    """Most net power of the devices behind it, in either direction."""
    devices: tuple[Name, ...]
    """Names of the renewables and stores behind it."""

    def outline(self, timeline: Timeline) -> str:
        return f"up to {show_power(self.max)} for {', '.join(self.devices)}"

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        if not self.devices:
            fix = "List the names of its renewables and stores, or remove the inverter."
            yield Fault(("devices",), "has nothing behind it.", fix)
