"""Enter plans and measurements into a site's course."""

import math
from collections.abc import Iterator

import numpy as np

from tieline_agent.devices.schedule import UTILITY_IMPORT, Schedule, Signal
from tieline_agent.rolling.course import Course, key_of
from tieline_agent.rolling.measurement import KILO, DeviceReading
from tieline_agent.rolling.track import Track
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline

IMPORT, BUS_IMPORT = key_of(*UTILITY_IMPORT), key_of("bus", "", "import")
# Less than a watt is rounding.
_IDLE_MW = 1e-6


def record_plan(
    course: Course, site: Microgrid, schedule: Schedule, first: int, timeline: Timeline
) -> None:
    """`site` has the series that the schedule was made for."""
    for key, is_on in _assumed(site):
        if not len(course.planned[key]):
            course.plan(key, Track.of(first - 1, np.array([float(is_on)])))
    for key, values in _planned(site, schedule, timeline):
        course.plan(key, Track.of(first, values.astype(float)))


def record_bus(course: Course, imports: Floats, first: int, timeline: Timeline) -> None:
    """`imports` are from the bus, by exchange slot."""
    by_slot = np.zeros(len(timeline.slots))
    by_slot[timeline.exchange_index] = imports
    course.plan(BUS_IMPORT, Track.of(first, by_slot[: timeline.steps]))


def record_reading(
    course: Course, kind: str, name: str, reading: DeviceReading, moment: float
) -> None:
    step, is_on = math.ceil(moment) - 1, reading.on
    if reading.energy_kwh is not None:
        course.mark(key_of(kind, name, "energy"), moment, reading.energy_kwh / KILO)
    if reading.plugged_in is not None:
        course.mark(key_of(kind, name, "plugged_in"), moment, reading.plugged_in)
    if kind not in ("generator", "adjustable_load"):
        return
    if reading.power_kw is not None:
        power = reading.power_kw / KILO
        course.read(key_of(kind, name, "power"), step, power)
        if is_on is None:
            is_on = (power if kind == "generator" else -power) > _IDLE_MW
    if is_on is not None:
        course.read(key_of(kind, name, "on"), step, is_on)
        course.mark(key_of(kind, name, "on"), moment, is_on)


def _assumed(site: Microgrid) -> Iterator[tuple[str, bool]]:
    """The states that a plan starts from, by which the first one's starts can be told."""
    for unit in site.generators:
        yield key_of("generator", unit.name, "on"), unit.initial_state == "on"
    for load in site.adjustable_loads:
        yield key_of("adjustable_load", load.name, "on"), load.is_running
    for store in site.storage:
        for mode in ("charging", "discharging"):
            yield key_of("storage", store.name, mode), False


def _planned(
    site: Microgrid, schedule: Schedule, timeline: Timeline
) -> Iterator[tuple[str, Floats]]:
    """Powers are positive into the site's balance, and a `gain` is into the device, in MW."""
    steps = timeline.steps
    periods = [timeline.period_of(step) for step in range(steps)]

    def power(*signal: str) -> Floats:
        return schedule.dispatch.get(Signal(*signal), np.zeros(steps))[:steps]

    for (kind, name, quantity), flags in schedule.states.items():
        if kind in ("generator", "storage"):
            yield key_of(kind, name, quantity), flags[periods].astype(float)
    yield IMPORT, power(*UTILITY_IMPORT)
    for kind, stores in (("storage", site.storage), ("vehicle", site.vehicles)):
        for store in stores:
            taken, given = (power(kind, store.name, each) for each in ("charge", "discharge"))
            gain = taken * store.charge_efficiency - given / store.discharge_efficiency
            yield key_of(kind, store.name, "gain"), gain
    for tank in site.buffered_loads:
        taken, unmet = (power("buffered_load", tank.name, each) for each in ("power", "unserved"))
        yield key_of("buffered_load", tank.name, "gain"), taken + unmet - tank.demand
    for unit in site.generators:
        yield key_of("generator", unit.name, "power"), power("generator", unit.name, "output")
    for load in site.adjustable_loads:
        drawn = power("adjustable_load", load.name, "power")
        yield key_of("adjustable_load", load.name, "power"), -drawn
        yield key_of("adjustable_load", load.name, "on"), (drawn > _IDLE_MW).astype(float)
    for source in site.renewables:
        spilled = source.power - power("renewable", source.name, "used")
        yield key_of("renewable", source.name, "curtailed"), (spilled > _IDLE_MW).astype(float)
