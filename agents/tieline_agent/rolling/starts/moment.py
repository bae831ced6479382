"""The start of one rolling horizon."""

from typing import NamedTuple

from tieline_agent.devices.periods import periods_left
from tieline_agent.rolling.course import Course
from tieline_protocol.cluster.timeline import Timeline


class Moment(NamedTuple):
    course: Course
    first: int
    """The horizon's first step, as the course counts."""
    timeline: Timeline

    def periods_left(self, least_hours: float, steps_done: float) -> int:
        """For how many periods a state must still be held."""
        return periods_left(least_hours - steps_done * self.timeline.step_hours, self.timeline)
