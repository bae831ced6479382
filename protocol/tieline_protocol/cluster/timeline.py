"""The time grid and the outage scenarios, which every party derives from the cluster file."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Self, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np

from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.clock import by_the_clock, is_inside, minute_of
from tieline_protocol.cluster.cluster_file import Cluster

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
        steps = horizon.steps
        outages = _outage_scenarios(cluster, steps)
        normal = Scenario(1 - sum(each.probability for each in outages), range(0), range(steps))
        return cls(
            begins=horizon.begins,
            zone=horizon.zone,
            step_hours=horizon.step,
            steps=steps,
            kept_steps=horizon.kept_steps,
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

    def steps_in(self, *windows: tuple[int, int]) -> list[int]:
        """The steps that begin inside any of these windows of the day."""
        minutes = enumerate(self._minutes)
        return [step for step, at in minutes if any(is_inside(at, each) for each in windows)]

    @cached_property
    def _minutes(self) -> list[int]:
        return [minute_of(self.time_of(step)) for step in range(self.steps)]

    @cached_property
    def days(self) -> list[range]:
        """The steps of each calendar day from the start. The last may reach past the horizon."""
        edges = [0]
        while edges[-1] < self.steps:
            turn = by_the_clock(self.time_of(0), timedelta(days=len(edges)))
            hours = (turn - self.begins) / timedelta(hours=1)
            edges.append(round(hours / self.step_hours))
        return [range(first, stop) for first, stop in pairwise(edges)]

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
        return np.asarray(probability * self.step_hours)

    @cached_property
    def exchange_index(self) -> Ints:
        """Positions in `slots` at which tie lines may carry power."""
        is_open = [
            self.is_islanded(scenario, step) or (self.exchange_always and step < self.kept_steps)
            for scenario, step in self.slots
        ]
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
    """By kind of outage, and then by start."""
    if (islanding := cluster.islanding) is None:
        return []

    def steps_in(hours: float) -> int:
        return math.ceil(min(hours / cluster.horizon.step, steps) - 1e-9)

    starts = cluster.outage_starts
    notice, recovery = steps_in(islanding.notice), steps_in(islanding.recovery)
    return [
        Scenario(
            probability=probability / len(starts),
            outage=range(start, min(start + steps_in(hours), steps)),
            window=range(max(start - notice, 0), min(start + steps_in(hours) + recovery, steps)),
        )
        for hours, probability in islanding.outages
        for start in starts
    ]
