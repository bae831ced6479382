"""A store of energy."""

from collections.abc import Container, Hashable

import numpy as np
from pyomo.core import Block as PyomoBlock
from pyomo.core import Var

from tieline_agent.devices.editing import Edit, keys_but
from tieline_agent.devices.end_value import EndValue, add_end_value, update_end_value
from tieline_agent.devices.parts import (
    CHARGING_DISLIKE,
    Block,
    Expression,
    Parts,
    Relation,
    Relaxable,
    constraint,
    energy_cost,
    in_use,
)
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.setting import Setting
from tieline_agent.devices.shortfall import add_shortfall, shortfall_price
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.devices.switching import (
    RELAXABLE_SWITCHING,
    add_minimum_times,
    add_power,
    add_states,
    add_switched_power,
    hold_on,
)
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Slot, Timeline

RELAXABLE = RELAXABLE_SWITCHING | {
    "final_energy_is_reached": Relaxable(
        "final_energy",
        "falls {energy} short of its `final_energy`",
        "Lower `final_energy`, or give the site more supply.",
    ),
    "reserve_is_kept": Relaxable(
        "reserve", "falls {energy} short of its `reserve`", "Lower `reserve`."
    ),
    "energy_recovered": Relaxable(
        "min",
        "is still {energy} short of its plan",
        "Remove `min` and the minimum times, so that it can turn round, or lengthen `recovery`.",
    ),
    "charges_from_renewables": Relaxable(
        "grid_charging",
        "may charge only from renewables, which give {power} too little",
        "Write `grid_charging: true`.",
        is_limit=True,
    ),
    "serves_the_site_only": Relaxable(
        "grid_export",
        "may serve only the site's loads, which take {power} too little",
        "Write `grid_export: true`.",
        is_limit=True,
    ),
}


def add_rules(block: Block, store: Storage, setting: Setting) -> Parts:
    timeline = setting.timeline
    charge, discharge, energy, charging, discharging = (
        Signal("storage", store.name, each)
        for each in ("charge", "discharge", "energy", "charging", "discharging")
    )
    block.charging, block.discharging = PyomoBlock(), PyomoBlock()
    if store.is_planned or setting.rules == 1:
        add_planned_modes(block, store, timeline)
        add_stored_energy(block, store, setting)
        add_recovery(block, timeline)
        parts = Parts(states={charging: block.charging.is_on, discharging: block.discharging.is_on})
    else:
        add_power(block.charging, store.most_charge, timeline)
        add_power(block.discharging, store.most_discharge, timeline)
        add_stored_energy(block, store, setting)
        price = shortfall_price(setting, store.charge_efficiency, store.discharge_efficiency)
        parts = Parts(
            costs=[add_shortfall(block, price, timeline)],
            one_way=[(block.charging.power, block.discharging.power)],
            shown={
                charging: in_use(charge, timeline, in_any_scenario=False),
                discharging: in_use(discharge, timeline, in_any_scenario=False),
            },
        )
    if store.rolling:
        value = end_value_of(store, setting)
        parts.costs.append(add_end_value(block, value, store.initial_energy, timeline))
    taken, given = block.charging.power, block.discharging.power
    round_trip = store.charge_efficiency * store.discharge_efficiency
    parts.extend(
        Parts(
            supply=[given],
            demand=[taken],
            costs=[energy_cost(given, lambda _: store.wear_cost, timeline)]
            if store.wear_cost
            else [],
            dispatch={charge: taken, discharge: given, energy: block.energy},
            dislikes=[(taken, CHARGING_DISLIKE), (given, 1 / round_trip)],
        )
    )
    return parts


def end_value_of(store: Storage, setting: Setting) -> EndValue:
    usual = max(setting.end_price - store.wear_cost, 0.0) * store.discharge_efficiency
    needed = shortfall_price(setting, store.charge_efficiency, store.discharge_efficiency)
    target = store.rolling.target if store.rolling else 0.0
    return EndValue.of(store.capacity, target, usual, needed)


