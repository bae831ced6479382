"""Each day must start in the state in which the saved schedule of the day before ends."""

from dataclasses import dataclass
from datetime import datetime

from tieline.verify.findings import TOLERANCE, Inspector
from tieline.verify.rows import Saved
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class Seam:
    """A member's day before, and the inspector of the day after."""

    saved: Saved
    rules: int
    timeline: Timeline
    check: Inspector

    @property
    def time(self) -> datetime:
        return self.timeline.time_of(self.timeline.kept_steps)

    def plan(self, *key: str) -> Floats:
        """By step of the horizon proper."""
        return self.saved.values(*key)[0, : self.timeline.kept_steps]

    def same(self, what: str, ended: float, starts: float | None) -> None:
        if starts is None or not (ended == starts or abs(ended - starts) <= TOLERANCE):
            account = f"{what} ended the day before at {ended:g}, but starts at {starts}."
            self.check.fail("seam", account)
