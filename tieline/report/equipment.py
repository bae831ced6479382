"""An owner's devices on the day without an outage: their states, levels and limits."""

from collections.abc import Mapping
from typing import Any

from tieline.report.amounts import NOTICEABLE, Units, listed
from tieline.report.charts import GREY, INK, PALETTE, RED, Chart, Series, chart, runs
from tieline.report.time_axis import time_axis
from tieline.results.party import Owner, Signal

_STORED, _VEHICLE, _TANK = PALETTE[3], "#1a9a9a", PALETTE[1]
_INVERTER_SIGNS = {("renewable", "used"): 1, ("storage", "discharge"): 1, ("storage", "charge"): -1}


def strips(owner: Owner) -> list[tuple[str, str]]:
    """When each device is on, and each vehicle plugged in."""
    states = {
        (kind, name if state == "on" else f"{name} {state}"): is_on
        for (kind, name, state), is_on in owner.commitments().items()
    }
    for name in owner.stays:
        is_there = [bool(owner.stay_at(name, step)) for step in range(owner.clock.steps)]
        states["vehicle", f"{name} plugged in"] = is_there
    return [(label, runs(is_on)) for (_, label), is_on in states.items()]


def responsive(owner: Owner) -> str:
    """The devices whose planned states do not bind an outage."""
    stores = owner.devices("storage") if owner.summary.get("rules", 1) > 1 else {}
    free = [name for name, facts in stores.items() if not facts["is_planned"]]
    return listed([*owner.self_starting, *free], most=12)


def through_inverter(inverter: Mapping[str, Any], step: Mapping[Signal, float]) -> float:
    """MW towards the site."""
    return sum(
        sign * step.get((kind, name, quantity), 0.0)
        for name in inverter["devices"]
        for (kind, quantity), sign in _INVERTER_SIGNS.items()
    )


def inverter_charts(owner: Owner, units: Units) -> list[Chart]:
    """Of those that reach their limit."""
    charts = []
    for name, facts in owner.devices("inverters").items():
        net = [through_inverter(facts, step) for step in owner.plan]
        if max(map(abs, net)) > facts["max_mw"] - NOTICEABLE:
            series = [
                Series(f"Net power of {listed(facts['devices'])}", net, PALETTE[2]),
                Series("Limit", [facts["max_mw"]], GREY, "dashed"),
            ]
            if min(net) < NOTICEABLE - facts["max_mw"]:
                series.append(Series("Limit when charging", [-facts["max_mw"]], GREY, "dashed"))
            charts.append(_chart(f"Inverter {name}", units.power_unit, owner, series, units))
    return charts


def level_charts(owner: Owner, units: Units) -> list[Chart]:
    charts = [_store(owner, *each, units) for each in owner.devices("storage").items()]
    charts += [_vehicle(owner, *each, units) for each in owner.devices("vehicles").items()]
    for name, facts in owner.devices("buffered_loads").items():
        charts += _tank(owner, name, facts, units)
    return charts


def _store(owner: Owner, name: str, facts: Mapping[str, Any], units: Units) -> Chart:
    levels = [facts["initial_mwh"], *(at["storage", name, "energy"] for at in owner.plan)]
    series = [*_marks(facts), Series("Stored", levels, _STORED, "line")]
    return _chart(name, units.energy_unit, owner, series, units)


def _vehicle(owner: Owner, name: str, facts: Mapping[str, Any], units: Units) -> Chart:
    steps = owner.clock.steps
    levels: list[float | None] = [None] * (steps + 1)
    targets: list[float | None] = [None] * steps
    for stay in owner.stays[name]:
        levels[first := max(stay.steps.start, 0)] = stay.initial_mwh
        for step in range(first, min(stay.steps.stop, steps)):
            levels[step + 1] = owner.plan[step]["vehicle", name, "energy"]
            targets[step] = facts["departure_mwh"]
    series = [
        *_marks(facts),
        Series("Target at departure", targets, PALETTE[1], "dashed"),
        Series("Stored while plugged in", levels, _VEHICLE, "line"),
    ]
    return _chart(name, units.energy_unit, owner, series, units)


def _tank(owner: Owner, name: str, facts: Mapping[str, Any], units: Units) -> list[Chart]:
    power, unmet, levels = (
        [step["buffered_load", name, quantity] for step in owner.plan]
        for quantity in ("power", "unserved", "energy")
    )
    stored = [*_marks(facts), Series("Stored", [facts["initial_mwh"], *levels], _TANK, "line")]
    flows = [
        Series("Put in", power, "#f3c06b", "stack"),
        *[Series("Unmet", unmet, RED, "stack")] * (max(unmet) > NOTICEABLE),
        Series("Demand", facts["demand_mw"], INK),
    ]
    return [
        _chart(name, units.energy_unit, owner, stored, units),
        _chart(f"{name}: in and out", units.power_unit, owner, flows, units),
    ]


def _marks(facts: Mapping[str, Any]) -> list[Series]:
    return [
        Series(label, [facts[key]], colour, "dashed")
        for label, key, colour in (
            ("Capacity", "capacity_mwh", GREY),
            ("Reserve", "reserve_mwh", RED),
            ("Floor", "floor_mwh", INK),
        )
        if facts.get(key)
    ]


def _chart(title: str, unit: str, owner: Owner, series: list[Series], units: Units) -> Chart:
    return chart(title, unit, time_axis(owner.clock), series, factor=units.factor)
