"""The link to the utility."""

from pyomo.core import Var

from tieline_agent.microgrid import Grid
from tieline_agent.model.parts import Block, Parts, energy_cost
from tieline_agent.schedule import Signal
from tieline_protocol.timeline import Timeline


def add_utility(block: Block, grid: Grid, timeline: Timeline) -> Parts:
    def limits(_: Block, scenario: int, step: int) -> tuple[float, float]:
        return (0, 0) if timeline.is_islanded(scenario, step) else (-grid.limit, grid.limit)

    block.power = Var(timeline.slots, bounds=limits)
    return Parts(
        supply=[block.power],
        costs=[energy_cost(block.power, grid.price.item, timeline)],
        dispatch={Signal("utility", "utility", "import"): block.power},
    )
