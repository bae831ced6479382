"""The level of a store or a tank, and the mode that a store must keep."""

import math

from tieline_agent.devices.buffered_load.keys import BufferedLoad
from tieline_agent.devices.device import within
from tieline_agent.devices.storage.keys import RollingStore, Storage
from tieline_agent.rolling.course import key_of
from tieline_agent.rolling.starts.moment import Moment


def store_at(store: Storage, now: Moment) -> Storage:
    """Under its `floor`, it is not discharged, and returns there as it does to a `reserve`."""
    gains, hours = (
        now.course.planned[key_of("storage", store.name, "gain")],
        now.timeline.step_hours,
    )

    def move(level: float, step: int, share: float) -> float:
        rate = gains.get(step, 0.0) - store.self_discharge * max(level - store.floor, 0.0)
        return within(level + rate * hours * share, min(level, store.floor), store.capacity)

    key = key_of("storage", store.name, "energy")
    level = min(now.course.level(key, store.initial_energy, now.first, move), store.capacity)
    target = store.final_energy or 0.0
    keys = {"initial_energy": level, "final_energy": None}
    if level < store.floor:
        keys |= {"floor": level, "reserve": max(store.reserve, store.floor)}
    is_initial = math.isclose(target, store.initial_energy)
    return store.rolled(
        RollingStore(0.0 if is_initial else target, *_mode(store, level, now)), keys
    )


def _mode(store: Storage, level: float, now: Moment) -> tuple[str | None, int]:
    """The mode that is under way, and for how many periods it must and can last."""
    timeline, is_free = now.timeline, store.grid_charging and store.grid_export
    kept = max(store.floor, store.reserve) + store.self_discharge * level * store.min_discharge_time
    for mode, least, room in (
        ("charging", store.min_charge_time, (store.capacity - level) / store.charge_efficiency),
        ("discharging", store.min_discharge_time, (level - kept) * store.discharge_efficiency),
    ):
        spell = now.course.spell(key_of("storage", store.name, mode), now.first)
        if store.is_planned and spell and spell[0]:
            periods = now.periods_left(least, spell[1])
            hours = timeline.steps_of(periods - 1).stop * timeline.step_hours
            return mode, periods if is_free and store.min * hours <= room + 1e-9 else 0
    return None, 0


def tank_at(tank: BufferedLoad, now: Moment) -> BufferedLoad:
    gains = now.course.planned[key_of("buffered_load", tank.name, "gain")]

    def move(level: float, step: int, share: float) -> float:
        rate = gains.get(step, 0.0) - tank.losses * level
        return within(level + rate * now.timeline.step_hours * share, 0.0, tank.capacity)

    key = key_of("buffered_load", tank.name, "energy")
    level = min(now.course.level(key, tank.initial_energy, now.first, move), tank.capacity)
    return tank.rolled(tank.final_energy, {"initial_energy": level, "final_energy": 0.0})
