"""Generation that is free, and may be spilled."""

from pyomo.core import Var

from tieline_agent.devices.parts import Block, Parts
from tieline_agent.devices.renewable.keys import Renewable
from tieline_agent.devices.schedule import Signal
from tieline_protocol.cluster.timeline import Timeline


def add_rules(block: Block, source: Renewable, timeline: Timeline) -> Parts:
    block.power = Var(timeline.slots, bounds=lambda _, scenario, step: (0, source.power.item(step)))
    return Parts(
        supply=[block.power], dispatch={Signal("renewable", source.name, "used"): block.power}
    )
