"""A load with a tank before its demand."""

from collections.abc import Hashable

import numpy as np
from pyomo.core import Var

from tieline_agent.devices.buffered_load.keys import BufferedLoad
from tieline_agent.devices.editing import Edit, keys_but
from tieline_agent.devices.end_value import EndValue, add_end_value, update_end_value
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
from tieline_protocol.arrays import Floats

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
    unmet = dict(zip(timeline.slots, most_unmet(tank, setting), strict=True))
    add_power(block, tank.max, timeline)
    block.unserved = Var(timeline.slots, bounds=lambda _, *slot: (0, unmet[slot]))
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

    saved = {"power": block.power, "unserved": block.unserved, "energy": block.energy}
    parts = Parts(
        demand=[block.power],
        consumed=[block.power],
        costs=[
            energy_cost(block.unserved, lambda _: price, timeline),
            add_shortfall(block, refill_price(tank, setting), timeline),
        ],
        losses=[Loss(block.unserved, price)],
        dispatch={Signal("buffered_load", tank.name, key): each for key, each in saved.items()},
        dislikes=[(block.power, CHARGING_DISLIKE), (block.unserved, UNMET_DISLIKE)],
    )
    if tank.rolling_target is not None:
        value = end_value_of(tank, setting)
        parts.costs.append(add_end_value(block, value, tank.initial_energy, timeline))
    return parts


def most_unmet(tank: BufferedLoad, setting: Setting) -> list[float]:
    """By slot. A tight step or an outage can leave the tank too low for any later demand."""
    timeline = setting.timeline
    beyond_reach, was_tight = tank.at_full_power(timeline)[0], np.cumsum(setting.is_tight) > 0

    def most(scenario: int, step: int) -> float:
        drawn = tank.demand.item(step)
        if scenario == 0:
            return drawn if was_tight[step] and setting.least_loss else beyond_reach.item(step)
        is_short = timeline.is_islanded(scenario, step) or setting.is_tight[step]
        return drawn if is_short else max(drawn - tank.max, 0.0)

    return [most(*slot) for slot in timeline.slots]


def refill_price(tank: BufferedLoad, setting: Setting) -> float:
    price = first_given(tank.unmet_cost, setting.value_of_lost_load)
    return min(setting.refill_price, 0.99 * min(price, setting.value_of_lost_load))


def end_value_of(tank: BufferedLoad, setting: Setting) -> EndValue:
    refill = refill_price(tank, setting)
    return EndValue.of(
        tank.capacity, tank.rolling_target or 0.0, min(setting.end_price, refill), refill
    )


def shape_of(tank: BufferedLoad, setting: Setting) -> Hashable:
    return keys_but(tank, "initial_energy", "demand"), tank.rolling_target


def update_rules(edit: Edit, tank: BufferedLoad, setting: Setting, load: Floats) -> None:
    hours, steps = setting.timeline.step_hours, edit.slots("tank_balance")[1]
    kept = (1 - tank.losses * hours) * tank.initial_energy * (steps == 0) - hours * tank.demand[
        steps
    ]
    edit.bound("tank_balance", kept, kept)
    edit.bound("unserved", None, np.array(most_unmet(tank, setting)))
    edit.price_in_outages("shortfall", refill_price(tank, setting))
    if tank.rolling_target is not None:
        update_end_value(edit, end_value_of(tank, setting), tank.initial_energy)
