"""One microgrid: its devices, its power balance and its costs."""

from importlib import import_module
from types import ModuleType

from pyomo.core import Block as PyomoBlock
from pyomo.core import Expression, Var, quicksum

from tieline_agent.devices.device import Device
from tieline_agent.devices.load.keys import LoadTier
from tieline_agent.devices.load.rules import add_rules as add_fixed_load
from tieline_agent.devices.parts import Block, Parts, Relation, constraint
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.timeline import Timeline


def rules_of(device: Device) -> ModuleType:
    """Found by its place, so that reading a file never loads Pyomo and no list names it."""
    return import_module(type(device).__module__.removesuffix("keys") + "rules")


def block_name(at: tuple[str | int, ...]) -> str:
    return "_".join(map(str, at))


def add_site(block: Block, site: Microgrid, timeline: Timeline) -> Parts:
    """Fill `block`. The caller prices or ties `net_import` and minimises `expected_cost`."""
    parts = Parts()
    for index, demand in enumerate(site.demands):
        block.add_component(f"load_{index}", child := PyomoBlock())
        parts.extend(add_fixed_load(child, demand, timeline))
    for at, device in site.devices.items():
        if not isinstance(device, LoadTier):  # the tiers are among the demands
            block.add_component(block_name(at), child := PyomoBlock())
            parts.extend(rules_of(device).add_rules(child, device, timeline))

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
