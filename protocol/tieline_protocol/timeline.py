"""The time grid and the outage scenarios, which every party derives from the cluster file."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Self, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np

from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster import Cluster

Slot: TypeAlias = tuple[int, int]
"""A scenario and a step in which that scenario has a dispatch of its own."""


@dataclass(frozen=True)
class Scenario:
    """Scenario 0 has no outage. Any other follows scenario 0 outside its `window` of steps."""

    probability: float
    outage: range
    window: range


@dataclass(frozen=True)
class Timeline:
    begins: datetime
    zone: ZoneInfo
    step_hours: float
    steps: int
    kept_steps: int
    """The steps of the horizon proper. Any after them are look-ahead."""
    steps_per_period: int
    scenarios: tuple[Scenario, ...]
    exchange_always: bool

    @classmethod
    def of(cls, cluster: Cluster) -> Self:
        horizon = cluster.horizon
        steps = round((horizon.hours + horizon.look_ahead) / horizon.step)
        outages = _outage_scenarios(cluster, steps)
        normal = Scenario(1 - sum(each.probability for each in outages), range(0), range(steps))
        return cls(
            begins=horizon.begins,
            zone=horizon.zone,
            step_hours=horizon.step,
            steps=steps,
            kept_steps=round(horizon.hours / horizon.step),
            steps_per_period=round(horizon.commitment_period / horizon.step),
            scenarios=(normal, *outages),
            exchange_always=cluster.exchange == "always",
        )

    @property
    def periods(self) -> int:
        return self.steps // self.steps_per_period

    @property
    def period_hours(self) -> float:
        return self.step_hours * self.steps_per_period

    def period_of(self, step: int) -> int:
        return step // self.steps_per_period

    def time_of(self, step: int) -> datetime:
        """When a step begins, on the local clock. `steps` gives the horizon's end."""
        elapsed = timedelta(seconds=round(step * self.step_hours * 3600))
        return (self.begins.astimezone(UTC) + elapsed).astimezone(self.zone)

    def slot_of(self, scenario: int, step: int) -> Slot:
        """The slot whose dispatch a scenario follows in a step."""
        return (scenario if step in self.scenarios[scenario].window else 0, step)

    def is_islanded(self, scenario: int, step: int) -> bool:
        return step in self.scenarios[scenario].outage

    @cached_property
    def slots(self) -> list[Slot]:
        """Every slot, by scenario and then by step."""
        return [(index, step) for index, each in enumerate(self.scenarios) for step in each.window]

    @cached_property
    def slot_hours(self) -> Floats:
        """Expected hours spent in each slot: the weight of its power in the objective."""
        probability = np.array([self.scenarios[scenario].probability for scenario, _ in self.slots])
        probability[: self.steps] = 1.0
        for each in self.scenarios[1:]:
            probability[each.window.start : each.window.stop] -= each.probability
        return probability * self.step_hours

    @cached_property
    def exchange_index(self) -> Ints:
        """Positions in `slots` at which tie lines may carry power."""
        is_open = [self.exchange_always or self.is_islanded(*slot) for slot in self.slots]
        return np.flatnonzero(is_open)

    @cached_property
    def exchange_slots(self) -> list[Slot]:
        """The slots that are negotiated, in the order of every array on the wire."""
        return [self.slots[index] for index in self.exchange_index]

    @cached_property
    def exchange_hours(self) -> Floats:
        return self.slot_hours[self.exchange_index]

    @cached_property
    def exchange_periods(self) -> Ints:
        """The commitment period of each exchange slot."""
        return np.array([self.period_of(step) for _, step in self.exchange_slots], dtype=np.int64)

    def narrowed(self, margin: int) -> Self:
        """The same outages, with at most `margin` steps of notice and of recovery."""
        outages = [
            replace(
                each,
                window=range(
                    max(each.window.start, each.outage.start - margin),
                    min(each.window.stop, each.outage.stop + margin),
                ),
            )
            for each in self.scenarios[1:]
        ]
        return replace(self, scenarios=(self.scenarios[0], *outages))


def _outage_scenarios(cluster: Cluster, steps: int) -> list[Scenario]:
    islanding = cluster.islanding
    if islanding is None or islanding.probability == 0:
        return []
    duration, notice, recovery = (
        round(min(hours / cluster.horizon.step, steps))
        for hours in (islanding.duration, islanding.notice, islanding.recovery)
    )
    return [
        Scenario(
            probability=islanding.probability / steps,
            outage=range(start, min(start + duration, steps)),
            window=range(max(start - notice, 0), min(start + duration + recovery, steps)),
        )
        for start in range(steps)
    ]
