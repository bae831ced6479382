"""Generation that is free, and may be spilled."""

from collections.abc import Hashable

from pyomo.core import Var

from tieline_agent.devices.editing import Edit, keys_but
from tieline_agent.devices.parts import Block, Parts, Relation, Relaxable, constraint
from tieline_agent.devices.renewable.keys import Renewable
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.setting import Setting
from tieline_protocol.arrays import Floats

RELAXABLE = {
    "all_is_fed_in": Relaxable(
        "curtailable",
        "makes {power} more than can be used, stored or exported",
        "Write `curtailable: true`.",
    )
}


def add_rules(block: Block, source: Renewable, setting: Setting) -> Parts:
    timeline = setting.timeline
    block.power = Var(timeline.slots, bounds=lambda _, scenario, step: (0, source.power.item(step)))
    forced = [] if source.curtailable else timeline.slots

    @constraint(block, [slot for slot in forced if not timeline.is_islanded(*slot)])
    def all_is_fed_in(b: Block, scenario: int, step: int) -> Relation:
        return b.power[scenario, step] >= source.power.item(step)

    return Parts(
        supply=[block.power],
        dispatch={Signal("renewable", source.name, "used"): block.power},
        dislikes=[(block.power, -1.0)],
    )


def shape_of(source: Renewable, setting: Setting) -> Hashable:
    return keys_but(source, "power")


def update_rules(edit: Edit, source: Renewable, setting: Setting, load: Floats) -> None:
    edit.bound("power", None, source.power[edit.slots("power")[1]])
    edit.bound("all_is_fed_in", source.power[edit.slots("all_is_fed_in")[1]], None)
