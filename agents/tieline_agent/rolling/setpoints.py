"""What each device is to do at a moment, in kW and kWh. It does no I/O."""

from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from tieline_agent.devices.adjustable_load.keys import AdjustableLoad
from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.renewable.keys import Renewable
from tieline_agent.devices.schedule import UTILITY_IMPORT, Signal
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.rolling.meter_band import utility_band
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.rolling.unplanned_outage import balance_alone
from tieline_protocol.cluster.timeline import Slot

NO_PLAN = "none"
# Less than a watt of spilled power is the solver's rounding.
_SPILLED_KW = 1e-3
_SIGNS = {"output": 1, "discharge": 1, "used": 1, "charge": -1, "power": -1}


class Shown(BaseModel):
    """A part of an answer. Its docstrings become the OpenAPI description."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        defer_build=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


class DeviceSetpoint(Shown):
    kind: str
    """Such as `storage` or `generator`."""
    power_kw: float
    """Positive into the site's balance: a discharge or an output. Charging is negative."""
    energy_kwh: float | None = None
    """What a store, tank or vehicle should hold at the step's end."""
    on: bool | None = None
    """Whether a generator or an adjustable load is switched on."""
    curtailed: bool | None = None
    """Whether a renewable must stay under `power_kw`. If not, that is only its forecast."""
    holds_meter: bool | None = None
    """Whether a store should leave `power_kw`, as far as needed to keep the meter in its band."""


class Setpoints(Shown):
    """What the site does in one step."""

    status: str
    """Of the plan in force: `agreed`, `degraded` (a member is left out), `alone` or `none`.
    It is `unconfirmed` while the site does not know whether a newer agreement took effect."""
    run: str = ""
    """Names the agreement. Members that show the same one follow the same one."""
    valid_from: datetime
    """The step's start."""
    valid_until: datetime
    """The step's end. From then on a device follows its own rule, unless it has new set-points."""
    outage: Literal["playbook", "unplanned"] | None = None
    """While the utility is down: whether the plan has a playbook for this step."""
    exchange_kw: float = 0.0
    """Net import from the neighbours."""
    exchanges_kw: dict[str, float] = {}
    """The same, by neighbour or bus."""
    utility_kw: float = 0.0
    """Expected net import from the utility."""
    import_kw: float = 0.0
    """What the utility's meter should read: `utility_kw` and the exchange over a bus."""
    meter_least_kw: float | None = None
    """The band for the site's whole net import, from the utility and the neighbours together."""
    meter_most_kw: float | None = None
    """The upper end of that band."""
    load_kw: float = 0.0
    """The forecast of the fixed load, before any is shed."""
    shed_kw: dict[str, float] = {}
    """Fixed load to leave unserved, by tier. `load` is the part in no tier."""
    devices: dict[str, DeviceSetpoint] = {}
    """By name, or by `kind.name` where two kinds share a name, such as `storage.main`."""

    @property
    def lines_kw(self) -> float:
        """The part of `exchange_kw` that does not cross the utility's meter."""
        return self.exchange_kw + self.utility_kw - self.import_kw


def setpoints_at(
    plan: PlanInForce | None, now: datetime, outage_since: datetime | None = None
) -> Setpoints:
    """Outside the plan's horizon the status is `none`, and no device is told anything."""
    if plan is None or not 0 <= (step := plan.step_at(now)) < plan.timeline.steps:
        now = now.astimezone(UTC)
        return Setpoints(status=NO_PLAN, valid_from=now, valid_until=now)
    if outage_since is None:
        return setpoints_in(plan, (0, step))
    if (scenario := plan.playbook(step, outage_since)) is not None:
        return setpoints_in(plan, (scenario, step)).model_copy(update={"outage": "playbook"})
    dispatch = balance_alone(plan, step)
    return _shown(plan, (0, step), dispatch, {}).model_copy(update={"outage": "unplanned"})


def setpoints_in(plan: PlanInForce, slot: Slot) -> Setpoints:
    place, traded = plan.places[slot], plan.exchange_places.get(slot)
    dispatch = {signal: each.item(place) for signal, each in plan.deal.schedule.dispatch.items()}
    links = enumerate(plan.cluster.links_of(plan.site.name))
    imports = {} if traded is None else {to: plan.deal.imports.item(at, traded) for at, to in links}
    return _shown(plan, slot, dispatch, imports)


def kilo(mega: float) -> float:
    return round(mega * 1000, 6) + 0.0  # adding zero clears a negative zero


def _shown(
    plan: PlanInForce, slot: Slot, dispatch: dict[Signal, float], imports: dict[str, float]
) -> Setpoints:
    step, site, exchange = slot[1], plan.site, sum(imports.values())
    utility, bus = dispatch.get(UTILITY_IMPORT, 0.0), plan.cluster.bus_of(site.name)
    band = utility_band(plan, slot) if UTILITY_IMPORT in dispatch else (0.0, 0.0)
    return Setpoints(
        status=plan.status,
        run=plan.run,
        valid_from=plan.time_of(step),
        valid_until=plan.time_of(step + 1),
        exchange_kw=kilo(exchange),
        exchanges_kw={to: kilo(imports.get(to, 0.0)) for to in plan.cluster.links_of(site.name)},
        utility_kw=kilo(utility),
        import_kw=kilo(utility + (imports.get(bus.name, 0.0) if bus else 0.0)),
        meter_least_kw=kilo(exchange + band[0]),
        meter_most_kw=kilo(exchange + band[1]),
        load_kw=kilo(site.load.item(step)),
        shed_kw={at.device: kilo(mw) for at, mw in dispatch.items() if at.kind == "load"},
        devices={key: _device(plan, key, slot, dispatch) for key in plan.devices},
    )


def _device(
    plan: PlanInForce, key: str, slot: Slot, dispatch: dict[Signal, float]
) -> DeviceSetpoint:
    device, schedule = plan.devices[key], plan.deal.schedule
    # A schedule's signals call a kind by its folder.
    kind, name = type(device).__module__.split(".")[-2], getattr(device, "name", "")

    def signal(quantity: str) -> Signal:
        return Signal(kind, name, quantity)

    power = sum(sign * dispatch.get(signal(quantity), 0.0) for quantity, sign in _SIGNS.items())
    is_on = curtailed = None
    if (own := schedule.slot_states.get(signal("on"))) is not None:
        is_on = bool(own[plan.places[slot]])
    elif (planned := schedule.states.get(signal("on"))) is not None:
        is_on = bool(planned[plan.timeline.period_of(slot[1])])
    if isinstance(device, AdjustableLoad):
        power += dispatch.get(signal("unserved"), 0.0)  # what it goes without is not drawn
        is_on = kilo(power) < 0
    elif isinstance(device, Generator):
        is_on = kilo(power) > 0 or (bool(is_on) and not device.min)
    elif isinstance(device, Renewable):
        curtailed = kilo(device.power.item(slot[1]) - power) > _SPILLED_KW
    if (energy := dispatch.get(signal("energy"))) is not None:  # the solver oversteps by a trace
        energy = min(max(energy, 0.0), getattr(device, "capacity", energy))
    return DeviceSetpoint(
        kind=kind,
        power_kw=kilo(power),
        energy_kwh=None if energy is None else kilo(energy),
        on=is_on,
        curtailed=curtailed,
        holds_meter=not device.is_planned if isinstance(device, Storage) else None,
    )
