"""Turn clock readings into instants, through the hours that clock changes skip or repeat."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np

from tieline_agent.series.stamps.stamp_text import DAY
from tieline_protocol.arrays import Ints

_EPOCH = datetime(1970, 1, 1)


def as_datetime(wall: int | np.integer) -> datetime:
    return _EPOCH + timedelta(seconds=int(wall))


def as_seconds(moment: datetime) -> int:
    """What the clock shows, as if it were UTC."""
    return round((moment.replace(tzinfo=None) - _EPOCH).total_seconds())


def show_instant(instant: int | np.integer, zone: tzinfo) -> str:
    local = as_datetime(instant).replace(tzinfo=UTC).astimezone(zone)
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{local:%Y-%m-%d %H:%M}" + (f" {local:%Z}" if is_repeated else "")


def standard_time(zone: tzinfo, year: int) -> timezone:
    """The zone's winter clock, kept all year."""
    return timezone(min(zone.utcoffset(datetime(year, m, 1)) or timedelta() for m in (1, 7)))


def _offset(zone: tzinfo, wall: int, fold: int = 0) -> int:
    return round(
        (zone.utcoffset(as_datetime(wall).replace(fold=fold)) or timedelta()).total_seconds()
    )


def instants_of(wall: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """Each reading by the offset before a clock change, and by the offset after it.

    They are equal at most times. The first is earlier in a repeated hour, later in a skipped one.
    """
    days, day_of = np.unique(wall // DAY, return_inverse=True)
    before, after = (
        np.array([_offset(zone, (day + shift) * DAY) for day in days.tolist()], np.int64)[day_of]
        for shift in (-1, 2)
    )
    for index in np.flatnonzero(before != after):
        before[index], after[index] = (_offset(zone, int(wall[index]), fold) for fold in (0, 1))
    return wall - before, wall - after
