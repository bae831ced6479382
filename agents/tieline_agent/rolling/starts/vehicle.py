"""Whether a vehicle is there now, and what it holds."""

import math

from tieline_agent.devices.device import within
from tieline_agent.devices.vehicle.keys import Stay, Vehicle
from tieline_agent.rolling.course import Mark, key_of
from tieline_agent.rolling.starts.moment import Moment


def vehicle_at(car: Vehicle, now: Moment) -> Vehicle:
    """One that is there out of hours stays until its next departure, and gives back no energy
    that it would need for leaving at once. One that is missing is not counted on for this stay."""
    course, timeline, stays = now.course, now.timeline, car.stays(now.timeline)
    is_due = bool(stays) and stays[0].steps.start <= 0
    seen = course.measured.get(key_of("vehicle", car.name, "plugged_in"))
    since = math.floor(seen.moment) - now.first if seen else -math.inf
    arrival = stays[0].steps.start if is_due else 0
    # A report holds until the hours in the file next change.
    while arrival > -course.per_day and not timeline.is_in(arrival - 1, car.plugged_in):
        arrival -= 1
    if is_due and seen and not seen.value and since >= stays[0].steps.start:
        return car.rolled(tuple(stays[1:]), {"initial_energy": None})
    is_early = bool(seen and seen.value and since >= arrival)
    if not is_due and not is_early:
        return car.rolled(tuple(stays), {"initial_energy": None})
    first = stays[0] if stays else Stay(range(timeline.steps, timeline.steps + 1), 0.0)
    key, gains = (key_of("vehicle", car.name, each) for each in ("energy", "gain"))
    if key not in course.reckoned:
        course.reckoned[key] = Mark(now.first, first.energy if is_due else car.arrival_energy)
    came = min(first.steps.start, since if is_early else 0)
    start = course.reckoned[key]
    if start.moment < now.first + (arrival + 1 if is_early else came - 1):
        start = Mark(now.first + came, car.arrival_energy)

    def move(level: float, step: int, share: float) -> float:
        gain = course.planned[gains].get(step, 0.0) * timeline.step_hours * share
        return within(level + gain, 0.0, car.capacity)

    level = min(course.walk(start, now.first, move), car.capacity)
    floor = min(level, car.floor if is_due else max(car.floor, car.departure_energy))
    own = Stay(range(min(first.steps.start, 0), first.steps.stop), level, floor)
    return car.rolled((own, *stays[1:]), {"initial_energy": level})
