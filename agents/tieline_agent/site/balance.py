"""One microgrid: its devices, its power balance and its costs."""

import math
from importlib import import_module
from types import ModuleType

from pyomo.core import Block as PyomoBlock
from pyomo.core import Expression, Var, quicksum

from tieline_agent.devices.device import Device
from tieline_agent.devices.load.keys import LoadTier
from tieline_agent.devices.load.rules import add_rules as add_fixed_load
from tieline_agent.devices.parts import Block, Loss, Parts, Relation, constraint
from tieline_agent.devices.setting import Setting
from tieline_agent.site.bus_connection import add_bus_connection
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.timeline import Timeline


def rules_of(device: Device) -> ModuleType:
    """Found by its place, so that reading a file never loads Pyomo and no list names it."""
    return import_module(type(device).__module__.removesuffix("keys") + "rules")


def block_name(at: tuple[str | int, ...]) -> str:
    return "_".join(map(str, at))


def equipment_of(site: Microgrid) -> dict[tuple[str | int, ...], Device]:
    """The tiers are among the demands instead."""
    return {at: each for at, each in site.devices.items() if not isinstance(each, LoadTier)}


def add_site(block: Block, site: Microgrid, setting: Setting) -> Parts:
    """Fill `block`. The caller prices or ties its `Channels`, and minimises `expected_cost`."""
    timeline, parts = setting.timeline, Parts()
    for index, demand in enumerate(site.demands):
        block.add_component(f"load_{index}", child := PyomoBlock())
        parts.extend(add_fixed_load(child, demand, setting))
    equipment = equipment_of(site)
    for at, device in equipment.items():
        block.add_component(block_name(at), child := PyomoBlock())
        parts.extend(rules_of(device).add_rules(child, device, setting))
    for at, device in equipment.items():
        if add_links := getattr(rules_of(device), "add_links", None):
            add_links(block.component(block_name(at)), device, setting, parts, site.load)
    if setting.rules > 1:
        add_unknown_duration(block, parts, timeline)
        add_loss_limit(block, parts, setting)

    block.net_import = Var(timeline.exchange_slots)
    if feeder := setting.feeder:
        add_bus_connection(block, feeder, parts, timeline)
    block.expected_cost = Expression(expr=quicksum(cost.weighed for cost in parts.costs))
    traded = set(timeline.exchange_slots if setting.has_lines or not feeder else ())

    @constraint(block, timeline.slots)
    def power_balance(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        supplied = sum(power[slot] for power in parts.supply)
        taken = sum(power[slot] for power in parts.demand)
        imported = b.net_import[slot] if slot in traded else 0
        imported += b.taken[slot] - b.given[slot] if feeder else 0
        return supplied + imported - taken == site.load.item(step)

    return parts


def add_unknown_duration(block: Block, parts: Parts, timeline: Timeline) -> None:
    """Outages that start together have the same dispatch until the shorter one ends."""
    # A tank's level also shows what it leaves unmet, which is no part of the balance.
    levels = [each for signal, each in parts.dispatch.items() if signal.quantity == "energy"]
    chosen = [*parts.supply, *parts.demand, *levels, *parts.slot_states.values()]
    alike = timeline.alike_slots

    @constraint(block, [(*slot, index) for slot in alike for index in range(len(chosen))])
    def duration_is_unknown(b: Block, scenario: int, step: int, index: int) -> Relation:
        return chosen[index][scenario, step] == chosen[index][alike[scenario, step]]


def add_loss_limit(block: Block, parts: Parts, setting: Setting) -> None:
    """The day without an outage loses no more load outside the tiers than it must."""
    losses = [loss for loss in parts.losses if not loss.is_optional]
    largest = max(loss_weight(loss, parts) for loss in losses)  # keeps the row in MWh

    @constraint(block, [(0, 0)] if 0 < setting.least_loss < math.inf else [])
    def shed_only_if_needed(b: Block, *_: int) -> Relation:
        lost = value_lost(losses, parts, setting.timeline)
        return lost / largest <= setting.least_loss / largest


def value_lost(losses: list[Loss], parts: Parts, timeline: Timeline) -> Relation:
    """On the day without an outage."""
    return quicksum(
        loss_weight(loss, parts) * timeline.step_hours * loss.power[0, step]
        for loss in losses
        for step in range(timeline.steps)
    )


def loss_weight(loss: Loss, parts: Parts) -> float:
    """A loss's price as a share of the highest. One that costs nothing still counts a little."""
    return max(loss.price / (max(each.price for each in parts.losses) or 1.0), 1e-4)
