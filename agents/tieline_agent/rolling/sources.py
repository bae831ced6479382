"""Where each of a site's series comes from, at any step and not only in the file's horizon."""

from dataclasses import dataclass, field, replace
from datetime import UTC
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from tieline_agent.rolling.forecast import HISTORY_DAYS
from tieline_agent.rolling.track import Track
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.kinds import added_to, factor_of, read_series
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.horizon import Horizon
from tieline_protocol.cluster.rolling import places_in
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import POWER, Dimension
from tieline_protocol.errors import BadValueError

# A source is read this far past what is asked for, so that it is seldom read again.
DAYS_AHEAD = 7


class Source(Protocol):
    is_recorded: bool
    """Whether it is a file with times of its own, which may end."""

    def around(self, first: int, stop: int) -> Track:
        """Its values in these steps and the weeks before, or else the nearest that it has."""


@dataclass
class Pattern:
    """Values for the file's horizon, which repeat."""

    values: Floats
    horizon: Horizon
    is_recorded: bool = False

    def around(self, first: int, stop: int) -> Track:
        steps = np.arange(first, stop)
        return Track(steps, self.values[places_in(self.horizon, steps)])


@dataclass
class Written:
    """A series that follows the calendar: a table by time of use, or a file."""

    given: dict[str, Any]
    dimension: Dimension
    context: dict[str, Any]
    """As the microgrid file's validators have it."""
    horizon: Horizon
    is_recorded: bool = False
    is_held: bool = False
    """Whether its file is no longer looked at."""
    _track: Track = field(default_factory=Track)
    _covers: range = range(0)
    _stamp: object = None
    _pattern: Pattern | None = None

    def around(self, first: int, stop: int) -> Track:
        """Raises BadValueError if the file cannot be read."""
        keys = FileSeries.model_validate(self.given) if "file" in self.given else None
        stamp = keys and stamp_of(Path(self.context["folder"]) / keys.file.replace("\\", "/"))
        per_day = round(24 / self.horizon.step)
        is_new = stamp != self._stamp or first not in self._covers or stop - 1 not in self._covers
        if is_new and not (keys and self.is_held):
            covers = range(first - per_day, stop + (DAYS_AHEAD if keys else 1) * per_day)
            if keys:
                self._read(keys, range(first - (HISTORY_DAYS + 1) * per_day, covers.stop))
            else:
                context = self.context | {"timeline": self._timeline(covers)}
                self._track = Track.of(covers[0], read_series(self.given, self.dimension, context))
            self._covers, self._stamp = covers, stamp
        return self._pattern.around(first, stop) if self._pattern else self._track

    def _timeline(self, steps: range) -> Timeline:
        begins = self.horizon.time_of(steps.start).astimezone(UTC)
        timeline: Timeline = self.context["timeline"]
        return replace(timeline, begins=begins, steps=len(steps), kept_steps=len(steps))

    def _read(self, keys: FileSeries, steps: range) -> None:
        from tieline_agent.series.files import read_file
        from tieline_agent.series.records import Record

        dimension, currency = self.dimension, self.context["currency"]
        factor, folder = factor_of(keys.unit, dimension, currency), Path(self.context["folder"])
        limits = dimension is POWER, dimension.largest / factor
        try:
            found = read_file(folder, keys, self._timeline(steps), *limits, Record)
        except BadValueError as error:
            if keys.start or "has no time stamps" not in error.cause:
                raise
            values = read_series(self.given, dimension, self.context)
            self._pattern, self.is_recorded = Pattern(values, self.horizon), False
            return
        values = found[1:] * factor + added_to(keys, dimension, currency)
        values = np.maximum(values, 0.0) if dimension is POWER else values
        self._track = Track.of(steps.start + int(found[0]), values)
        self._pattern, self.is_recorded = None, True


def held(source: Source) -> Source:
    """With what was last read from its file, if it has one."""
    return replace(source, is_held=True) if isinstance(source, Written) else source


def stamp_of(path: Path) -> tuple[int, ...] | None:
    """It changes whenever the file does."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino
