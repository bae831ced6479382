"""Plan against meter: for each recent step, its set-points and what was measured in it."""

from dataclasses import dataclass, field
from datetime import datetime

from tieline_agent.interface.readings import Quantity, values_in
from tieline_agent.rolling.measurement import Measurement
from tieline_agent.rolling.setpoints import NO_PLAN, Setpoints

# A day of the shortest steps in use, and more of longer ones.
KEPT_STEPS = 288


@dataclass(frozen=True)
class Step:
    planned: Setpoints
    """The last that were in force in it."""
    sums: dict[Quantity, tuple[float, int]] = field(default_factory=dict)

    def measured(self, device: str | None, key: str) -> float | None:
        """The mean of a power's readings, and the last of anything else."""
        total, count = self.sums.get(Quantity(device, key), (0.0, 0))
        return total / count if count else None


class History:
    def __init__(self) -> None:
        self._steps: dict[datetime, Step] = {}

    @property
    def steps(self) -> list[Step]:
        """Oldest first. A step is replaced and never changed, so any thread may read these."""
        return [self._steps[start] for start in sorted(self._steps)]

    def plan(self, setpoints: Setpoints) -> None:
        if setpoints.status == NO_PLAN:
            return
        earlier = self._steps.get(setpoints.valid_from)
        self._steps[setpoints.valid_from] = Step(setpoints, earlier.sums if earlier else {})
        if len(self._steps) > KEPT_STEPS:
            del self._steps[next(iter(self._steps))]

    def measure(self, measurement: Measurement, time: datetime) -> None:
        """It counts for the step that ends at its time, or is under way."""
        for start, step in reversed(self._steps.items()):
            if start < time <= step.planned.valid_until:
                sums = dict(step.sums)
                for quantity, value in values_in(measurement):
                    is_mean = quantity.key.endswith("_kw")
                    total, count = sums.get(quantity, (0.0, 0)) if is_mean else (0.0, 0)
                    sums[quantity] = total + value, count + 1
                self._steps[start] = Step(step.planned, sums)
                return
