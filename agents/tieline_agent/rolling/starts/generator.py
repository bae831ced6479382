"""A generator's state, how long it has had it, and its output."""

import math

import numpy as np

from tieline_agent.devices.device import within
from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.periods import periods_in
from tieline_agent.rolling.course import key_of
from tieline_agent.rolling.starts.moment import Moment
from tieline_agent.rolling.track import Track

# Hours that outlast any minimum time.
_LONG = 1e6


def generator_at(unit: Generator, now: Moment) -> Generator:
    """Where the state that was measured clashes with the hours in the file, those hours win."""
    course, timeline = now.course, now.timeline
    on, output = (key_of("generator", unit.name, each) for each in ("on", "power"))
    if not len(course.planned[on]) and unit.initial_state:
        course.plan(on, _before(unit, now))
    is_on, steps = course.spell(on, now.first) or (False, math.inf)
    is_on &= not unit.outage_only
    must, cannot = (periods_in(each, timeline) for each in (unit.must_run, unit.unavailable))
    contrary, back = (cannot, must) if is_on else (must, cannot)
    turn = min(contrary, default=math.inf)
    held = now.periods_left(unit.min_up if is_on else unit.min_down, steps)
    is_known = len(course.done(on).between(-math.inf, now.first + 1)) > 0
    keys: dict[str, object] = {
        "initial_state": ("on" if is_on else "off") if is_known else None,
        "initial_time": min(steps * timeline.step_hours, _LONG),
        "initial_output": None,
    }
    if held > turn or not is_known:
        keys["initial_time"], held = None, 0
    if later := [each for each in back if each > turn]:
        key = "min_down" if is_on else "min_up"
        keys[key] = min(getattr(unit, key), (min(later) - held) * timeline.period_hours)
    if is_on:
        made = course.done(output).get(now.first - 1, unit.initial_output or math.nan)
        most = unit.max
        if unit.ramp is not None and cannot:
            ramp = unit.ramp * timeline.step_hours
            most = min(most, max(unit.min, ramp) + ramp * timeline.steps_of(min(cannot)).start)
        keys["initial_output"] = None if math.isnan(made) else within(made, unit.min, most)
    return unit.model_copy(update=keys)


def _before(unit: Generator, now: Moment) -> Track:
    """The past that the file states."""
    is_on = float(unit.initial_state == "on")
    if unit.initial_time is None:
        return Track.of(now.first - 1, np.array([is_on]))
    steps = max(int(unit.initial_time / now.timeline.step_hours + 1e-9), 1)
    return Track(now.first - np.array([steps + 1, 1]), np.array([1 - is_on, is_on]))
