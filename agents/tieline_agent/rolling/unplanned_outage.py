"""One step of an outage that no playbook covers: the site keeps its fixed load up by itself.

Nothing was agreed for it, so nothing is exchanged, and flexible loads wait. Renewables serve the
load first, then the generators that the plan has on, then the stores. The cheapest tier is shed.
"""

import math

from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.periods import periods_in
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.rolling.plan import PlanInForce


def balance_alone(plan: PlanInForce, step: int) -> dict[Signal, float]:
    """MW, and MWh at the step's end. A signal that is left out is zero."""
    site, hours = plan.site, plan.timeline.step_hours
    load = site.load.item(step)
    held = {each.name: _held(plan, each, step) for each in site.storage}
    room = {
        each.name: min(
            each.most_charge,
            max(each.capacity - held[each.name], 0.0) / each.charge_efficiency / hours,
        )
        for each in site.storage
    }
    dispatch: dict[Signal, float] = {}
    behind = {name: each for each in site.inverters for name in each.devices}
    passed = dict.fromkeys((each.name for each in site.inverters), 0.0)

    def give(signal: Signal, wanted: float) -> float:
        """Books as much of a supply, or of a negative draw, as its inverter lets through."""
        inverter = behind.get(signal.device) if signal.kind != "generator" else None
        most, now = (inverter.max, passed[inverter.name]) if inverter else (math.inf, 0.0)
        power = min(max(wanted, -most - now), most - now)
        if inverter:
            passed[inverter.name] += power
        dispatch[signal] = dispatch.get(signal, 0.0) + abs(power)
        return power

    need = load
    running = sorted(
        (each for each in site.generators if _can_run(plan, each, step)),
        key=lambda each: each.cost_steps[0][1],
    )
    outputs = {}
    for unit in running:
        # A unit whose least output the load cannot take has to stop.
        if unit.min <= need:
            outputs[unit.name] = unit
            need -= give(Signal("generator", unit.name, "output"), unit.min)
    spare = {}
    for source in site.renewables:
        available = source.power.item(step)
        used = give(Signal("renewable", source.name, "used"), min(available, max(need, 0.0)))
        need, spare[source.name] = need - used, available - used
    for unit in outputs.values():
        more = min(unit.max - unit.min, max(need, 0.0))
        need -= give(Signal("generator", unit.name, "output"), more)
    for store in site.storage:
        usable = max(held[store.name] - store.floor, 0.0) * store.discharge_efficiency / hours
        wanted = min(store.most_discharge, usable, max(need, 0.0))
        given = give(Signal("storage", store.name, "discharge"), wanted * (wanted >= store.min))
        need -= given
        taken = 0.0
        for name in spare if not given and not store.min else ():
            wanted = min(spare[name], room[store.name] - taken)
            drawn = -give(charge := Signal("storage", store.name, "charge"), -wanted)
            made = give(Signal("renewable", name, "used"), drawn)
            # What the panels' inverter holds back cannot be stored.
            give(charge, drawn - made)
            dispatch[charge] = taken = taken + made
            spare[name] -= made
        change = taken * store.charge_efficiency - given / store.discharge_efficiency
        dispatch[Signal("storage", store.name, "energy")] = held[store.name] + change * hours
    for demand in sorted(site.demands, key=lambda each: each.value_of_lost_load):
        shed = min(demand.power.item(step), max(need, 0.0))
        dispatch[Signal("load", demand.name, "unserved")] = shed
        need -= shed
    return dispatch


def _held(plan: PlanInForce, store: Storage, step: int) -> float:
    levels = plan.deal.schedule.dispatch[Signal("storage", store.name, "energy")]
    return levels.item(step - 1) if step else store.initial_energy


def _can_run(plan: PlanInForce, unit: Generator, step: int) -> bool:
    period = plan.timeline.period_of(step)
    if period in periods_in(unit.unavailable, plan.timeline):
        return False
    starts_at_once = unit.start_time is not None and not unit.start_steps(plan.timeline)
    is_on = plan.deal.schedule.states[Signal("generator", unit.name, "on")][period]
    return bool(unit.is_free_to_run or starts_at_once or is_on)
