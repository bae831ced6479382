"""A series whose values stand in the microgrid file."""

from typing import Annotated

import numpy as np
from pydantic import Field

from tieline_agent.series.scaled import ScaledSeries
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import ENERGY, show_hours
from tieline_protocol.errors import BadValueError


class InlineSeries(ScaledSeries):
    """Values written out in the microgrid file."""

    unit: str
    """Unit of every value. An energy unit on a power series means energy per value."""
    values: Annotated[list[Annotated[float, Field(strict=True)]], Field(min_length=1)]
    """Values spread evenly over the horizon, and repeated through any look-ahead."""

    def per_step(self, timeline: Timeline) -> Floats:
        values, steps = np.array(self.values), timeline.kept_steps
        hours = steps * timeline.step_hours
        places = (timeline.pattern_offset + np.arange(timeline.steps)) % steps
        if self.unit in ENERGY.factors:
            values /= hours / len(values)
        if steps % len(values) == 0:
            return np.repeat(values, steps // len(values))[places]
        if len(values) % steps == 0:
            return np.asarray(values.reshape(steps, -1).mean(axis=1)[places])
        raise BadValueError(
            f"{len(values)} values do not spread evenly over the horizon's {steps} steps "
            f"({show_hours(hours)}).",
            f"Give {steps} values, or a number that divides {steps} or is a multiple of it. "
            "A `time_of_use` table or a file follows the clock on days of any length.",
            at=("values",),
        )
