"""The fixed load, or one priority tier of it, which may go unserved at a price."""

from pyomo.core import Var

from tieline_agent.devices.editing import Edit
from tieline_agent.devices.load.keys import BASE_TIER, Demand
from tieline_agent.devices.parts import (
    SHEDDING_DISLIKE,
    Block,
    Loss,
    Parts,
    energy_cost,
)
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.setting import Setting


def add_rules(block: Block, demand: Demand, setting: Setting) -> Parts:
    """A tier may be shed whenever that pays. The rest only where the site may have to."""
    timeline, is_tier = setting.timeline, demand.name != BASE_TIER

    def limits(_: Block, scenario: int, step: int) -> tuple[float, float]:
        may_shed = is_tier or setting.rules == 1 or setting.may_go_without(scenario, step)
        return 0, demand.power.item(step) * may_shed

    block.unserved = Var(timeline.slots, bounds=limits)
    return Parts(
        supply=[block.unserved],
        costs=[energy_cost(block.unserved, lambda _: demand.value_of_lost_load, timeline)],
        losses=[Loss(block.unserved, demand.value_of_lost_load, is_optional=is_tier)],
        dispatch={Signal("load", demand.name, "unserved"): block.unserved},
        dislikes=[(block.unserved, SHEDDING_DISLIKE)],
    )


def update_rules(edit: Edit, demand: Demand, setting: Setting) -> None:
    most = demand.power[edit.slots("unserved")[1]]
    if demand.name == BASE_TIER and setting.rules > 1:
        most = most * [setting.may_go_without(*slot) for slot in setting.timeline.slots]
    edit.bound("unserved", None, most)
