"""The time grid and the outage scenarios, which every party derives from the cluster file."""

import math
from collections.abc import Iterable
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

# A solver neglects what weighs less than this, and a rare outage still needs a sound playbook.
LEAST_WEIGHT = 1e-5
# With very many scenarios the floor is lower, so that all of it stays under this.
MOST_ADDED_WEIGHT = 0.01


@dataclass(frozen=True)
class Scenario:
    """Scenario 0 has no outage. Any other follows scenario 0 outside its `window` of steps."""

    probability: float
    outage: range
    window: range
    hours: float = 0.0
    """How long the outage lasts, though the horizon's end may cut it short."""
    affected: frozenset[str] | None = None
    """The members that lose the utility. None is all of them."""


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
    has_notice: bool = False
    member: str | None = None
    """Whose utility `is_islanded` speaks of. None is anyone's."""
    period_offset: int = 0
    """The steps of the first commitment period that lie before the start."""
    pattern_offset: int = 0
    """The step with which a site's lists of values begin here."""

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
            has_notice=bool(cluster.islanding and cluster.islanding.notice),
            period_offset=horizon.period_offset,
            pattern_offset=horizon.pattern_offset,
        )

    @property
    def periods(self) -> int:
        return self.period_of(self.steps - 1) + 1

    @property
    def period_hours(self) -> float:
        return self.step_hours * self.steps_per_period

    def period_of(self, step: int) -> int:
        return (step + self.period_offset) // self.steps_per_period

    def steps_of(self, period: int) -> range:
        """A rolling horizon may cut its first and its last period short."""
        first = period * self.steps_per_period - self.period_offset
        return range(max(first, 0), min(first + self.steps_per_period, self.steps))

    def place_of(self, step: int) -> tuple[int, int]:
        """A step's period, and how many of the period's steps come before it."""
        period = self.period_of(step)
        return period, step - self.steps_of(period).start

    def time_of(self, step: int) -> datetime:
        """When a step begins, on the local clock. `steps` gives the horizon's end."""
        elapsed = timedelta(seconds=round(step * self.step_hours * 3600))
        return (self.begins.astimezone(UTC) + elapsed).astimezone(self.zone)

    def by_step(self, values: tuple[float, ...]) -> Floats:
        """Values that are spread evenly over the horizon proper. The look-ahead repeats them."""
        return np.resize(np.repeat(values, self.kept_steps // len(values)), self.steps)

    def steps_in(self, *windows: tuple[int, int]) -> list[int]:
        """The steps that begin inside any of these windows of the day."""
        return [step for step in range(self.steps) if self.is_in(step, windows)]

    def during(self, steps: list[int], value: float) -> Floats:
        """`value` in these steps, and 0 in the others."""
        return np.where(np.isin(range(self.steps), steps), value, 0.0)

    @cached_property
    def _minutes(self) -> list[int]:
        return [minute_of(self.time_of(step)) for step in range(self.steps)]

    def days_from(self, first: int) -> list[range]:
        """The steps of each calendar day from a step on. The last may reach past the horizon."""
        edges = [first]
        while edges[-1] < self.steps:
            edges.append(self.days_after(first, len(edges)))
        return [range(start, stop) for start, stop in pairwise(edges)]

    def days_after(self, step: int, days: int) -> int:
        """The step at which the clock shows the same time, so many days later."""
        turn = by_the_clock(self.time_of(step), timedelta(days=days))
        return round((turn - self.begins) / timedelta(hours=1) / self.step_hours)

    def is_in(self, step: int, windows: Iterable[tuple[int, int]]) -> bool:
        """Whether a step begins inside a window of the day. It may lie outside the horizon."""
        minute = self._minutes[step] if 0 <= step < self.steps else minute_of(self.time_of(step))
        return any(is_inside(minute, each) for each in windows)

    def slot_of(self, scenario: int, step: int) -> Slot:
        """The slot whose dispatch a scenario follows in a step."""
        return (scenario if step in self.scenarios[scenario].window else 0, step)

    def seen_by(self, member: str) -> Self:
        return replace(self, member=member)

    def is_outage(self, scenario: int, step: int) -> bool:
        """Whether any member is without the utility."""
        return step in self.scenarios[scenario].outage

    def is_islanded(self, scenario: int, step: int) -> bool:
        each = self.scenarios[scenario]
        is_hit = self.member is None or each.affected is None or self.member in each.affected
        return is_hit and step in each.outage

    @cached_property
    def alike_slots(self) -> dict[Slot, Slot]:
        """Slots that no one can tell from those of a longer outage, which began the same way."""
        outages = sorted(enumerate(self.scenarios), key=lambda each: len(each[1].outage))
        longest = {(each.outage.start, each.affected): at for at, each in outages if at}
        return {
            (index, step): (longer, step)
            for index, each in enumerate(self.scenarios)
            if index and not self.has_notice
            if (longer := longest[each.outage.start, each.affected]) != index
            for step in each.outage
        }

    @cached_property
    def weighed(self) -> Self:
        """The timeline as solvers weigh it, with no outage too rare to matter to them."""
        normal, *outages = self.scenarios
        least = min(LEAST_WEIGHT, MOST_ADDED_WEIGHT * normal.probability / len(self.scenarios))
        if all(each.probability >= least for each in outages):
            return self
        outages = [replace(each, probability=max(each.probability, least)) for each in outages]
        normal = replace(normal, probability=1 - sum(each.probability for each in outages))
        return replace(self, scenarios=(normal, *outages))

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
            self.is_outage(scenario, step) or (self.exchange_always and step < self.kept_steps)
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
            hours=hours,
            affected=affected,
        )
        for hours, probability, affected in islanding.kinds(cluster.microgrids)
        for start in starts
    ]
