"""A site's connection to a bus: what it takes and gives, and what its meter adds to the limit."""

from pyomo.core import Var

from tieline_agent.devices.parts import Block, Parts, Relation, constraint, energy_cost
from tieline_agent.devices.schedule import UTILITY_IMPORT
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.timeline import Timeline


def add_bus_connection(block: Block, feeder: Feeder, parts: Parts, timeline: Timeline) -> None:
    """`bus_import` and `metered` each stand in one row only, so that tiers can price them."""
    traded = set(timeline.exchange_slots)

    def limits(_: Block, scenario: int, step: int) -> tuple[float, float]:
        return 0, feeder.capacity.item(step) * ((scenario, step) in traded)

    block.taken, block.given = (Var(timeline.slots, bounds=limits) for _ in range(2))
    block.bus_import = Var(timeline.exchange_slots)
    if fee := feeder.bus.fee:
        parts.costs.append(energy_cost(block.taken, lambda _: fee, timeline))

    @constraint(block, timeline.exchange_slots)
    def bus_import_is_net(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        return b.bus_import[slot] == b.taken[slot] - b.given[slot]

    if not feeder.has_limit:
        return
    block.metered = Var(timeline.slots)
    utility = parts.dispatch.get(UTILITY_IMPORT, dict.fromkeys(timeline.slots, 0))

    @constraint(block, timeline.slots)
    def imports_are_metered(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        return b.metered[slot] == utility[slot] + b.taken[slot] - b.given[slot]
