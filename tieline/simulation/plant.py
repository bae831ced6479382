"""A site's devices, which follow their set-points as far as they physically can."""

from dataclasses import dataclass
from typing import Any

from tieline.simulation.loads import Tank, Task
from tieline.simulation.sources import Engine, Panels
from tieline.simulation.stores import Battery, Car
from tieline.simulation.switchboard import Switchboard
from tieline.simulation.unit import Moment, Unit
from tieline_agent.devices.adjustable_load.keys import AdjustableLoad
from tieline_agent.devices.buffered_load.keys import BufferedLoad
from tieline_agent.devices.device import Device
from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.renewable.keys import Renewable
from tieline_agent.devices.schedule import UTILITY_IMPORT, Signal
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.devices.vehicle.keys import Vehicle
from tieline_agent.rolling.measurement import KILO, Measurement, measured_devices
from tieline_agent.rolling.setpoints import Setpoints
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class Played:
    """What happened at a site in one step."""

    measurement: Measurement
    """As of the step's end."""
    metered_mwh: float
    """The net import from the utility and the neighbours together."""
    dispatch: dict[Signal, float]
    """With the signals of schedule.csv."""
    cost: float
    """Of fuel, wear and what went unserved: all but the utility and the neighbours."""


class Plant:
    def __init__(self, site: Microgrid, *, holds_meter: bool = True) -> None:
        """Devices start as the site's keys say. Without `holds_meter` stores ignore the band."""
        self._holds_meter = holds_meter
        self._units = {key: _unit_for(device) for key, device in measured_devices(site).items()}

    def step(
        self,
        setpoints: Setpoints | None,
        actual: Microgrid,
        timeline: Timeline,
        step: int = 0,
        *,
        utility_up: bool = True,
    ) -> Played:
        """Play one step of `timeline`, over which `actual` has the true series.

        A device with no set-point follows its own rule.
        """
        now = Moment(timeline, step, utility_up, actual.value_of_lost_load)
        told, devices = setpoints.devices if setpoints else {}, measured_devices(actual)
        # Stores come last, since what they may do depends on the rest.
        units = dict(sorted(self._units.items(), key=lambda each: isinstance(each[1], Battery)))
        wanted = [unit.open(devices[key], now, told.get(key)) for key, unit in units.items()]
        shed = {name: kw / KILO for name, kw in setpoints.shed_kw.items()} if setpoints else {}
        board = Switchboard(actual, now, list(units.values()), shed)
        board.aim(wanted)
        exchange = setpoints.exchange_kw / KILO if setpoints else 0.0
        if setpoints and self._holds_meter and (band := _band(setpoints)):
            board.hold(
                *band, [units[key] for key in units if key in told and told[key].holds_meter]
            )
        free = [unit for key, unit in units.items() if key not in told]
        board.hold(exchange, exchange, [unit for unit in free if isinstance(unit, Battery)])
        board.run_what_pays(unit for unit in free if isinstance(unit, Engine))
        grid = actual.grid if utility_up else None
        most_export, most_import = (
            (grid.most_export.item(step), grid.most_import.item(step)) if grid else (0.0, 0.0)
        )
        # What a plan only passes between the utility and a bus never reaches the site.
        lines = setpoints.lines_kw / KILO if setpoints else 0.0
        utility = setpoints.utility_kw / KILO if setpoints and grid else 0.0
        most_import += max(min(utility, lines - exchange), 0.0)
        most_export += max(min(-utility, exchange - lines), 0.0)
        board.protect(exchange - most_export, exchange + most_import)
        return self._closed(board, actual, now, exchange, lines)

    def _closed(
        self, board: Switchboard, site: Microgrid, now: Moment, exchange: float, lines: float
    ) -> Played:
        meter, readings = board.meter, {}
        cost = now.hours * sum(board.shed[e.name] * e.value_of_lost_load for e in site.demands)
        dispatch = {Signal("load", name, "demand"): mw for name, mw in board.demands.items()}
        dispatch |= {Signal("load", name, "unserved"): mw for name, mw in board.shed.items()}
        dispatch[UTILITY_IMPORT] = meter - exchange
        for key, unit in self._units.items():
            done, kind = unit.close(), unit.KIND
            readings[key], cost = done.reading, cost + done.cost
            dispatch |= {Signal(kind, unit.keys.name, q): v for q, v in done.quantities.items()}
        measurement = Measurement(
            time=now.timeline.time_of(now.step + 1),
            load_kw=site.load.item(now.step) * KILO,
            import_kw=(meter - lines) * KILO,
            utility_up=now.utility_up,
            devices=readings,
        )
        return Played(measurement, meter * now.hours, dispatch, cost)


def _band(setpoints: Setpoints) -> tuple[float, float] | None:
    least, most = setpoints.meter_least_kw, setpoints.meter_most_kw
    return None if least is None or most is None else (least / KILO, most / KILO)


def _unit_for(device: Device) -> Unit[Any]:
    match device:
        case Renewable():
            return Panels()
        case Generator():
            return Engine(device)
        case Storage():
            return Battery(device)
        case Vehicle():
            return Car()
        case BufferedLoad():
            return Tank(device)
        case AdjustableLoad():
            return Task(device)
    raise NotImplementedError(f"{device.title} has no simulation")
