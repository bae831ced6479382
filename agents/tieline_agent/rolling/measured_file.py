"""A measurement in a site's folder, as the state that a one-off run starts from."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tieline_agent.devices.adjustable_load.keys import AdjustableLoad
from tieline_agent.devices.adjustable_load.stays import is_under_way
from tieline_agent.devices.buffered_load.keys import BufferedLoad
from tieline_agent.devices.device import within
from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.devices.vehicle.keys import Vehicle
from tieline_agent.rolling.measurement import (
    KILO,
    DeviceReading,
    Measurement,
    check_measurement,
    measured_devices,
)
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol import events
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import BadValueError, InputError, Problem

_LEVELS = {Storage: "stored_mwh", BufferedLoad: "buffered_mwh", Vehicle: "vehicles_mwh"}
_EXAMPLE = 'Write {"time": "2026-06-01T14:15+02:00", "devices": {"NAME": {"energy_kwh": 9.0}}}.'


def read_measured(path: Path, site: Microgrid) -> Measurement:
    at: tuple[str | int, ...] = ()
    try:
        measurement = Measurement.model_validate_json(path.read_text(encoding="utf-8-sig"))
        if measurement.time is None:
            raise BadValueError("this key is missing.", _EXAMPLE, ("time",))
        if not 1900 <= measurement.time.year <= 2200:
            raise BadValueError("the year is out of range.", "Use 1900 to 2200.", ("time",))
        check_measurement(site, measurement)
        return measurement
    except ValidationError as error:
        at, cause, fix = error.errors()[0]["loc"], f"{error.errors()[0]['msg']}.", _EXAMPLE
    except BadValueError as error:
        at, cause, fix = error.at, error.cause, error.fix
    except (OSError, UnicodeError):
        cause, fix = "it cannot be read as text.", "Save it as UTF-8, or remove it."
    raise InputError(Problem(str(path), f"{'.'.join(map(str, at)) or 'top level'}: {cause}", fix))


def state_with(
    state: dict[str, Any], measurement: Measurement, site: Microgrid, timeline: Timeline
) -> dict[str, Any]:
    """`state` is as a summary has it."""
    state, devices = state | {"measured": True}, measured_devices(site)
    if unused := [key for key in ("load_kw", "import_kw") if getattr(measurement, key) is not None]:
        message = f"The reading of {' and '.join(unused)} is not used: a one-off run takes its"
        events.warn("reading_not_used", f"{message} series and `peak_so_far` from the files.")
    if measurement.utility_up is False:
        message = "`utility_up: false` is not used: a one-off run starts with the utility up."
        events.warn("reading_not_used", f"{message} For an outage now, use `tieline outage`.")
    for key, reading in measurement.devices.items():
        device, group, name = devices[key], None, dict(devices[key])["name"]
        energy = None if reading.energy_kwh is None else reading.energy_kwh / KILO
        own: object = None
        if isinstance(device, Generator):
            group, own = "generators", _unit(device.starting_from(state) or device, reading)
        elif isinstance(device, AdjustableLoad) and energy is not None:
            if is_under_way(device.windows, 0, timeline):
                group, own = (
                    "adjustable_loads",
                    {"delivered_mwh": energy, "is_on": bool(reading.on)},
                )
        elif isinstance(device, Vehicle) and (
            reading.plugged_in is False
            or not all(timeline.is_in(t, device.plugged_in) for t in (-1, 0))
        ):
            pass
        elif isinstance(device, Storage | BufferedLoad | Vehicle) and energy is not None:
            group, own = _LEVELS[type(device)], min(energy, device.capacity)
        if group and own is not None:
            state[group] = state.get(group, {}) | {name: own}
        elif energy is not None or reading.plugged_in is not None:
            message = (
                f"The reading of {device.title} is not used: a one-off run takes a level only "
                "inside a window of the file that opened before the start."
            )
            events.warn("reading_not_used", message)
    return state


def _unit(unit: Generator, reading: DeviceReading) -> dict[str, object] | None:
    """A unit that is as expected keeps its time in that state. Any other is free to change."""
    if reading.on is None and reading.power_kw is None:
        return None
    state = (
        "on" if (reading.on if reading.on is not None else (reading.power_kw or 0) > 0) else "off"
    )
    output = (unit.initial_output or 0.0) if reading.power_kw is None else reading.power_kw / KILO
    return {
        "state": state,
        "hours": unit.initial_time if state == unit.initial_state else None,
        "output_mw": within(output, unit.min, unit.max) * (state == "on"),
    }
