"""An inverter that panels and stores share."""

from typing import Annotated

from pydantic import Field

from tieline_agent.devices.device import Device
from tieline_agent.devices.fields import Name
from tieline_protocol.documents.units import Power


class Inverter(Device):
    TITLE = "inverter"

    name: Name
    """Name in messages."""
    max: Power
    """Most net power of the devices behind it, in either direction."""
    devices: Annotated[tuple[Name, ...], Field(min_length=1)]
    """Names of the renewables and stores behind it."""
