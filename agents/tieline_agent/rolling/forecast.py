"""Forecasts from a series' own past: the usual day, and what the present departure from it says.

Every weight is fitted to the site's last weeks, and drawn towards a default while those are few.
"""

from typing import Literal, TypeAlias

import numpy as np

from tieline_agent.rolling.track import Track
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.horizon import Horizon
from tieline_protocol.cluster.rolling import DAY_SECONDS, clock_seconds

Kind: TypeAlias = Literal["load", "renewable", "tariff"]

HISTORY_DAYS = 35
# The default blend of: the last day, the last week, the same weekday, and days of the same sort.
BLEND = {"load": (0.15, 0.3, 0.25, 0.3), "renewable": (0.1, 0.9, 0.0, 0.0)}
# In the means over days, a day that is so many days older weighs a third.
WEEK_DAYS, WEEKDAY_DAYS = 7.0, 28.0
# Departures from the usual are taken over the last step, and over about so many hours.
SPANS_HOURS = (1.0, 6.0)
# By default the last step's departure fades to this share in a quarter of an hour.
FADING = 0.85
# The defaults weigh as much as so many days of readings.
DEFAULT_DAYS = 2.0


def forecast(past: Track, steps: Ints, kind: Kind, horizon: Horizon) -> Floats:
    """Values for these steps, from a `past` that is not empty. A tariff repeats its last day."""
    per_day = max(round(24 / horizon.step), 1)
    past = past.between(past.steps[-1] - HISTORY_DAYS * per_day, np.inf)
    days, times = _day_and_time(horizon, past.steps, per_day)
    table = np.full((days.max() - days.min() + 1, per_day), np.nan)
    table[days - days.min(), times] = past.values
    wanted_days, wanted_times = _day_and_time(horizon, steps, per_day)
    if kind == "tariff":
        return _last_day(table)[wanted_times]

    # Each past day is forecast from those before it, and each wanted day from all of them.
    later, which = np.unique(wanted_days, return_inverse=True)
    means = _means(table, days.min(), later)
    known = means[:, days - days.min(), times]
    blend = _fitted(known, past.values, np.array(BLEND[kind]), per_day)
    usual = np.maximum(blend @ means[:, len(table) + which, wanted_times], 0.0)
    ahead = steps - past.steps[-1]
    if (is_near := (ahead > 0) & (ahead <= per_day)).any():
        shares = _departures(past, blend @ known, kind, horizon.step)[ahead[is_near] - 1]
        usual[is_near] += shares * (usual[is_near] if kind == "renewable" else 1.0)
    return np.clip(usual, 0.0, past.values.max())


def _day_and_time(horizon: Horizon, steps: Ints, per_day: int) -> tuple[Ints, Ints]:
    days, seconds = np.divmod(clock_seconds(horizon, steps), DAY_SECONDS)
    return days, seconds * per_day // DAY_SECONDS


def _last_day(table: Floats) -> Floats:
    """The latest value at each time of day. A time that has none lies between its neighbours."""
    is_known, times = ~np.isnan(table), np.arange(table.shape[1])
    latest = table[len(table) - 1 - is_known[::-1].argmax(axis=0), times]
    seen = np.flatnonzero(is_known.any(axis=0))
    return np.asarray(np.interp(times, seen, latest[seen], period=len(times)))


def _means(table: Floats, first_day: int, later: Ints) -> Floats:
    """By kind of mean, by the table's days and then the `later` ones, and by time of day.

    It is NaN for a day that has no reading at that time before it.
    """
    count, is_known = len(table), ~np.isnan(table)
    own = first_day + np.arange(count)
    targets = np.append(own, later)
    ages = np.append(np.arange(count), np.full(len(later), count))[:, None] - np.arange(count)
    # 1970 began on a Thursday, so days 2 and 3 of each seven are the weekend.
    is_same_day = (targets[:, None] - own) % 7 == 0
    is_same_sort = ((targets - 2) % 7 < 2)[:, None] == ((own - 2) % 7 < 2)
    fading = [np.exp(-np.abs(ages) / each) * (ages > 0) for each in (0.1, WEEK_DAYS, WEEKDAY_DAYS)]
    last, week, weeks = fading
    # Where no such day is known, the others stand in.
    weights = np.stack([last, week, weeks * (is_same_day + 1e-6), week * (is_same_sort + 1e-6)])
    with np.errstate(invalid="ignore"):
        means = (weights @ np.nan_to_num(table)) / (weights @ is_known)
    means[:, count:] = np.where(is_known.any(axis=0), means[:, count:], _last_day(table))
    return np.asarray(means)


def _fitted(inputs: Floats, outcomes: Floats, default: Floats, per_day: int) -> Floats:
    """Least squares with weights that add up to one, drawn towards the `default`."""
    is_usable = ~np.isnan(inputs).any(axis=0)
    inputs, outcomes = inputs[:, is_usable], outcomes[is_usable]
    apart, missed = inputs - inputs.mean(axis=0), outcomes - default @ inputs
    squares = apart @ apart.T
    pull = np.trace(squares) / max(len(outcomes), 1) * DEFAULT_DAYS * per_day
    if pull <= 0:
        return default
    blend = np.maximum(
        default + np.linalg.solve(squares + pull * np.eye(len(default)), apart @ missed), 0
    )
    return np.asarray(blend / blend.sum())


def _departures(past: Track, usual: Floats, kind: Kind, step_hours: float) -> Floats:
    """For each step of the next day: the departure to expect, as a share for a renewable."""
    per_day = max(round(24 / step_hours), 1)
    steps = np.arange(past.steps[0], past.steps[-1] + 1)
    missed, size = np.full((2, len(steps)), np.nan)
    missed[past.steps - steps[0]], size[past.steps - steps[0]] = past.values - usual, usual
    size = np.where(np.isnan(missed), 0.0, size if kind == "renewable" else 1.0)
    missed = np.nan_to_num(missed)
    if not size.any():
        return np.zeros(per_day)
    # At dawn a small departure is a large share, and says little.
    least = 0.05 * size.max() * (kind == "renewable") + 1e-12
    signs = []
    for hours in (0.0, *SPANS_HOURS):
        kernel = np.exp(-np.arange(int(3 * hours / step_hours) + 1) * step_hours / (hours or 1))
        total, scale = (
            np.convolve(each, kernel / kernel.sum())[: len(steps)] for each in (missed, size)
        )
        signs.append(total / (scale + least))
    now = np.array(signs)

    def by_lead(earlier: Floats, later: Floats) -> Floats:
        return np.correlate(np.append(later[1:], np.zeros(per_day)), earlier)

    squares = np.array([[by_lead(one * other, size**2) for one in now] for other in now]).T
    sums = np.array([by_lead(each, size * missed) for each in now]).T
    default = np.zeros((per_day, len(now)))
    default[:, 0] = FADING ** (np.arange(1, per_day + 1) * step_hours * 4)
    pull = (
        np.trace(squares, axis1=1, axis2=2).max() / len(now) * DEFAULT_DAYS * per_day / len(steps)
    )
    # A past of small departures says nothing of a large one.
    pull += float(now[:, -1] @ now[:, -1]) * size.max() ** 2
    if pull <= 0:
        return np.zeros(per_day)
    weights = np.linalg.solve(squares + pull * np.eye(len(now)), (sums + pull * default)[..., None])
    most = np.abs(now[:, -1]).max()
    return np.asarray(np.clip(weights[..., 0] @ now[:, -1], -most, most))
