"""What one horizon hands to the next: generators' states, stored energy and the billed peak."""

from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ValidationError

from tieline_agent.contradictions import device_faults
from tieline_agent.equipment import Generator, Storage
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.site.schedule import Schedule, Signal
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Day
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, read_json


class UnitState(BaseModel, defer_build=True):
    state: Literal["on", "off"]
    hours: float | None
    """Time in that state. None is long enough to change."""
    output_mw: float


class SiteState(BaseModel, defer_build=True):
    at: datetime
    generators: dict[str, UnitState]
    stored_mwh: dict[str, float]
    peak_mw: float | None
    """The month's highest import. None when a month begins."""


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
        return Origin(Day(on and date.fromisoformat(on), hours and float(hours)), start)
    except (KeyError, TypeError, ValueError):
        problem = Problem(str(summary_file), "this is no member's summary.", "Restore the file.")
        raise InputError(problem) from None


def end_state(site: Microgrid, schedule: Schedule, timeline: Timeline) -> SiteState:
    """The state at the end of the horizon proper, if there is no outage."""
    last, ends = timeline.kept_steps - 1, timeline.time_of(timeline.kept_steps)
    peak = None
    if site.grid and ends.month == timeline.time_of(0).month:
        imports = schedule.dispatch[Signal("utility", "utility", "import")][: last + 1]
        peak = max(site.grid.peak_so_far, float(imports.max()))
    return SiteState(
        at=ends,
        generators={unit.name: _unit_state(unit, schedule, timeline) for unit in site.generators},
        stored_mwh={
            store.name: _within(
                schedule.dispatch[Signal("storage", store.name, "energy")][last],
                store.reserve,
                store.capacity,
            )
            for store in site.storage
        },
        peak_mw=peak,
    )


def read_end_state(results: Path, name: str, timeline: Timeline) -> SiteState:
    """The state in which a member's results in the folder `results` leave it."""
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
        cause = (
            f"these results end at {state.at.isoformat()}, but this horizon begins at "
            f"{timeline.time_of(0).isoformat()}."
        )
        raise InputError(Problem(str(path), cause, "Check --after and --date."))
    return state


def starting_from(site: Microgrid, state: SiteState | None, timeline: Timeline) -> Microgrid:
    if state is None:
        return site

    def carried(device: Generator | Storage) -> Generator | Storage:
        update: dict[str, Any]
        if isinstance(device, Generator) and (unit := state.generators.get(device.name)):
            update = {"initial_state": unit.state, "initial_time": unit.hours}
            return device.model_copy(update=update | {"initial_output": unit.output_mw})
        if isinstance(device, Storage) and device.name in state.stored_mwh:
            return device.model_copy(update={"initial_energy": state.stored_mwh[device.name]})
        message = f"The earlier results do not have {device.name}. It starts as its file says."
        events.warn("new_device", message)
        return device

    generators, storage = tuple(map(carried, site.generators)), tuple(map(carried, site.storage))
    faults = [each for one in generators + storage for each in device_faults(one, (), timeline)]
    if faults:
        place = f"{site.name}, starting from its state at {state.at:%Y-%m-%d %H:%M}"
        raise InputError(Problem(place, fault.cause, fault.fix) for fault in faults)
    grid = site.grid and site.grid.model_copy(update={"peak_so_far": state.peak_mw or 0.0})
    return site.model_copy(update={"generators": generators, "storage": storage, "grid": grid})


def _unit_state(unit: Generator, schedule: Schedule, timeline: Timeline) -> UnitState:
    periods = timeline.period_of(timeline.kept_steps)
    is_on = schedule.states[Signal("generator", unit.name, "on")][:periods]
    changes = np.flatnonzero(is_on != is_on[-1])
    hours: float | None = int(periods - 1 - changes.max(initial=-1)) * timeline.period_hours
    if hours and not len(changes) and is_on[-1] == (unit.initial_state == "on"):
        hours = None if unit.initial_time is None else hours + unit.initial_time
    if not is_on[-1]:
        return UnitState(state="off", hours=hours, output_mw=0.0)
    output = schedule.dispatch[Signal("generator", unit.name, "output")][timeline.kept_steps - 1]
    return UnitState(state="on", hours=hours, output_mw=_within(output, unit.min, unit.max))


def _within(value: float, least: float, most: float) -> float:
    """The solver oversteps a limit by its tolerance, which the next day would refuse."""
    return float(min(max(value, least), most))
