"""Recognise running totals and logs of changes, which would be misread as a value per row."""

import re

import numpy as np

from tieline_agent.series.resampling.spacing import usual_step
from tieline_agent.series.stamps.stamp_text import DAY
from tieline_protocol.arrays import Floats, Ints

_HOUR = 3600
# No load rises for this long without once falling.
_LONG_RISE = 20 * _HOUR
# A register holds at least this many hours and rows of use, where a load changes far faster.
_HOURS_HELD, _ROWS_HELD = 100, 50
_HOURS_HELD_NET = 1000
_TOTAL = re.compile(r"cumul|kumul|running|register|counter|(?:er|ler)stand|\b[12]\.8\.\d", re.I)
_MAY_BE_TOTAL = re.compile(r"reading|total|index|today|lifetime|meter", re.IGNORECASE)
_ENERGY = re.compile(r"(?<![a-z])[kmg]?wh\b|energ", re.IGNORECASE)
_FEWEST_MOVES = 5


def is_running_total(times: Ints, values: Floats, heading: str, is_energy: bool) -> bool:
    """The rows may be in any order, and the total may start again from zero."""
    is_known = ~np.isnan(values)
    times, first = np.unique(times[is_known], return_index=True)
    values = values[is_known][first]
    if len(values) <= _FEWEST_MOVES or values.min() < 0:
        return False
    if not values.all() and _is_register_with_dropouts(times[values > 0], values[values > 0]):
        return True
    step = np.median(np.diff(times))
    is_joined = np.diff(times) < max(DAY, 10 * step)  # of a long file, only some days are here
    before, after, lengths = (
        values[:-1][is_joined],
        values[1:][is_joined],
        np.diff(times)[is_joined],
    )
    moves = after - before
    rises, falls = moves > 0, moves < 0
    is_named = _TOTAL.search(heading) is not None
    is_hinted = is_named or _MAY_BE_TOTAL.search(heading) is not None
    is_amount = is_energy or is_named or _ENERGY.search(heading) is not None
    pace = np.abs(moves).sum() / lengths.sum() * _HOUR
    ways = np.sign(moves[rises | falls])
    is_drift = len(ways) >= max(_FEWEST_MOVES, 4 * int(np.count_nonzero(np.diff(ways))))
    if is_amount and is_hinted and is_drift and values.min() > _HOURS_HELD_NET * pace:
        return True  # whichever way it moves, since a net meter runs backwards too
    if rises.sum() < _FEWEST_MOVES:
        is_still = not falls.any() and values[0] > _ROWS_HELD * moves.max()
        return bool(is_amount and is_still and (is_named or _is_dial(values[0])))
    rise, rate = np.median(moves[rises]), np.median(moves[rises] / lengths[rises])
    is_reset = after[falls] <= np.minimum(before[falls] / 2, 3 * moves.max())
    is_long = times[-1] - times[0] >= _LONG_RISE
    is_ramp = np.isclose(moves[rises], rise).mean() > 0.9  # made by hand
    if not is_amount and (is_ramp or not is_long or falls.any()):
        return False
    # A total is corrected now and then, but a load falls about as often as it rises.
    if (~is_reset).sum() * 20 > rises.sum() or rises.sum() < 4 * falls.sum():
        return False
    level = np.quantile(values, 0.75)
    if level > _ROWS_HELD * rise and level > _HOURS_HELD * _HOUR * rate:
        return bool(step < DAY or is_hinted or rises.sum() > 30)
    if is_ramp or not is_long or step >= DAY:
        return is_named or (is_hinted and is_long and is_energy and not falls.any())
    return is_amount and bool(rises.sum() >= max(8, 6 * falls.sum()))


def _is_register_with_dropouts(times: Ints, values: Floats) -> bool:
    """Some loggers write zero whenever the meter does not answer. Here those are left out."""
    moves = np.diff(values)
    if (moves > 0).sum() < 2 * _FEWEST_MOVES or moves.min() < 0:
        return False
    return bool(values[0] > _HOURS_HELD * _HOUR * moves.sum() / (times[-1] - times[0]))


def _is_dial(value: float) -> bool:
    """Six digits that stand still were read from a meter, since nobody would type them."""
    return (
        value >= 1000
        and len(f"{value:.3f}".replace(".", "").strip("0")) >= 6
        and round(value, 3) == value
    )


def is_log_of_changes(times: Ints, edges: Ints, heading: str, is_held: bool) -> bool:
    """Whether the stamps around the horizon keep to no step.

    `is_held` says that gaps take the previous value, which is right for a log in whole minutes.
    """
    times = np.unique(times)
    step = usual_step(times)
    first, last = np.searchsorted(times, edges[[0, -1]])
    reach = 0 if last - first > _FEWEST_MOVES else _FEWEST_MOVES
    near = times[max(first - 1 - reach, 0) : last + 1 + reach]
    is_named = "changed" in heading.lower()
    if len(near) <= (2 if is_named else _FEWEST_MOVES) or not (near % DAY).any():
        return False
    if is_held and (step < 120 or not (near % 60).any()):
        return False
    if step >= 120:  # loggers stamp a few seconds late
        near = np.unique((near + 30) // 60 * 60)
        step = usual_step((times + 30) // 60 * 60)
    moves = np.diff(near)
    is_steady = moves == step
    is_steady[1:] |= moves[1:] == moves[:-1]
    is_on_grid = step >= 300 and not (moves % step).any()
    if is_named:
        return bool(is_steady.mean() < (0.9 if is_on_grid else 1))
    return bool(is_steady.mean() < 0.5 and not is_on_grid)
