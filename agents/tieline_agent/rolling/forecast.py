"""Forecasts from a series' own past."""

from typing import Literal, TypeAlias

import numpy as np

from tieline_agent.rolling.track import Track
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.horizon import Horizon
from tieline_protocol.cluster.rolling import DAY_SECONDS, clock_seconds

Kind: TypeAlias = Literal["load", "renewable", "tariff"]

HISTORY_DAYS = 35


def forecast(past: Track, steps: Ints, kind: Kind, horizon: Horizon) -> Floats:
    """Values for these steps, from a `past` that is not empty."""
    per_day = max(round(24 / horizon.step), 1)
    past = past.between(past.steps[-1] - HISTORY_DAYS * per_day, np.inf)
    days, times = np.divmod(clock_seconds(horizon, past.steps), DAY_SECONDS)
    table = np.full((days[-1] - days[0] + 1, per_day), np.nan)
    table[days[-1] - days, times * per_day // DAY_SECONDS] = past.values
    is_known = ~np.isnan(table)
    age = np.cumsum(is_known, axis=0)
    weights = is_known * (age <= (1 if kind == "tariff" else 7))
    seen = np.flatnonzero(is_known.any(axis=0))
    usual = (np.nan_to_num(table) * weights).sum(axis=0)[seen] / weights.sum(axis=0)[seen]
    wanted = clock_seconds(horizon, steps) % DAY_SECONDS * per_day // DAY_SECONDS
    return np.asarray(np.interp(wanted, seen, usual, period=per_day))
