"""One microgrid's model, built and compiled."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tieline_agent.devices.setting import Setting
from tieline_agent.site.channels import Channels
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver.layout import Layout
from tieline_agent.solver.models import Models
from tieline_agent.solver.program import Program
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class CompiledSite:
    """Costs are counted in `cost_unit`, so that the solver's tolerances suit any currency."""

    program: Program
    layout: Layout
    cost_unit: float
    import_weights: Floats
    """What a price per MWh is multiplied by, in each column of the `channels`."""
    channels: Channels

    @classmethod
    def of(cls, site: Microgrid, setting: Setting, models: Models | None = None) -> Self:
        program, layout = (models or Models()).compiled(site, setting)
        costs = np.abs(program.cost[program.cost != 0])
        unit = float(np.median(costs)) if len(costs) else 1.0
        scaled = replace(program, cost=program.cost / unit, offset=program.offset / unit)
        channels = Channels(setting)
        return cls(scaled, layout, unit, channels.hours(setting.timeline.weighed) / unit, channels)

    def cost_of(self, solution: Floats) -> float:
        return self.program.value_of(solution) * self.cost_unit

    def at_true_odds(self, timeline: Timeline) -> Self:
        """With rare outages weighed by their own probability, as a bound on the cost needs."""
        (columns, weights, offset), cost = self.layout.costs[0], np.zeros_like(self.program.cost)
        cost[columns] = weights / self.cost_unit
        program = replace(self.program, cost=cost, offset=offset / self.cost_unit)
        hours = self.channels.hours(timeline)
        return replace(self, program=program, import_weights=hours / self.cost_unit)
