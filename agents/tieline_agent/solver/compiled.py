"""One microgrid's model, built and compiled."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pyomo.core import ConcreteModel

from tieline_agent.site.balance import add_site
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver.layout import Layout
from tieline_agent.solver.program import Compiler, Program, collector_paused
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class CompiledSite:
    """Costs are counted in `cost_unit`, so that the solver's tolerances suit any currency."""

    program: Program
    layout: Layout
    cost_unit: float
    import_weights: Floats
    """What a price per MWh is multiplied by, in each exchange slot."""

    @classmethod
    def of(cls, site: Microgrid, timeline: Timeline) -> Self:
        with collector_paused():
            model = ConcreteModel()
            parts = add_site(model, site, timeline)
            compiler = Compiler(model)
            program = compiler.compile(model.expected_cost)
            layout = Layout.of(model, parts, compiler)
        costs = np.abs(program.cost[program.cost != 0])
        unit = float(np.median(costs)) if len(costs) else 1.0
        scaled = replace(program, cost=program.cost / unit, offset=program.offset / unit)
        return cls(scaled, layout, unit, timeline.exchange_hours / unit)

    def cost_of(self, solution: Floats) -> float:
        return self.program.value_of(solution) * self.cost_unit
