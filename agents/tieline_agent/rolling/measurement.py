"""What a site's meters and devices report, and whether it can be true."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from pydantic import AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field

from tieline_agent.devices.adjustable_load.keys import AdjustableLoad
from tieline_agent.devices.buffered_load.keys import BufferedLoad
from tieline_agent.devices.device import Device
from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.renewable.keys import Renewable
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.devices.vehicle.keys import Vehicle
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.documents.error_texts import show_value
from tieline_protocol.errors import BadValueError

KILO = 1000.0
# A sensor may read a little past a device's rating: a level by this share, and a power by more.
LEVEL_TOLERANCE, POWER_TOLERANCE = 0.01, 0.25
# A power of more than this many times all that the site can carry was given in W, or is a fault.
LOAD_FACTOR = 3.0
# What an idle inverter or charger draws.
STANDBY_KW = 0.1

_CONFIG = ConfigDict(
    extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
)
_Amount = Annotated[float, Field(strict=True, ge=0, le=1e9)]
_Signed = Annotated[float, Field(strict=True, ge=-1e9, le=1e9)]
_Flag = Annotated[bool, Field(strict=True)]


def _read_time(given: object) -> object:
    if not isinstance(given, str | datetime):
        raise ValueError("write the time as text with its offset: 2026-06-01T12:00:00+02:00")
    return datetime.fromisoformat(given) if isinstance(given, str) else given


class DeviceReading(BaseModel):
    model_config = _CONFIG

    energy_kwh: _Amount | None = None
    """What a store, vehicle or tank holds, or what an adjustable load has taken of its `energy`."""
    power_kw: _Signed | None = None
    """Positive into the site's balance: a discharge or an output. A load's is negative."""
    on: _Flag | None = None
    """Whether a generator or an adjustable load is running."""
    plugged_in: _Flag | None = None
    """Whether a vehicle is there, whatever its usual hours."""


class Measurement(BaseModel):
    model_config = _CONFIG

    time: Annotated[AwareDatetime, BeforeValidator(_read_time)] | None = None
    """When it was taken. Powers count for the step that ends then, or is under way."""
    load_kw: _Amount | None = None
    """The whole fixed load."""
    import_kw: _Signed | None = None
    """What the utility's meter reads, negative for an export. What a bus gives or takes crosses
    that meter, and what a tie line does not. Bills and demand charges rest on it."""
    utility_up: _Flag | None = None
    """Whether the utility supplies the site."""
    devices: dict[str, DeviceReading] = Field(default_factory=dict)
    """By name, or by `kind.name` where two kinds share a name, such as `storage.main`."""


_KEYS: dict[type[Device], tuple[str, ...]] = {
    Storage: ("energy_kwh", "power_kw"),
    Vehicle: ("energy_kwh", "power_kw", "plugged_in"),
    BufferedLoad: ("energy_kwh", "power_kw"),
    AdjustableLoad: ("energy_kwh", "power_kw", "on"),
    Generator: ("power_kw", "on"),
    Renewable: ("power_kw",),
}


def measured_devices(site: Microgrid) -> dict[str, Device]:
    """The devices that can report, by the name under which they do."""
    found = [
        (str(at[0]), str(getattr(each, "name", "")), each)
        for at, each in site.devices.items()
        if isinstance(each, tuple(_KEYS))
    ]
    names = [name for _, name, _ in found]
    return {name if names.count(name) == 1 else f"{key}.{name}": each for key, name, each in found}


def check_measurement(site: Microgrid, measurement: Measurement, more_power: float = 0.0) -> None:
    """Raises BadValueError, a ValueError whose `at` leads to the key, for what cannot be true.

    `more_power` is the MW that `site` does not show: its links', and its series' that are in files.
    """
    devices, most_mw = measured_devices(site), most_power(site) + more_power
    for name, reading in measurement.devices.items():
        if name not in devices:
            fix = f"Use one of: {', '.join(devices)}." if devices else "Leave out `devices`."
            raise BadValueError(
                f"this site has no device {show_value(name)}.", fix, ("devices", name)
            )
        for key, cause, fix in _faults(devices[name], reading):
            raise BadValueError(f"{devices[name].title} {cause}", fix, ("devices", name, key))
        check_scale(reading.power_kw or 0.0, most_mw, ("devices", name, "power_kw"))
    for key in ("load_kw", "import_kw"):
        check_scale(getattr(measurement, key) or 0.0, most_mw, (key,))


def check_scale(kw: float, most_mw: float, at: tuple[str | int, ...]) -> None:
    if abs(kw) > LOAD_FACTOR * KILO * most_mw:
        cause = f"{kw:g} kW is far more than this site can carry."
        raise BadValueError(cause, "Send it in kW, or correct the site's limits.", at)


def _faults(device: Device, reading: DeviceReading) -> Iterator[tuple[str, str, str]]:
    known = next(keys for kind, keys in _KEYS.items() if isinstance(device, kind))
    for key, value in reading:
        if value is not None and key not in known:
            yield key, f"has no `{key}`.", f"Send any of: {', '.join(known)}."
    capacity = getattr(device, "capacity", float("inf")) * KILO
    if (energy := reading.energy_kwh or 0.0) > capacity * (1 + LEVEL_TOLERANCE):
        cause = f"cannot hold {energy:g} kWh: its `capacity` is {capacity:g} kWh."
        yield "energy_kwh", cause, "Send it in kWh, or correct `capacity`."
    least, most = (each * KILO for each in _power_range(device))
    slack = POWER_TOLERANCE * max(-least, most if most < float("inf") else 0.0) + STANDBY_KW
    if not least - slack <= (power := reading.power_kw or 0.0) <= most + slack:
        reach = f"to {most:g} kW" if most < float("inf") else "kW or more"
        cause = f"cannot run at {power:g} kW: its range is {least:g} {reach}."
        yield "power_kw", cause, "Send it in kW, positive into the site's balance."


def _power_range(device: Device) -> tuple[float, float]:
    match device:
        case Storage():
            return -device.most_charge, device.most_discharge
        case Vehicle():
            return -device.max_charge, device.max_discharge
        case BufferedLoad() | AdjustableLoad():
            return -device.max, 0.0
        case Generator():
            return 0.0, device.max
    return 0.0, float("inf")  # the file gives no rating for a renewable


def most_power(site: Microgrid) -> float:
    """MW. Lines may feed a site with no link of its own, so its own load counts too."""
    most = float(site.load.max()) + sum(float(each.power.max()) for each in site.renewables)
    if site.grid is None:
        return float("inf")
    most += float(max(site.grid.most_import.max(), site.grid.most_export.max()))
    rated = (each for each in measured_devices(site).values() if not isinstance(each, Renewable))
    return most + sum(max(map(abs, _power_range(each))) for each in rated)
