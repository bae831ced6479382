"""What one horizon hands to the next: the state in which each device ends."""

from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from tieline_agent.devices.device import Device, State, faults_of
from tieline_agent.devices.schedule import Schedule
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.site.midway import states_midway
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Day
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, read_json


class SiteState(BaseModel, defer_build=True, extra="allow"):
    """Beside `at`, it has the keys that each kind of device gives it."""

    at: datetime


@dataclass(frozen=True)
class Origin:
    """How a run's inputs differ from the study's files."""

    day: Day = field(default_factory=Day)
    start: SiteState | None = None


def read_origin(summary_file: Path) -> Origin:
    summary = read_json(summary_file)
    try:
        on, hours = summary["day"]["date"], summary["day"]["look_ahead_hours"]
        start = summary["start_state"] and SiteState.model_validate(summary["start_state"])
        on = on and (datetime if "T" in on else date).fromisoformat(on)
        return Origin(Day(on, hours and float(hours)), start)
    except (KeyError, TypeError, ValueError):
        problem = Problem(str(summary_file), "this is no member's summary.", "Restore the file.")
        raise InputError(problem) from None


def end_state(site: Microgrid, schedule: Schedule, timeline: Timeline) -> SiteState:
    """The state at the end of the horizon proper, if there is no outage."""
    return _joined(
        [each.end_state(schedule, timeline) for each in site.devices.values()],
        timeline.time_of(timeline.kept_steps),
    )


def _joined(parts: list[State], at: datetime) -> SiteState:
    # Programs that read summaries count on these keys, whichever devices a site has.
    state: dict[str, Any] = {"generators": {}, "stored_mwh": {}, "peak_mw": None}
    for part in parts:
        for key, value in part.items():
            state[key] = state.get(key, {}) | value if isinstance(value, dict) else value
    return SiteState(at=at, **state)


def read_end_state(
    results: Path, name: str, timeline: Timeline, site: Microgrid | None = None
) -> SiteState:
    """The state in which a member's results in the folder `results` leave it.

    With its `site`, the horizon may also begin at one of their steps.
    """
    path = results / name / SUMMARY_FILE
    summary = read_json(path)
    try:
        state = SiteState.model_validate(summary.get("end_state"))
    except ValidationError:
        raise InputError(Problem(str(path), "holds no end state.", "Restore the file.")) from None
    if summary.get("status") not in ("agreed", "degraded", "alone"):
        cause = f"these results are {summary.get('status')}, so the site's state is not known."
        fix = "Finish that run, or write the state into microgrid.yaml and leave out --after."
        raise InputError(Problem(str(path), cause, fix))
    if state.at.timestamp() != timeline.begins.timestamp():
        try:
            if site and (parts := states_midway(path.parent, summary, site, timeline)) is not None:
                return _joined(parts, timeline.time_of(0))
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
            problem = Problem(str(path.parent), "these results are damaged.", "Restore them.")
            raise InputError(problem) from None
        cause = (
            f"these results end at {state.at.isoformat()}, but this horizon begins at "
            f"{timeline.time_of(0).isoformat()}."
        )
        raise InputError(Problem(str(path), cause, "Check --after and --date."))
    return state


def starting_from(site: Microgrid, state: SiteState | None, timeline: Timeline) -> Microgrid:
    if state is None:
        return site

    place = f"{site.name}, starting from its state at {state.at:%Y-%m-%d %H:%M}"
    keys = state.model_dump()

    def carried(device: Device) -> Device:
        try:
            if started := device.starting_from(keys):
                return started.within_reach(timeline) if keys.get("measured") else started
        except (TypeError, ValueError, AttributeError, KeyError):
            cause = f"the state of {device.title} is damaged."
            raise InputError(Problem(place, cause, "Restore the earlier summary.json.")) from None
        message = f"The earlier results do not have {device.title}. It starts as its file says."
        if not keys.get("is_partial"):
            events.warn("new_device", message)
        return device

    # Naming these keeps the fingerprint that the journals of format 1 hold.
    site = site.model_copy(update={"generators": site.generators, "storage": site.storage})
    site = site.with_devices(carried)
    if faults := [each for one in site.devices.values() for each in faults_of(one, (), timeline)]:
        raise InputError(Problem(place, fault.cause, fault.fix) for fault in faults)
    return site