def add_links(block: Block, store: Storage, setting: Setting, site: Parts, load: Floats) -> None:
    """The rules that a store shares with the others that have the same key."""
    timeline = setting.timeline

    def total(quantity: str, slot: Slot, names: Container[str] | None = None) -> Expression:
        return sum(
            power[slot]
            for signal, power in site.dispatch.items()
            if signal.quantity == quantity
            and (names is None or (signal.kind == "storage" and signal.device in names))
        )

    @constraint(block, [] if store.grid_charging else timeline.slots)
    def charges_from_renewables(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        return total("charge", slot, setting.solar_stores) <= total("used", slot)

    supplies = set(map(id, site.supply))
    connected = [slot for slot in timeline.slots if not timeline.is_islanded(*slot)]

    @constraint(block, [] if store.grid_export else connected)
    def serves_the_site_only(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        shed = sum(loss.power[slot] for loss in site.losses if id(loss.power) in supplies)
        served = load.item(step) - shed + sum(power[slot] for power in site.consumed)
        return total("discharge", slot, setting.home_stores) <= served


def add_planned_modes(block: Block, store: Storage, timeline: Timeline) -> None:
    for mode, most, hours in (
        (block.charging, store.most_charge, store.min_charge_time),
        (block.discharging, store.most_discharge, store.min_discharge_time),
    ):
        add_states(mode, timeline)
        add_switched_power(mode, store.min, most, timeline)
        is_on = store.rolling is not None and store.rolling.mode == mode.local_name
        add_minimum_times(mode, hours, 0.0, timeline, is_on)
        hold_on(mode, store.rolling.held_periods if store.rolling and is_on else 0)

    @constraint(block, range(timeline.periods))
    def one_mode_at_a_time(b: Block, period: int) -> Relation:
        return b.charging.is_on[period] + b.discharging.is_on[period] <= 1


def add_stored_energy(block: Block, store: Storage, setting: Setting) -> None:
    """`energy` is the level at the end of each step."""
    timeline = setting.timeline
    block.energy = Var(timeline.slots, bounds=(store.floor, store.capacity))
    gain = timeline.step_hours * store.charge_efficiency
    loss = timeline.step_hours / store.discharge_efficiency
    leak = timeline.step_hours * store.self_discharge

    @constraint(block, timeline.slots)
    def energy_balance(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        before = b.energy[timeline.slot_of(scenario, step - 1)] if step else store.initial_energy
        kept = (1 - leak) * before + leak * store.floor
        return (
            b.energy[slot]
            == kept + gain * b.charging.power[slot] - loss * b.discharging.power[slot]
        )

    due = reserve_due(store, setting) if store.reserve > store.floor else {}

    @constraint(block, [slot for slot in due if not timeline.is_outage(*slot)])
    def reserve_is_kept(b: Block, scenario: int, step: int) -> Relation:
        """After an outage the store may be short of its reserve by what the outage drew."""
        past = [earlier for earlier in timeline.scenarios[scenario].outage if earlier < step]
        drawn = loss * sum(b.discharging.power[scenario, earlier] for earlier in past)
        return b.energy[scenario, step] + drawn >= due[scenario, step]

    @constraint(block, [(0, timeline.steps - 1)] if store.final_energy else [])
    def final_energy_is_reached(b: Block, scenario: int, step: int) -> Relation:
        return b.energy[scenario, step] >= store.final_energy


def reserve_due(store: Storage, setting: Setting) -> dict[Slot, float]:
    """The reserve, or as much of it as the store can surely have reached by each slot."""
    timeline = setting.timeline
    power = np.minimum(setting.top_up[store.name], store.most_charge)
    gains = np.where(power < store.min, 0, power) * store.charge_efficiency * timeline.step_hours
    leak, due = timeline.step_hours * store.self_discharge, dict[Slot, float]()
    for scenario, step in timeline.slots:
        before = due[timeline.slot_of(scenario, step - 1)] if step else store.initial_energy
        gain = 0.0 if timeline.is_outage(scenario, step) else gains.item(step)
        due[scenario, step] = min(before - leak * (before - store.floor) + gain, store.reserve)
    return due


def add_recovery(block: Block, timeline: Timeline) -> None:
    ends = [(index, each.window[-1]) for index, each in enumerate(timeline.scenarios)]

    @constraint(block, [(scenario, step) for scenario, step in ends if step < timeline.steps - 1])
    def energy_recovered(b: Block, scenario: int, step: int) -> Relation:
        return b.energy[scenario, step] >= b.energy[0, step]


def shape_of(store: Storage, setting: Setting) -> Hashable:
    shared = setting.solar_stores, setting.home_stores
    return keys_but(store, "initial_energy"), store.rolling, shared


def update_rules(edit: Edit, store: Storage, setting: Setting, load: Floats) -> None:
    leak = setting.timeline.step_hours * store.self_discharge
    kept = (1 - leak) * store.initial_energy + leak * store.floor
    first = np.where(edit.slots("energy_balance")[1] == 0, kept, np.nan)
    edit.bound("energy_balance", first, first)
    if store.reserve > store.floor:
        due, slots = reserve_due(store, setting), edit.slots("reserve_is_kept").T.tolist()
        edit.bound("reserve_is_kept", np.array([due[scenario, t] for scenario, t in slots]), None)
    edit.bound("serves_the_site_only", None, load[edit.slots("serves_the_site_only")[1]])
    if not store.is_planned and setting.rules > 1:
        price = shortfall_price(setting, store.charge_efficiency, store.discharge_efficiency)
        edit.price_in_outages("shortfall", price)
    if store.rolling:
        update_end_value(edit, end_value_of(store, setting), store.initial_energy)
