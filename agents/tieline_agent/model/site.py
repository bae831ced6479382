"""One microgrid: its devices, its power balance and its costs."""

from collections.abc import Callable, Sequence
from typing import Any

from pyomo.core import Block as PyomoBlock
from pyomo.core import Expression, Var, quicksum

from tieline_agent.model.adjustable_load import add_adjustable_load
from tieline_agent.model.fixed_load import add_fixed_load
from tieline_agent.model.generator import add_generator
from tieline_agent.model.parts import Block, Parts, Relation, constraint
from tieline_agent.model.renewable import add_renewable
from tieline_agent.model.storage import add_storage
from tieline_agent.model.utility import add_utility
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.timeline import Timeline


def add_site(block: Block, site: Microgrid, timeline: Timeline) -> Parts:
    """Fill `block`. The caller prices or ties `net_import` and minimises `expected_cost`.

    Each device's block is named after its key in the microgrid file and its place in that list.
    """
    kinds: list[tuple[str, Sequence[Any], Callable[[Block, Any, Timeline], Parts]]] = [
        ("load", site.demands, add_fixed_load),
        ("grid", [site.grid] if site.grid else [], add_utility),
        ("renewables", site.renewables, add_renewable),
        ("generators", site.generators, add_generator),
        ("storage", site.storage, add_storage),
        ("adjustable_loads", site.adjustable_loads, add_adjustable_load),
    ]
    parts = Parts()
    for key, devices, add_device in kinds:
        for index, device in enumerate(devices):
            block.add_component(f"{key}_{index}", child := PyomoBlock())
            parts.extend(add_device(child, device, timeline))

    block.net_import = Var(timeline.exchange_slots)
    block.expected_cost = Expression(expr=quicksum(cost.expected for cost in parts.costs))
    traded = set(timeline.exchange_slots)

    @constraint(block, timeline.slots)
    def power_balance(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        supplied = sum(power[slot] for power in parts.supply)
        taken = sum(power[slot] for power in parts.demand)
        imported = b.net_import[slot] if slot in traded else 0
        return supplied + imported - taken == site.load.item(step)

    return parts
