"""The steps of saved results on the local clock, and how they are named."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from tieline_protocol.cluster.zones import packaged_zone


class Clock:
    def __init__(self, horizon: Mapping[str, Any]) -> None:
        saved = [datetime.fromisoformat(horizon[key]) for key in ("start", "end", "look_ahead_end")]
        start, end, last = (each.astimezone(UTC) for each in saved)
        self._zone_name: str = horizon["timezone"]
        self.zone = _rules_behind(saved, self._zone_name)
        self.step_hours: float = horizon["step_hours"]
        step = timedelta(seconds=round(self.step_hours * 3600))
        self.steps, self.kept_steps = round((last - start) / step), round((end - start) / step)
        self.times = [(start + at * step).astimezone(self.zone) for at in range(self.steps + 1)]
        """When each step begins, and when the last one ends."""
        zones = {self.zone, *(each.tzinfo for each in saved if each.tzinfo)}
        self.stamps = [{time.astimezone(zone).isoformat() for zone in zones} for time in self.times]
        """How the saved tables may write each of `times`."""
        self.step_of = {stamp: at for at, stamps in enumerate(self.stamps) for stamp in stamps}
        self._has_lost_change = any(
            each.astimezone(self.zone).utcoffset() != each.utcoffset() for each in saved
        )
        self._has_days = self.times[0].date() != self.times[self.kept_steps - 1].date()
        self._seen = Counter(time.replace(tzinfo=None) for time in self.times)

    def step_at(self, stamp: str) -> int:
        """The step that begins then, which may lie outside the plan."""
        seconds = datetime.fromisoformat(stamp).timestamp() - self.times[0].timestamp()
        return round(seconds / 3600 / self.step_hours)

    def name(self, step: int) -> str:
        """The time of day, with the date or the offset only where they tell two steps apart."""
        time = self.times[step]
        day = f"{time.day} {time:%b} " if self._has_days else ""
        is_unclear = self._has_lost_change or self._seen[time.replace(tzinfo=None)] > 1
        return f"{day}{time:%H:%M}" + (f" (UTC{time.isoformat()[-6:]})" if is_unclear else "")

    @property
    def span(self) -> str:
        start, hours = self.times[0], self.kept_steps * self.step_hours
        return f"{hours:g} h from {start.day} {start:%B %Y, %H:%M} ({self._zone_name})"


def _rules_behind(saved: list[datetime], name: str) -> tzinfo:
    """Saved results keep their hours, also if they were made under the host's or older rules."""
    for read in (packaged_zone, ZoneInfo):
        with suppress(ZoneInfoNotFoundError):
            zone = read(name)
            if all(each.astimezone(zone).utcoffset() == each.utcoffset() for each in saved):
                return zone
    return timezone(saved[0].utcoffset() or timedelta())
