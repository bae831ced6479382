"""Each kind of device as a rolling horizon finds it. No state that was measured may bar a plan."""

from tieline_agent.devices.adjustable_load.keys import AdjustableLoad
from tieline_agent.devices.buffered_load.keys import BufferedLoad
from tieline_agent.devices.device import Device
from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.devices.vehicle.keys import Vehicle
from tieline_agent.rolling.starts.adjustable_load import adjustable_load_at
from tieline_agent.rolling.starts.generator import generator_at
from tieline_agent.rolling.starts.moment import Moment
from tieline_agent.rolling.starts.stores import store_at, tank_at
from tieline_agent.rolling.starts.vehicle import vehicle_at


def device_at(device: Device, now: Moment) -> Device:
    match device:
        case Storage():
            return store_at(device, now)
        case BufferedLoad():
            return tank_at(device, now)
        case Vehicle():
            return vehicle_at(device, now)
        case AdjustableLoad():
            return adjustable_load_at(device, now)
        case Generator():
            return generator_at(device, now)
    return device
