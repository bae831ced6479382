"""The ticks of a chart over time."""

from tieline.report.charts import Axis
from tieline.results.clock import Clock

# Five gaps of a date or six of a time still fit across a phone.
_TICK_HOURS = (0.25, 0.5, 1, 2, 3, 4, 6, 12)
_MOST_TIME_GAPS, _MOST_DATE_GAPS = 6, 5


def time_axis(clock: Clock) -> Axis:
    hours = clock.steps * clock.step_hours
    gap = next((each for each in _TICK_HOURS if hours / each <= _MOST_TIME_GAPS), None)
    minutes = [time.hour * 60 + time.minute for time in clock.times]
    if gap is None:
        days = [at for at, minute in enumerate(minutes) if minute == minutes[0]]
        chosen = days[:: -(-len(days) // (_MOST_DATE_GAPS + 1))]
        labels = {at: f"{clock.times[at].day} {clock.times[at]:%b}" for at in chosen}
    else:
        chosen = [
            at for at, minute in enumerate(minutes) if (minute - minutes[0]) % (gap * 60) == 0
        ]
        labels = {at: f"{clock.times[at]:%H:%M}" for at in chosen if not clock.times[at].fold}
    ticks = [(at / clock.steps, label) for at, label in labels.items()]
    return Axis(ticks, shaded_from=clock.kept_steps / clock.steps)
