"""One microgrid: its devices, its power balance and its expected cost."""

from pyomo.core import Block as PyomoBlock
from pyomo.core import Expression, Var, quicksum

from tieline_agent.microgrid import Microgrid
from tieline_agent.model.adjustable_load import add_adjustable_load
from tieline_agent.model.generator import add_generator
from tieline_agent.model.parts import Block, Parts, Relation, constraint, energy_cost
from tieline_agent.model.renewable import add_renewable
from tieline_agent.model.storage import add_storage
from tieline_agent.model.utility import add_utility
from tieline_agent.schedule import Signal
from tieline_protocol.timeline import Timeline


def add_site(block: Block, site: Microgrid, timeline: Timeline) -> Parts:
    """Fill `block`. The caller prices or ties `net_import` and minimises `expected_cost`."""

    def child(name: str) -> Block:
        block.add_component(name, PyomoBlock())
        return block.component(name)

    parts = add_unserved_load(child("unserved"), site, timeline)
    parts.extend(add_utility(child("utility"), site.grid, timeline))
    for index, source in enumerate(site.renewables):
        parts.extend(add_renewable(child(f"renewable_{index}"), source, timeline))
    for index, unit in enumerate(site.generators):
        parts.extend(add_generator(child(f"generator_{index}"), unit, timeline))
    for index, store in enumerate(site.storage):
        parts.extend(add_storage(child(f"storage_{index}"), store, timeline))
    for index, load in enumerate(site.adjustable_loads):
        parts.extend(add_adjustable_load(child(f"adjustable_load_{index}"), load, timeline))

    block.net_import = Var(timeline.exchange_slots)
    block.expected_cost = Expression(expr=quicksum(parts.costs))

    @constraint(block, timeline.slots)
    def power_balance(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        supplied = sum(power[slot] for power in parts.supply)
        taken = sum(power[slot] for power in parts.demand)
        imported = b.net_import[slot] if slot in b.net_import else 0
        return supplied + imported - taken == site.load.item(step)

    return parts


def add_unserved_load(block: Block, site: Microgrid, timeline: Timeline) -> Parts:
    block.power = Var(timeline.slots, bounds=lambda _, scenario, step: (0, site.load.item(step)))
    return Parts(
        supply=[block.power],
        costs=[energy_cost(block.power, lambda _: site.value_of_lost_load, timeline)],
        dispatch={Signal("load", "load", "unserved"): block.power},
    )
