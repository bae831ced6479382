"""Where a one-off run starts: from a measurement, else from `--after`, else as the file says."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

from tieline_agent.devices.device import Device
from tieline_agent.devices.faults import show_energy, show_power
from tieline_agent.site.carry import SiteState, read_end_state
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_protocol import events
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import show_hours

MEASURED_FILE = "measured.json"
NOT_USED = "file_not_used"

_STARTING_KEYS: dict[str, Callable[[Any], str]] = {
    "initial_energy": show_energy,
    "initial_state": str,
    "initial_time": show_hours,
    "initial_output": show_power,
    "delivered": show_energy,
    "peak_so_far": show_power,
}
_MEASURABLE = ("initial_energy", "initial_state", "initial_output", "delivered")


def start_of(
    folder: Path, site: Microgrid, timeline: Timeline, after: Path | None
) -> SiteState | None:
    """It says which was used wherever two of them disagree."""
    carried = read_end_state(after, site.name, timeline, site) if after else None
    state = _with_measured(folder / MEASURED_FILE, site, timeline, carried) or carried
    for device in site.devices.values() if state else ():
        before, now = (_started(device, each) for each in (carried, state))
        measured = {key: (old, new) for key, old, new in _changes(before, now)}
        for key, (old, new) in measured.items() if before is not device else ():
            message = f"{device.title} starts with `{key}: {new}`, from {MEASURED_FILE}."
            events.warn("after_not_used", f"{message} The {old} from --after is not used.")
        for key, old, new in _changes(device, now):
            if key in device.model_fields_set:
                source = MEASURED_FILE if key in measured else "--after"
                fix = f"To start from a measurement, put it in {folder / MEASURED_FILE}."
                fix = "" if key in measured or key not in _MEASURABLE else f" {fix}"
                message = f"{device.title} starts with `{key}: {new}`, from {source}. "
                message += f"The {old} in {FILE_NAME} is not used.{fix}"
                events.warn(NOT_USED, message, used=source)
    return state


def _started(device: Device, state: SiteState | None) -> Device:
    try:
        return (state and device.starting_from(state.model_dump())) or device
    except (TypeError, ValueError, AttributeError, KeyError):
        return device  # `starting_from` reports the damage


def _changes(old: Device, new: Device) -> Iterator[tuple[str, str, str]]:
    for key, show in _STARTING_KEYS.items():
        values: list[Any] = [getattr(each, key, None) for each in (old, new)]
        if None not in values and show(values[0]) != show(values[1]):
            yield key, show(values[0]), show(values[1])


def _with_measured(
    path: Path, site: Microgrid, timeline: Timeline, carried: SiteState | None
) -> SiteState | None:
    if not path.exists():
        return None
    from tieline_agent.rolling.measured_file import read_measured, state_with

    measurement, begins = read_measured(path, site), timeline.time_of(0)
    assert measurement.time is not None
    if abs(measurement.time - timeline.begins) > timedelta(hours=timeline.step_hours):
        steps = (measurement.time - timeline.begins) / timedelta(hours=timeline.step_hours)
        taken = f"{timeline.time_of(round(steps)):%Y-%m-%d %H:%M}"
        message = (
            f"{path} is not used: it was measured at {measurement.time.isoformat()}, more than a "
            f"step from the horizon's start at {begins.isoformat()}."
        )
        events.warn(NOT_USED, f'{message} Measure again, or give its step as --date "{taken}".')
        return None
    state = carried.model_dump() if carried else {"at": begins, "is_partial": True}
    return SiteState(**state_with(state, measurement, site, timeline))
