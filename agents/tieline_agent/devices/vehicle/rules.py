"""A vehicle: a store that comes and goes, and must be ready when it leaves."""

from collections.abc import Callable

from pyomo.core import Var

from tieline_agent.devices.fields import first_given
from tieline_agent.devices.parts import (
    CHARGING_DISLIKE,
    UNMET_DISLIKE,
    Block,
    Expression,
    Loss,
    Parts,
    Relation,
    Relaxable,
    Variable,
    constraint,
    energy_cost,
)
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.setting import Setting
from tieline_agent.devices.shortfall import add_shortfall, shortfall_price
from tieline_agent.devices.vehicle.keys import Stay, Vehicle
from tieline_protocol.cluster.timeline import Slot

RELAXABLE = {
    "ready_to_leave": Relaxable(
        "departure_energy",
        "falls {energy} short of its `departure_energy`",
        "Lower `departure_energy`, or give the site more supply.",
    )
}


def add_rules(block: Block, car: Vehicle, setting: Setting) -> Parts:
    """While it is away, everything is zero."""
    timeline, stays = setting.timeline, car.stays(setting.timeline)
    stay_at = {step: stay for stay in stays for step in stay.steps}

    def while_there(least: float, most: float) -> Variable:
        return Var(
            timeline.slots, bounds=lambda _, __, t: (least, most) if t in stay_at else (0, 0)
        )

    block.charge, block.discharge = (
        while_there(0, car.max_charge),
        while_there(0, car.max_discharge),
    )
    block.energy = while_there(car.floor, car.capacity)
    for (_, step), energy in block.energy.items():
        if step in stay_at and stay_at[step].floor is not None:
            energy.setlb(stay_at[step].floor)
    gain = timeline.step_hours * car.charge_efficiency
    loss = timeline.step_hours / car.discharge_efficiency

    @constraint(block, [slot for slot in timeline.slots if slot[1] in stay_at])
    def vehicle_balance(b: Block, scenario: int, step: int) -> Relation:
        slot, stay = (scenario, step), stay_at[step]
        is_first = step == max(stay.steps.start, 0)
        before = stay.energy if is_first else b.energy[timeline.slot_of(scenario, step - 1)]
        return b.energy[slot] == before + gain * b.charge[slot] - loss * b.discharge[slot]

    def unmet_by(slot: Slot) -> Expression:
        """What the scenario has given up of the stay, up to this step."""
        scenario, step = slot
        first = max(stay_at[step].steps.start, timeline.scenarios[scenario].window.start)
        return timeline.step_hours * sum(
            block.unserved[scenario, t] for t in range(first, step + 1)
        )

    add_departures(block, car, stays, unmet_by, setting)
    price = first_given(car.unmet_cost, setting.value_of_lost_load)
    refill = min(shortfall_price(setting, car.charge_efficiency, car.discharge_efficiency), price)
    saved = {key: getattr(block, key) for key in ("charge", "discharge", "unserved", "energy")}
    round_trip = car.charge_efficiency * car.discharge_efficiency
    return Parts(
        supply=[block.discharge],
        demand=[block.charge],
        consumed=[block.charge],
        costs=[
            energy_cost(block.discharge, lambda _: car.wear_cost, timeline),
            energy_cost(block.unserved, lambda _: price, timeline),
            add_shortfall(
                block, refill, timeline, lambda at: unmet_by(at) if at[1] in stay_at else 0
            ),
        ],
        losses=[Loss(block.unserved, price)],
        dispatch={Signal("vehicle", car.name, key): each for key, each in saved.items()},
        one_way=[(block.charge, block.discharge)] if car.max_discharge else [],
        dislikes=[
            (block.charge, CHARGING_DISLIKE),
            (block.discharge, 1 / round_trip),
            (block.unserved, UNMET_DISLIKE),
        ],
    )


def add_departures(
    block: Block,
    car: Vehicle,
    stays: list[Stay],
    unmet_by: Callable[[Slot], Expression],
    setting: Setting,
) -> None:
    """Where a scenario last sees a stay, the vehicle is ready, or can still become so.

    What it lacks is `unserved`. That is booked in the outage's last step of the stay, or else in
    the last step that the scenario sees.
    """
    timeline = setting.timeline
    due: dict[Slot, float] = {}
    most_unmet: dict[Slot, float] = {}
    for stay in stays:
        steps = range(max(stay.steps.start, 0), min(stay.steps.stop, timeline.steps))
        is_tight = setting.is_tight[steps.start : steps.stop].any()
        gap = car.departure_energy - stay.energy - car.gain(stay.steps.stop - steps.start, timeline)
        for index, scenario in enumerate(timeline.scenarios):
            if not (seen := [step for step in steps if step in scenario.window]):
                continue
            end = index, seen[-1]
            due[end] = car.departure_energy - car.gain(stay.steps.stop - 1 - seen[-1], timeline)
            if index == 0:  # the next horizon gets it no emptier than it came
                due[end] = max(due[end], min(stay.energy, car.departure_energy))
            dark = [(index, step) for step in seen if timeline.is_islanded(index, step)]
            may_lack = dark or (is_tight and (index or setting.least_loss))
            most_unmet[(dark or [end])[-1]] = car.capacity if may_lack else max(gap, 0.0)
    block.unserved = Var(
        timeline.slots, bounds=lambda _, *slot: (0, most_unmet.get(slot, 0) / timeline.step_hours)
    )
    last = {step: min(stay.steps.stop, timeline.steps) - 1 for stay in stays for step in stay.steps}

    @constraint(block, list(due))
    def ready_to_leave(b: Block, scenario: int, step: int) -> Relation:
        slot = scenario, step
        unmet_later = unmet_by((0, last[step])) if step < last[step] else 0
        return b.energy[slot] + unmet_by(slot) + unmet_later >= due[slot]
