"""The steps of saved results on the local clock, and how they are named."""

from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from tieline.report.charts import Axis

# Five gaps of a date or six of a time still fit across a phone.
_TICK_HOURS = (0.25, 0.5, 1, 2, 3, 4, 6, 12)
_MOST_TIME_GAPS, _MOST_DATE_GAPS = 6, 5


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

    @property
    def axis(self) -> Axis:
        hours = self.steps * self.step_hours
        gap = next((each for each in _TICK_HOURS if hours / each <= _MOST_TIME_GAPS), None)
        minutes = [time.hour * 60 + time.minute for time in self.times]
        if gap is None:
            days = [at for at, minute in enumerate(minutes) if minute == minutes[0]]
            chosen = days[:: -(-len(days) // (_MOST_DATE_GAPS + 1))]
            labels = {at: f"{self.times[at].day} {self.times[at]:%b}" for at in chosen}
        else:
            chosen = [
                at for at, minute in enumerate(minutes) if (minute - minutes[0]) % (gap * 60) == 0
            ]
            labels = {at: f"{self.times[at]:%H:%M}" for at in chosen if not self.times[at].fold}
        ticks = [(at / self.steps, label) for at, label in labels.items()]
        return Axis(ticks, shaded_from=self.kept_steps / self.steps)
