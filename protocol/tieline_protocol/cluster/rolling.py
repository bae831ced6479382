"""The same cluster from any step on, for parties that plan again as time passes."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from tieline_protocol.arrays import Ints
from tieline_protocol.cluster.buses import Bus
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.horizon import Horizon
from tieline_protocol.cluster.lines import TieLine
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import DURATION, show_hours
from tieline_protocol.errors import BadValueError

DAY_SECONDS = 86_400
# Every zone changes its clocks on a quarter of an hour.
_QUARTER_HOUR = 900

LinkT = TypeVar("LinkT", TieLine, Bus)


class RollingHorizon(Horizon):
    steps_into_period: int

    @property
    def period_offset(self) -> int:
        return self.steps_into_period


def step_number(horizon: Horizon, moment: datetime) -> int:
    """The step in which a moment lies. It may be before the horizon or after it."""
    return (moment.astimezone(UTC) - horizon.begins) // timedelta(hours=horizon.step)


def step_start(cluster: Cluster, moment: datetime, ahead: int = 0) -> datetime:
    """When the step began in which a moment lies, or the one so many steps `ahead`; in UTC."""
    horizon = cluster.horizon
    return horizon.time_of(step_number(horizon, moment) + ahead).astimezone(UTC)


def cluster_at(cluster: Cluster, start: datetime) -> Cluster:
    """The cluster with `horizon.length` from the step that begins at `start`.

    A day counts as 24 hours, so that every plan has the same steps. Commitment periods stay where
    the file has them, and so the first and the last may be cut short.
    """
    horizon = cluster.horizon
    start = start if start.tzinfo else start.replace(tzinfo=horizon.zone)
    first = step_number(horizon, start)
    if (begins := horizon.time_of(first)).timestamp() != start.timestamp():
        cause = f"no step of {show_hours(horizon.step)} begins at {start.isoformat()}."
        raise BadValueError(cause, f"Start at {begins.isoformat()}.")
    per_period = round(horizon.commitment_period / horizon.step)
    periods = max(round(DURATION.parse(horizon.length) / horizon.commitment_period), 1)
    keys: dict[str, Any] = dict(horizon) | {
        "start": datetime.fromisoformat(begins.isoformat()),
        "length": f"{periods * horizon.commitment_period:.15g} h",
        "steps_into_period": (first + horizon.period_offset) % per_period,
    }
    rolled = RollingHorizon.model_construct(**keys)
    places = places_in(horizon, first + np.arange(rolled.kept_steps))

    def moved(link: LinkT, *keys: str) -> LinkT:
        series = {key: values for key in keys if len(values := getattr(link, key) or ()) > 1}
        return link.model_copy(
            update={
                key: tuple(np.take(values, places * len(values) // horizon.kept_steps).tolist())
                for key, values in series.items()
            }
        )

    lines = tuple(moved(each, "capacity", "reverse_capacity") for each in cluster.tie_lines)
    buses = tuple(moved(each, "capacity", "import_limit", "export_limit") for each in cluster.buses)
    return cluster.model_copy(update={"horizon": rolled, "tie_lines": lines, "buses": buses})


def places_in(horizon: Horizon, steps: Ints) -> Ints:
    """For any steps, the horizon's own whose values they repeat. Whole days follow the clock."""
    count, seconds = horizon.kept_steps, round(DURATION.parse(horizon.length) * 3600)
    if seconds % DAY_SECONDS:
        return steps % count
    own = np.maximum.accumulate(clock_seconds(horizon, np.arange(count)))
    wanted = own[0] + (clock_seconds(horizon, steps) - own[0]) % seconds
    by_clock = np.searchsorted(own, wanted, side="right") - 1
    return np.where((steps >= 0) & (steps < count), steps, by_clock)


def clock_seconds(horizon: Horizon, steps: Ints) -> Ints:
    """What the local clock shows as each step begins, in seconds since its 1970."""
    instants = np.rint(horizon.begins.timestamp() + steps * horizon.step * 3600).astype(np.int64)
    days, within = np.divmod(instants, DAY_SECONDS)
    distinct = np.unique(days[np.diff(days, prepend=-(2**62)) != 0])
    which = np.searchsorted(distinct, days)
    offsets = np.array([_offsets(horizon.zone, day) for day in distinct.tolist()], dtype=np.int64)
    table = offsets.reshape(len(distinct), DAY_SECONDS // _QUARTER_HOUR)
    return np.asarray(instants + table[which, within // _QUARTER_HOUR])


@lru_cache(maxsize=256)
def _offsets(zone: ZoneInfo, day: int) -> Ints:
    """The zone's offset in each quarter of an hour of a day of UTC."""
    begins = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(days=day)
    times = (begins + timedelta(seconds=each) for each in range(0, DAY_SECONDS, _QUARTER_HOUR))
    offsets = [(each.astimezone(zone).utcoffset() or timedelta()).total_seconds() for each in times]
    return np.array(offsets, dtype=np.int64)


def earlier_columns(feeder: Feeder, earlier: Timeline) -> Ints | None:
    """The same as `earlier_slots`, for a bus's columns."""
    traded = earlier_slots(earlier, feeder.timeline, traded=True)
    if traded is None or not feeder.has_limit:
        return traded
    metered = earlier_slots(earlier, feeder.timeline, traded=False)
    return None if metered is None else np.append(traded, metered + len(earlier.exchange_slots))


def earlier_slots(earlier: Timeline, timeline: Timeline, *, traded: bool) -> Ints | None:
    """For each slot, or each that is `traded`, the place of its like in an earlier timeline.

    What lies past the earlier end is taken from the earlier start: for a day, that is the same
    time yesterday. None if some slot has no like.
    """
    shift = round((timeline.begins - earlier.begins) / timedelta(hours=timeline.step_hours))

    def labels(of: Timeline, moved: int) -> list[tuple[object, ...]]:
        found: list[tuple[object, ...]] = []
        for scenario, step in of.exchange_slots if traded else of.slots:
            each = of.scenarios[scenario]
            start = (each.outage.start + moved) % of.kept_steps if scenario else None
            is_later = not scenario and step >= of.kept_steps
            found.append(
                (each.hours, each.affected, start, is_later, (step + moved) % of.kept_steps)
            )
        return found

    before = labels(earlier, 0)
    exact = {label: place for place, label in enumerate(before)}
    # An outage that the earlier end cut short takes its other steps from the nearest like it.
    same_time = {(label[2] is None, label[-1]): place for place, label in enumerate(before)}
    same_outage = {label[:3]: place for place, label in enumerate(before)}
    places = [
        exact.get(label, same_time.get((label[2] is None, label[-1]), same_outage.get(label[:3])))
        for label in labels(timeline, shift)
    ]
    return None if None in places else np.array(places, dtype=np.int64)
