"""What an outage leaves a store short of the plan, and has to be paid for."""

from collections.abc import Callable

from pyomo.core import NonNegativeReals, Var

from tieline_agent.devices.parts import Block, Cost, Expression, Relation, constraint, outage_cost
from tieline_agent.devices.setting import Setting
from tieline_protocol.cluster.timeline import Slot, Timeline


def add_shortfall(
    block: Block,
    price: float,
    timeline: Timeline,
    excused: Callable[[Slot], Expression] = lambda _: 0,
) -> Cost:
    """At the end of its window a scenario pays `price` for `energy` that is below the plan's."""
    ends = [(index, each.window[-1]) for index, each in enumerate(timeline.scenarios) if index]
    block.shortfall = Var(ends, domain=NonNegativeReals)

    @constraint(block, ends)
    def shortfall_is_counted(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        return b.shortfall[slot] + excused(slot) >= b.energy[0, step] - b.energy[slot]

    return outage_cost([(slot[0], price * block.shortfall[slot]) for slot in ends], timeline)


def shortfall_price(setting: Setting, gain: float = 1.0, delivery: float = 1.0) -> float:
    """For a MWh held. It stays under the value of serving load with it, so nothing is shed."""
    return min(setting.refill_price / gain, 0.99 * setting.value_of_lost_load * delivery)
