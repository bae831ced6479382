"""The steps of saved results on the local clock, and how they are named."""

from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo


class Clock:
    def __init__(self, horizon: Mapping[str, Any]) -> None:
        start, end, last = (
            datetime.fromisoformat(horizon[key]).astimezone(UTC)
            for key in ("start", "end", "look_ahead_end")
        )
        self.zone = ZoneInfo(horizon["timezone"])
        self.step_hours: float = horizon["step_hours"]
        step = timedelta(seconds=round(self.step_hours * 3600))
        self.steps, self.kept_steps = round((last - start) / step), round((end - start) / step)
        self.times = [(start + at * step).astimezone(self.zone) for at in range(self.steps + 1)]
        """When each step begins, and when the last one ends."""
        self.step_of = {time.isoformat(): at for at, time in enumerate(self.times)}
        self._has_days = self.times[0].date() != self.times[self.kept_steps - 1].date()
        self._seen = Counter(time.replace(tzinfo=None) for time in self.times)

    def name(self, step: int) -> str:
        """The time of day, with the date or the offset only where they tell two steps apart."""
        time = self.times[step]
        day = f"{time.day} {time:%b} " if self._has_days else ""
        is_repeated = self._seen[time.replace(tzinfo=None)] > 1
        return f"{day}{time:%H:%M}" + (f" (UTC{time.isoformat()[-6:]})" if is_repeated else "")

    @property
    def span(self) -> str:
        start, hours = self.times[0], self.kept_steps * self.step_hours
        return f"{hours:g} h from {start.day} {start:%B %Y, %H:%M} ({self.zone.key})"
