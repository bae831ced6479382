"""Work out how long each row lasts, telling a coarser step from missing rows."""

import numpy as np

from tieline_agent.series.stamps.stamp_text import DAY
from tieline_protocol.arrays import Floats, Ints

# A new spacing is the file's step once it has held this long; anything shorter is missing rows.
_SETTLED_SECONDS = 22 * 3600
_SETTLED_ROWS = 4


def usual_step(times: Ints) -> int:
    """The commonest distance between stamps, or 0 if there is only one stamp."""
    moves = np.diff(np.sort(times))
    distances, counts = np.unique(moves[moves > 0], return_counts=True)
    return int(distances[counts.argmax()]) if len(counts) else 0


def row_lengths(times: Ints, stated: Floats, step: int, fixed: int, is_end: bool) -> Ints:
    """Seconds that each row lasts. `fixed`, unless 0, is a length that is known already."""
    if fixed:
        return np.full(len(times), fixed)
    distinct, position = np.unique(-times if is_end else times, return_inverse=True)
    if 28 * DAY <= step <= 31 * DAY and (months := _month_lengths(times, is_end)) is not None:
        return months
    ahead = np.append(np.diff(distinct), 0)
    lengths = _steps_in_force(ahead, step)[position]
    # Ends such as 00:14 and 00:14:59 name the last moment inside the row.
    stated = np.ceil(stated / 60) * 60 if step >= 60 else stated
    stated = np.where((stated % 300 == 240) & (step % 300 == 0), stated + 60, stated)
    # Exports garble the end of the row in which the clock changes, so a lone length is not trusted.
    is_shared = (stated == np.roll(stated, 1)) | (stated == np.roll(stated, -1))
    is_trusted = (stated > 0) & (is_shared | (stated == ahead[position]))
    return np.where(is_trusted, stated, lengths).astype(np.int64)


def _steps_in_force(ahead: Ints, step: int) -> Ints:
    """Markets and meters change their step, as from hours to quarter hours, within one file."""
    run_starts = np.flatnonzero(np.diff(ahead, prepend=-1))
    distance, count = ahead[run_starts], np.diff(run_starts, append=len(ahead))
    is_long = (count >= _SETTLED_ROWS) & (distance * count >= _SETTLED_SECONDS)
    # Missing rows cannot make a spacing finer, so a finer one needs less to be believed.
    is_finer = (count >= _SETTLED_ROWS - 1) & (distance < step) & (distance > 0)
    is_settled = (distance == step) | is_finer | (is_long & (distance <= max(step, 3600)))
    latest = np.maximum.accumulate(np.where(is_settled, np.arange(len(count)), -1))
    return np.repeat(np.where(latest < 0, step, distance[latest]), count)


def _month_lengths(times: Ints, is_end: bool) -> Ints | None:
    months = times.astype("datetime64[s]").astype("datetime64[M]")
    first, other = (
        (months + np.timedelta64(shift, "M")).astype("datetime64[s]").astype(np.int64)
        for shift in (0, -1 if is_end else 1)
    )
    return np.abs(other - first) if (first == times).all() else None
