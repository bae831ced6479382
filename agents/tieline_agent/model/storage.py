"""A store of energy."""

from pyomo.core import Block as PyomoBlock
from pyomo.core import Var

from tieline_agent.microgrid import Storage
from tieline_agent.model.parts import NO_RULE, Block, Parts, Relation, constraint
from tieline_agent.model.switching import add_minimum_times, add_switched_power
from tieline_agent.schedule import Signal
from tieline_protocol.timeline import Timeline


def add_storage(block: Block, store: Storage, timeline: Timeline) -> Parts:
    block.charging, block.discharging = PyomoBlock(), PyomoBlock()
    for mode, hours in (
        (block.charging, store.min_charge_time),
        (block.discharging, store.min_discharge_time),
    ):
        add_switched_power(mode, store.min, store.max, timeline)
        add_minimum_times(mode, hours, 0.0, timeline)

    @constraint(block, range(timeline.periods))
    def one_mode_at_a_time(b: Block, period: int) -> Relation:
        return b.charging.is_on[period] + b.discharging.is_on[period] <= 1

    add_stored_energy(block, store, timeline)
    return Parts(
        supply=[block.discharging.power],
        demand=[block.charging.power],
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

    @constraint(block, range(1, len(timeline.scenarios)))
    def energy_recovered(b: Block, scenario: int) -> Relation:
        last = timeline.scenarios[scenario].window[-1]
        if last == timeline.steps - 1:
            return NO_RULE
        return b.energy[scenario, last] >= b.energy[0, last]
