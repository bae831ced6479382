"""The fixed load, or one priority tier of it, which may go unserved at a price."""

from pyomo.core import Var

from tieline_agent.devices.load.keys import Demand
from tieline_agent.devices.parts import Block, Parts, energy_cost
from tieline_agent.devices.schedule import Signal
from tieline_protocol.cluster.timeline import Timeline


def add_rules(block: Block, demand: Demand, timeline: Timeline) -> Parts:
    block.unserved = Var(timeline.slots, bounds=lambda _, __, step: (0, demand.power.item(step)))
    return Parts(
        supply=[block.unserved],
        costs=[energy_cost(block.unserved, lambda _: demand.value_of_lost_load, timeline)],
        dispatch={Signal("load", demand.name, "unserved"): block.unserved},
    )
