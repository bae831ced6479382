"""The page's sentences and its table of the present."""

from collections.abc import Iterator
from typing import NamedTuple

from tieline_agent.interface.readings import Quantity, in_words
from tieline_agent.interface.watch import SHED_KW, View
from tieline_agent.rolling.setpoints import NO_PLAN, DeviceSetpoint, Setpoints, setpoints_at

_HEADLINES = {
    "agreed": "Following the agreement",
    "degraded": "Following an agreement that leaves a member out",
    "unconfirmed": "Unconfirmed: the others may have changed to a newer agreement",
    "alone": "Following its own plan, with no exchange",
}
_OUTAGES = {
    "playbook": "Outage: following the playbook",
    "unplanned": "Outage with no playbook: serving the fixed load alone",
}


class Measured(NamedTuple):
    text: str
    age: str
    is_stale: bool


class Row(NamedTuple):
    name: str
    planned: str
    note: str
    measured: Measured | None


def number(value: float | None) -> str:
    if value is None:
        return "–"
    digits = 2 if abs(value) < 100 else 0
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")


def headline(view: View) -> tuple[str, str]:
    """What the site is doing, and for how long that holds."""
    told, plan, later = view.setpoints, view.plan, view.next_plan
    then = f" The next plan holds from {view.clock(later.holds_from)}." if later else ""
    if later and plan and plan.run and later.run in ("", plan.run):
        at = view.clock(later.holds_from)
        then = "" if later.run else f" With no newer agreement, the site goes on alone from {at}."
    if plan is None or told.status == NO_PLAN:
        title = "No plan is in force" if plan else "Waiting for the first plan"
        return title, f"Devices follow their own rule.{then}"
    title = _OUTAGES[told.outage] if told.outage else _HEADLINES.get(told.status, told.status)
    return title, (
        f"These set-points hold until {view.clock(told.valid_until)}. The plan has held since "
        f"{view.clock(plan.holds_from)}, and lasts until {view.clock(plan.ends)}.{then}"
    )


def rows_now(view: View) -> Iterator[Row]:
    told = view.setpoints

    def measured(device: str | None, key: str, unit: str) -> Measured | None:
        if (reading := view.latest.get(Quantity(device, key))) is None:
            return None
        age = f"{in_words(view.now - reading.time)} ago"
        return Measured(f"{number(reading.value)} {unit}", age, view.is_stale(reading))

    def row(name: str, kw: float, note: str = "", meter: Measured | None = None) -> Row:
        return Row(name, f"{number(kw)} kW", note, meter)

    yield row("Fixed load", told.load_kw, "forecast", measured(None, "load_kw", "kW"))
    for tier, kw in told.shed_kw.items():
        if kw > SHED_KW:
            yield row("Load shed" if tier == "load" else f"{tier} shed", kw)
    yield row("Meter", told.import_kw, _way(told.import_kw), measured(None, "import_kw", "kW"))
    if view.plan and view.plan.cluster.bus_of(view.name):
        yield row("Utility", told.utility_kw, _way(told.utility_kw))
    for link, kw in told.exchanges_kw.items():
        yield row(f"Exchange with {link}", kw, _way(kw))
    for name, device in told.devices.items():
        yield row(name, device.power_kw, _doing(device), measured(name, "power_kw", "kW"))
        if device.energy_kwh is not None:
            level, by = f"{number(device.energy_kwh)} kWh", f"by {view.clock(told.valid_until)}"
            yield Row(f"{name}, level", level, by, measured(name, "energy_kwh", "kWh"))


def if_it_fails(view: View) -> str | None:
    """What an outage that began now would mean, in this step."""
    if view.outage_since or view.setpoints.status == NO_PLAN:
        return None
    told = setpoints_at(view.plan, view.now, view.now)
    shed = sum(told.shed_kw.values())
    outcome = f"{number(shed)} kW of load is shed" if shed > SHED_KW else "no load is shed"
    source = "The playbook is ready" if told.outage == "playbook" else "There is no playbook"
    supplies = ", ".join(_supplies(told))
    return f"{source}. In this step, {supplies}{' and ' * bool(supplies)}{outcome}."


def _supplies(told: Setpoints) -> Iterator[str]:
    for name, device in told.devices.items():
        if device.power_kw > SHED_KW:
            yield f"{name} gives {number(device.power_kw)} kW"
    for link, kw in told.exchanges_kw.items():
        if abs(kw) > SHED_KW:
            yield f"{link} {'gives' if kw > 0 else 'takes'} {number(abs(kw))} kW"


def _way(kw: float, into: str = "import", out: str = "export") -> str:
    return "" if abs(kw) < 0.005 else into if kw > 0 else out


def _doing(device: DeviceSetpoint) -> str:
    if device.curtailed is not None:
        return "curtailed" if device.curtailed else "forecast"
    if device.on is not None:
        return "on" if device.on else "off"
    return _way(device.power_kw, "discharging", "charging") or "idle"
