"""A run of a cluster's steps that may be far longer than its horizon."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.buses import Bus
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.lines import TieLine
from tieline_protocol.cluster.rolling import cluster_at, places_in, step_number
from tieline_protocol.cluster.timeline import Timeline

LinkT = TypeVar("LinkT", TieLine, Bus)


@dataclass(frozen=True)
class Period:
    cluster: Cluster
    """As its file has it."""
    first: int
    """The step of the file's horizon with which it begins."""
    steps: int

    @classmethod
    def between(cls, cluster: Cluster, start: date, end: date, at: time = time()) -> Self:
        """The steps that begin from this time of day on one day until the same on another."""
        horizon = cluster.horizon
        edges = (datetime.combine(day, at, horizon.zone).astimezone(UTC) for day in (start, end))
        first, stop = (step_number(horizon, each - timedelta.resolution) + 1 for each in edges)
        return cls(cluster, first, stop - first)

    @property
    def step_hours(self) -> float:
        return self.cluster.horizon.step

    @property
    def begins(self) -> datetime:
        return self.time_of(0)

    def time_of(self, step: int) -> datetime:
        return self.cluster.horizon.time_of(self.first + step)

    def step_at(self, moment: datetime) -> int | None:
        """None unless one of its steps begins then."""
        step = step_number(self.cluster.horizon, moment) - self.first
        is_inside = 0 <= step < self.steps
        return step if is_inside and self.time_of(step).timestamp() == moment.timestamp() else None

    def by_step(self, values: tuple[float, ...] | None) -> Floats:
        """One of the cluster file's capacities or limits. None is infinite."""
        horizon, known = self.cluster.horizon, np.array(values or [np.inf])
        places = places_in(horizon, self.first + np.arange(self.steps))
        return np.asarray(known[places * len(known) // horizon.kept_steps])

    @cached_property
    def whole(self) -> Cluster:
        """The cluster with all of the period as its horizon, and no outages or margins."""

        def spread(link: LinkT, *keys: str, **more: float) -> LinkT:
            given = {key: values for key in keys if (values := getattr(link, key))}
            series = {key: tuple(self.by_step(values).tolist()) for key, values in given.items()}
            return link.model_copy(update=series | more)

        cluster, length = self.cluster, f"{self.steps * self.step_hours:.15g} h"
        horizon = cluster_at(cluster, self.begins).horizon
        limits = "capacity", "import_limit", "export_limit"
        update = {
            "horizon": horizon.model_copy(update={"length": length, "look_ahead": 0.0}),
            "islanding": None,
            "tie_lines": tuple(
                spread(x, "capacity", "reverse_capacity") for x in cluster.tie_lines
            ),
            "buses": tuple(spread(bus, *limits, margin=0.0) for bus in cluster.buses),
        }
        return cluster.model_copy(update=update)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.whole)
