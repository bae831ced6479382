"""A horizon that `--date` starts at another time of day. Lists of values keep their hours."""

from collections.abc import Iterable
from datetime import datetime, time, timedelta
from typing import Any

from tieline_protocol.cluster.buses import Bus
from tieline_protocol.cluster.horizon import Horizon
from tieline_protocol.cluster.lines import TieLine
from tieline_protocol.documents.units import show_hours
from tieline_protocol.errors import InputError, Problem


class LaterHorizon(Horizon):
    steps_into_pattern: int

    @property
    def pattern_offset(self) -> int:
        return self.steps_into_pattern


def steps_later(horizon: Horizon, start: datetime) -> int:
    """By the clock, from the file's time of day."""
    if not 1900 <= start.year <= 2200:
        raise InputError(Problem("--date", "the year is out of range.", "Use 1900 to 2200."))
    clock = start.astimezone(horizon.zone).replace(tzinfo=None) if start.tzinfo else start
    earlier, later = (clock.replace(tzinfo=horizon.zone, fold=fold) for fold in (0, 1))
    if not start.tzinfo and start.time() != time() and earlier.utcoffset() != later.utcoffset():
        cause = f"the clocks change at {start:%H:%M} that day in {horizon.timezone}."
        raise InputError(Problem("--date", cause, f"Add the offset: `{earlier.isoformat()}`."))
    usual = datetime.combine(clock.date(), horizon.time_of(0).time())
    steps, rest = divmod(clock - usual, timedelta(hours=horizon.step))
    if rest:
        cause = f"no step of {show_hours(horizon.step)} begins at {clock.time()}."
        raise InputError(Problem("--date", cause, f'Write "{clock - rest:%Y-%m-%d %H:%M}".'))
    return steps


def turned(
    horizon: Horizon, lines: Iterable[TieLine], buses: Iterable[Bus], offset: int
) -> dict[str, object]:
    """The cluster's keys, with each list of values begun so many steps in."""
    steps = horizon.kept_steps

    def moved(link: TieLine | Bus, *keys: str) -> TieLine | Bus:
        lists = {key: values for key in keys if len(values := getattr(link, key) or ()) > 1}
        places = [(offset + step) % steps for step in range(steps)]
        update = {k: tuple(v[at * len(v) // steps] for at in places) for k, v in lists.items()}
        return link.model_copy(update=update)

    keys: dict[str, Any] = dict(horizon) | {"steps_into_pattern": offset % steps}
    return {
        "horizon": LaterHorizon.model_construct(**keys),
        "tie_lines": tuple(moved(each, "capacity", "reverse_capacity") for each in lines),
        "buses": tuple(moved(each, "capacity", "import_limit", "export_limit") for each in buses),
    }
