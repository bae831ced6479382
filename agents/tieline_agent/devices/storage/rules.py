"""A store of energy."""

from pyomo.core import Block as PyomoBlock
from pyomo.core import Var

from tieline_agent.devices.parts import Block, Parts, Relation, Relaxable, constraint, energy_cost
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.devices.switching import (
    RELAXABLE_SWITCHING,
    add_minimum_times,
    add_switched_power,
)
from tieline_protocol.cluster.timeline import Timeline

RELAXABLE = RELAXABLE_SWITCHING | {
    "final_energy_is_reached": Relaxable(
        "final_energy",
        "falls {energy} short of its `final_energy`",
        "Lower `final_energy`, or give the site more supply.",
    ),
    "reserve_is_kept": Relaxable(
        "reserve", "falls {energy} short of its `reserve`", "Lower `reserve`."
    ),
}


def add_rules(block: Block, store: Storage, timeline: Timeline) -> Parts:
    block.charging, block.discharging = PyomoBlock(), PyomoBlock()
    for mode, most, hours in (
        (block.charging, store.most_charge, store.min_charge_time),
        (block.discharging, store.most_discharge, store.min_discharge_time),
    ):
        add_switched_power(mode, store.min, most, timeline)
        add_minimum_times(mode, hours, 0.0, timeline)

    @constraint(block, range(timeline.periods))
    def one_mode_at_a_time(b: Block, period: int) -> Relation:
        return b.charging.is_on[period] + b.discharging.is_on[period] <= 1

    add_stored_energy(block, store, timeline)
    add_energy_targets(block, store, timeline)
    wear = block.discharging.power, lambda _: store.wear_cost, timeline
    return Parts(
        supply=[block.discharging.power],
        demand=[block.charging.power],
        costs=[energy_cost(*wear)] if store.wear_cost else [],
        dispatch={
            Signal("storage", store.name, "charge"): block.charging.power,
            Signal("storage", store.name, "discharge"): block.discharging.power,
            Signal("storage", store.name, "energy"): block.energy,
        },
        states={
            Signal("storage", store.name, "charging"): block.charging.is_on,
            Signal("storage", store.name, "discharging"): block.discharging.is_on,
        },
    )


def add_stored_energy(block: Block, store: Storage, timeline: Timeline) -> None:
    """`energy` is the level at the end of each step."""
    block.energy = Var(timeline.slots, bounds=(0, store.capacity))
    gain = timeline.step_hours * store.charge_efficiency
    loss = timeline.step_hours / store.discharge_efficiency

    @constraint(block, timeline.slots)
    def energy_balance(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        before = b.energy[timeline.slot_of(scenario, step - 1)] if step else store.initial_energy
        return (
            b.energy[slot]
            == before + gain * b.charging.power[slot] - loss * b.discharging.power[slot]
        )

    @constraint(
        block, [s for s in timeline.slots if store.reserve and not timeline.is_islanded(*s)]
    )
    def reserve_is_kept(b: Block, scenario: int, step: int) -> Relation:
        """After an outage the store may be short of its reserve by what the outage drew."""
        past = [earlier for earlier in timeline.scenarios[scenario].outage if earlier < step]
        drawn = loss * sum(b.discharging.power[scenario, earlier] for earlier in past)
        return b.energy[scenario, step] + drawn >= store.reserve


def add_energy_targets(block: Block, store: Storage, timeline: Timeline) -> None:
    last = timeline.steps - 1
    ends = [(index, each.window[-1]) for index, each in enumerate(timeline.scenarios)]

    @constraint(block, [(scenario, step) for scenario, step in ends if step < last])
    def energy_recovered(b: Block, scenario: int, step: int) -> Relation:
        return b.energy[scenario, step] >= b.energy[0, step]

    @constraint(block, [(0, last)] if store.final_energy else [])
    def final_energy_is_reached(b: Block, scenario: int, step: int) -> Relation:
        return b.energy[scenario, step] >= store.final_energy
