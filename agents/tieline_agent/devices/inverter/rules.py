"""One limit on the net power of the panels and stores behind an inverter."""

from collections.abc import Hashable

from tieline_agent.devices.editing import keys_but
from tieline_agent.devices.inverter.keys import Inverter
from tieline_agent.devices.parts import Block, Parts, Relation, Relaxable, constraint
from tieline_agent.devices.setting import Setting
from tieline_protocol.arrays import Floats

RELAXABLE = {
    "within_inverter": Relaxable(
        "max",
        "would have to carry {power} more than its `max`",
        "Raise `max` to {power}.",
        is_limit=True,
    )
}
_SIGNS = {("renewable", "used"): 1, ("storage", "discharge"): 1, ("storage", "charge"): -1}


def add_rules(block: Block, inverter: Inverter, setting: Setting) -> Parts:
    return Parts()


def add_links(
    block: Block, inverter: Inverter, setting: Setting, site: Parts, load: Floats
) -> None:
    behind = [
        (sign, power)
        for (kind, name, quantity), power in site.dispatch.items()
        if name in inverter.devices and (sign := _SIGNS.get((kind, quantity)))
    ]

    @constraint(block, setting.timeline.slots)
    def within_inverter(b: Block, scenario: int, step: int) -> Relation:
        net = sum(sign * power[scenario, step] for sign, power in behind)
        return -inverter.max, net, inverter.max


def shape_of(inverter: Inverter, setting: Setting) -> Hashable:
    return keys_but(inverter)
