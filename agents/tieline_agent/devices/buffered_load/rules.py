"""A load with a tank before its demand."""

import numpy as np
from pyomo.core import Var

from tieline_agent.devices.buffered_load.keys import BufferedLoad
from tieline_agent.devices.end_value import EndValue, add_end_value
from tieline_agent.devices.fields import first_given
from tieline_agent.devices.parts import (
    CHARGING_DISLIKE,
    UNMET_DISLIKE,
    Block,
    Loss,
    Parts,
    Relation,
    Relaxable,
    constraint,
    energy_cost,
)
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.setting import Setting
from tieline_agent.devices.shortfall import add_shortfall
from tieline_agent.devices.switching import add_power

RELAXABLE = {
    "tank_ends_full_enough": Relaxable(
        "final_energy",
        "falls {energy} short of its `final_energy`",
        "Lower `final_energy`, or give the site more supply.",
    ),
    "tank_balance": Relaxable(
        "demand",
        "falls {energy} short of its `demand`",
        "Raise `max`, `capacity` or `initial_energy`, or give the site more supply.",
    ),
}


def add_rules(block: Block, tank: BufferedLoad, setting: Setting) -> Parts:
    timeline, hours = setting.timeline, setting.timeline.step_hours
    price = first_given(tank.unmet_cost, setting.value_of_lost_load)
    beyond_reach, was_tight = tank.at_full_power(timeline)[0], np.cumsum(setting.is_tight) > 0

    def most_unmet(_: Block, scenario: int, step: int) -> tuple[float, float]:
        """A tight step or an outage can leave the tank too low for any later demand."""
        drawn = tank.demand.item(step)
        if scenario == 0:
            return 0, drawn if was_tight[step] and setting.least_loss else beyond_reach.item(step)
        is_short = timeline.is_islanded(scenario, step) or setting.is_tight[step]
        return 0, drawn if is_short else max(drawn - tank.max, 0.0)

    add_power(block, tank.max, timeline)
    block.unserved = Var(timeline.slots, bounds=most_unmet)
    block.energy = Var(timeline.slots, bounds=(0, tank.capacity))

    @constraint(block, timeline.slots)
    def tank_balance(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        before = b.energy[timeline.slot_of(scenario, step - 1)] if step else tank.initial_energy
        gain = b.power[slot] + b.unserved[slot] - tank.demand.item(step)
        return b.energy[slot] == (1 - tank.losses * hours) * before + hours * gain

    @constraint(block, [(0, timeline.steps - 1)] if tank.final_energy else [])
    def tank_ends_full_enough(b: Block, scenario: int, step: int) -> Relation:
        return b.energy[scenario, step] >= tank.final_energy

    refill = min(setting.refill_price, 0.99 * min(price, setting.value_of_lost_load))
    saved = {"power": block.power, "unserved": block.unserved, "energy": block.energy}
    parts = Parts(
        demand=[block.power],
        consumed=[block.power],
        costs=[
            energy_cost(block.unserved, lambda _: price, timeline),
            add_shortfall(block, refill, timeline),
        ],
        losses=[Loss(block.unserved, price)],
        dispatch={Signal("buffered_load", tank.name, key): each for key, each in saved.items()},
        dislikes=[(block.power, CHARGING_DISLIKE), (block.unserved, UNMET_DISLIKE)],
    )
    if tank.rolling_target is not None:
        usual = min(setting.end_price, refill)
        value = EndValue.of(tank.capacity, tank.rolling_target, usual, refill)
        parts.costs.append(add_end_value(block, value, tank.initial_energy, timeline))
    return parts
