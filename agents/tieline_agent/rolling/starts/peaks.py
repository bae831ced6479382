"""The demand that this month's bill already counts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC

import numpy as np

from tieline_agent.devices.fields import first_given
from tieline_agent.devices.grid.keys import Grid
from tieline_agent.rolling.starts.moment import Moment
from tieline_protocol.arrays import Floats, Ints


@dataclass
class Peaks:
    first_month: str = ""
    """The month in which the site began to run, for which the file's `peak_so_far` holds."""
    month: str = ""
    counted_until: float = 0.0
    """In seconds since 1970."""
    by_label: dict[str, float] = field(default_factory=dict)

    def grid_at(self, grid: Grid, now: Moment, imports: Callable[[Ints], Floats]) -> Grid:
        """`imports` gives the MW of past steps, or NaN."""
        if not any(charge.price for charge in grid.charges):
            return grid
        timeline, begins = now.timeline, now.timeline.time_of(0)
        month, seconds = f"{begins:%Y-%m}", timeline.step_hours * 3600
        self.first_month = self.first_month or month
        if month > self.month:
            self.month, self.by_label = month, {}
        count = round((begins.timestamp() - self.counted_until) / seconds)
        count = min(max(count, 1), now.first - now.course.oldest(now.first))
        start = timeline.time_of(-count).astimezone(UTC)
        past = replace(timeline, begins=start, steps=count, kept_steps=count)
        power, paid = np.nan_to_num(imports(now.first + np.arange(-count, 0))), []
        for charge in grid.charges:
            steps = charge.steps_by_month(past).get((begins.year, begins.month), [])
            # The last two steps may not have been measured yet, so they are counted anew.
            settled = power[[step for step in steps if step < count - 2]]
            kept = float(settled.max(initial=self.by_label.get(charge.label, 0.0)))
            self.by_label[charge.label] = kept
            stated = first_given(charge.peak_so_far, grid.peak_so_far) * (month == self.first_month)
            paid.append(float(power[steps].max(initial=max(kept, stated))))
        self.counted_until = max(self.counted_until, begins.timestamp() - 2 * seconds)
        charges = tuple(
            each.model_copy(update={"peak_so_far": peak})
            for each, peak in zip(grid.demand_charges, paid[1:], strict=True)
        )
        return grid.model_copy(update={"peak_so_far": paid[0], "demand_charges": charges})
