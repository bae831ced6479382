"""When the next plan is called and by when it must be decided. Times are the wall clock's."""

import math
from typing import NamedTuple

from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.rolling import step_start
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.live import NOTICE_SECONDS
from tieline_protocol.wall_clock import moment

# A plan is called this share of a step ahead: late enough for fresh measurements.
LEAD_SHARE = 1 / 3
# The rest are real seconds, however fast the clock runs.
# What a plan is given follows what the last ones took. A newcomer must also compile its model.
LEAST_SECONDS, FIRST_SECONDS, MOST_SECONDS = 6.0, 40.0, 120.0
HEADROOM = 3.0
# Many outage scenarios need more than that, and a plan that runs out of time is wasted.
FIRST_SECONDS_A_SLOT = 0.1
# After a plan that came to nothing.
PAUSE_SECONDS = 3.0


class Times(NamedTuple):
    start: float
    decide_by: float
    firm_until: float
    is_extra: bool = False
    """Whether it is called only to take in a newcomer."""


class Timetable:
    def __init__(self, cluster: Cluster, every: float | None, speed: float) -> None:
        """`every` is in seconds of the clock. None is once a step."""
        self._cluster, self._speed, self._step = cluster, speed, cluster.horizon.step * 3600
        self._every = every or self._step
        self._most = max(MOST_SECONDS, LEAD_SHARE * self._step / speed)
        by_size = FIRST_SECONDS_A_SLOT * len(Timeline.of(cluster).slots)
        self.seconds = self._first = min(max(FIRST_SECONDS, by_size), self._most)
        self._has_been_whole = False
        self._called_at = self._last_start = self._not_before = -math.inf

    def due(self, now: float, holds_from: float | None, *, has_newcomer: bool) -> Times | None:
        """`holds_from` is that of the agreement that stands."""
        if now < self._not_before or (holds_from is not None and now < holds_from):
            return None
        is_new = has_newcomer or holds_from is None
        seconds = max(self.seconds, self._first) if is_new else self.seconds
        decide_by = now + seconds * self._speed
        at_once = Times(self._step_at(now), decide_by, decide_by + 2 * self._every)
        if holds_from is None or now >= holds_from + self._cluster.horizon.hours * 3600:
            return at_once
        if self._every < self._step:
            regular = at_once if now >= self._called_at + self._every else None
        else:
            regular = self._for_a_step(now, holds_from)
        return regular or (at_once._replace(is_extra=True) if has_newcomer else None)

    def note(
        self, times: Times, called_at: float, now: float, *, was_pressed: bool, was_whole: bool
    ) -> None:
        """A plan has ended. `was_pressed` if anyone, or the bargaining, ran out of time.

        Once all have agreed a plan, `was_whole`, only another such shows that less time would do.
        """
        took, least = (now - called_at) / self._speed, self.seconds / (2 if was_whole else 1)
        least, self._has_been_whole = least * self._has_been_whole, self._has_been_whole | was_whole
        wanted = 2 * self.seconds if was_pressed else max(least, HEADROOM * took)
        self.seconds = min(max(wanted, LEAST_SECONDS), self._most)
        self._called_at, self._last_start = called_at, max(self._last_start, times.start)

    def pause(self, now: float) -> None:
        self._not_before = now + PAUSE_SECONDS * self._speed

    def holds_from(self, start: float, decided_at: float) -> float:
        return max(start, decided_at + NOTICE_SECONDS * self._speed)

    def _for_a_step(self, now: float, holds_from: float) -> Times | None:
        """A step that is too near to be planned in time is passed over."""
        notice, wanted = NOTICE_SECONDS * self._speed, self.seconds * self._speed
        start = max(
            self._step_at(now + wanted / 2 + notice) + self._step,
            self._step_at(holds_from) + self._whole_steps(self._every),
            self._last_start + self._step,
        )
        if start - notice - now > max(LEAD_SHARE * self._step, wanted):
            return None
        # Two periods, so that one plan may fail before anyone falls back on its share.
        period = self._whole_steps(max(self._every, wanted / 2 + notice))
        return Times(start, start - notice, start + 2 * period)

    def _step_at(self, time: float) -> float:
        return step_start(self._cluster, moment(time)).timestamp()

    def _whole_steps(self, seconds: float) -> float:
        return math.ceil(seconds / self._step - 1e-9) * self._step
