"""A site that has lost the utility with no warning, under the rules of docs/model.md."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from tieline_agent.devices.adjustable_load.keys import AdjustableLoad
from tieline_agent.devices.adjustable_load.needs import needs_of
from tieline_agent.devices.adjustable_load.stays import stays_of
from tieline_agent.devices.buffered_load.keys import BufferedLoad
from tieline_agent.devices.device import within
from tieline_agent.devices.schedule import Schedule, Signal
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.devices.vehicle.keys import Stay, Vehicle
from tieline_agent.results.endurance.stretch import Stretch, Term
from tieline_agent.results.endurance.units import Unit
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Flags, Floats, Ints
from tieline_protocol.cluster.timeline import Timeline

# An agreed exchange may miss what the site needs by this share, up to so many MW.
_EXCHANGE_SLACK, _MOST_SLACK_MW = 1e-4, 5e-6


class Outage(NamedTuple):
    start: int
    imports: Floats
    """The net MW that is agreed for its first steps."""
    gap: int = 0
    """The steps at its start in which load may go unserved."""


class Need(NamedTuple):
    """Steps in which an adjustable load must still get what the plan gives it."""

    load: str
    steps: Ints


@dataclass
class _Flows:
    steps: slice
    given: list[Ints] = field(default_factory=list)
    taken: list[Ints] = field(default_factory=list)
    """All but the load that must be served."""


@dataclass(frozen=True)
class Island:
    """Arrays are by step of the plan."""

    site: Microgrid
    schedule: Schedule
    timeline: Timeline
    served: Floats
    """The fixed load that must be served. Any other may be."""
    needs: list[Need]
    units: list[Unit]
    stays: dict[str, list[Stay]]
    is_open: dict[str, Flags]
    """By adjustable load: whether a window is open."""

    @classmethod
    def of(cls, site: Microgrid, schedule: Schedule, timeline: Timeline) -> Self:
        loads, is_old = site.adjustable_loads, schedule.rules == 1
        needs = [
            Need(load.name, np.array(need.steps))
            for load in loads
            if load.unmet_cost is None
            for need in needs_of(
                load, stays_of(load.windows, timeline, from_the_start=is_old), timeline
            )
        ]
        return cls(
            site,
            schedule,
            timeline,
            site.load,
            needs,
            [Unit.of(each, schedule, timeline) for each in site.generators],
            {car.name: car.stays(timeline) for car in site.vehicles},
            {
                load.name: np.isin(range(timeline.steps), timeline.steps_in(*load.windows))
                for load in loads
            },
        )

    @cached_property
    def has_ramps(self) -> bool:
        return any(unit.ramp is not None for unit in self.units)

    def stretch(self, outage: Outage, count: int, last: float = 1.0) -> Stretch:
        """Its first steps, of which the last has this share of a whole one."""
        site, flows = self.site, _Flows(steps := slice(outage.start, outage.start + count))
        hours = np.full(count, self.timeline.step_hours)
        hours[-1] *= last
        stretch = Stretch(hours, float(site.load.max()) or 1.0)
        agreed = np.concatenate([outage.imports, np.zeros(count)])[:count]
        agreed += np.minimum(_EXCHANGE_SLACK * np.abs(agreed), _MOST_SLACK_MW)
        # What is promised is sent, and what is offered is taken as far as it is needed.
        served = self.served[steps] * (np.arange(count) >= outage.gap)
        wanted = served - np.minimum(agreed, 0.0)
        if (offered := np.maximum(agreed, 0.0)).any():
            flows.given.append(stretch.power(0.0, offered))
        if (others := np.maximum(site.load[steps] - served, 0.0)).any():
            flows.taken.append(stretch.power(0.0, others))
        self._add_panels_and_stores(stretch, flows)
        for car in site.vehicles:
            self._add_vehicle(stretch, flows, car)
        for tank in site.buffered_loads if self._can_have_surplus else ():
            self._add_tank(stretch, flows, tank)
        for load in site.adjustable_loads:
            self._add_adjustable_load(stretch, flows, load)
        flows.given += [unit.add_to(stretch, steps, wanted, flows.taken) for unit in self.units]
        balance = [*_terms(1.0, flows.given), *_terms(-1.0, flows.taken), (-wanted, stretch.share)]
        stretch.rows(balance, 0.0, 0.0)
        return stretch

    @cached_property
    def _can_have_surplus(self) -> bool:
        """Whether anything can be made to give more than is wanted."""
        least = [unit.min for unit in self.site.generators] + [s.min for s in self.site.storage]
        return self.has_ramps or any(least)

    def _plan(self, *signal: str) -> Floats:
        return self.schedule.dispatch[Signal(*signal)][: self.timeline.steps]

    def _is_on(self, steps: slice, *signal: str) -> Floats:
        periods = [self.timeline.period_of(step) for step in range(steps.start, steps.stop)]
        return np.asarray(self.schedule.states[Signal(*signal)][periods], dtype=float)

    def _level(self, kind: str, name: str, step: int, initial: float) -> float:
        """The plan's, as a step begins."""
        return self._plan(kind, name, "energy").item(step - 1) if step else initial

    def _add_panels_and_stores(self, stretch: Stretch, flows: _Flows) -> None:
        site, net, solar = self.site, dict[str, list[Term]](), list[Ints]()
        used = [stretch.power(0.0, source.power[flows.steps]) for source in site.renewables]
        flows.given += used
        for source, power in zip(site.renewables, used, strict=True):
            net[source.name] = [(1.0, power)]
        for store in site.storage:
            charge, discharge = self._add_store(stretch, flows, store)
            net[store.name] = [(1.0, discharge), (-1.0, charge)]
            solar += [] if store.grid_charging else [charge]
        if solar:
            stretch.rows([*_terms(1.0, solar), *_terms(-1.0, used)], most=0.0)
        for inverter in site.inverters:
            behind = [term for name in inverter.devices for term in net[name]]
            stretch.rows([*behind, (-1.0, stretch.power(-inverter.max, inverter.max))], 0.0, 0.0)

    def _add_store(self, stretch: Stretch, flows: _Flows, store: Storage) -> tuple[Ints, Ints]:
        is_planned, powers = store.is_planned or self.schedule.rules == 1, []
        for mode, most in (("charging", store.most_charge), ("discharging", store.most_discharge)):
            is_on = self._is_on(flows.steps, "storage", store.name, mode) if is_planned else 1.0
            powers.append(stretch.power(store.min * is_on, most * is_on))
        charge, discharge = powers
        initial = self._level("storage", store.name, flows.steps.start, store.initial_energy)
        usable = stretch.columns(0.0, store.capacity - store.floor)
        before = stretch.before(usable, within(initial, store.floor, store.capacity) - store.floor)
        kept = 1 - stretch.hours * store.self_discharge
        gains = self._gains(stretch, flows, store, charge, discharge, is_free=not is_planned)
        stretch.rows([(-1.0, usable), (kept, before), *gains], 0.0, 0.0)
        return charge, discharge

    def _add_vehicle(self, stretch: Stretch, flows: _Flows, car: Vehicle) -> None:
        """Its charging waits, and it gives what it can, whatever it then lacks at departure."""
        if not (car.max_discharge or self._can_have_surplus):
            return
        start, count = flows.steps.start, len(stretch.hours)
        is_there, kept, brought = np.zeros(count), np.ones(count), np.zeros(count)
        for stay in self.stays[car.name]:
            first, stop = max(stay.steps.start, start), min(stay.steps.stop, start + count)
            if first < stop:
                is_under_way = first > stay.steps.start
                level = self._level("vehicle", car.name, first * is_under_way, stay.energy)
                is_there[first - start : stop - start] = 1.0
                kept[first - start] = 0.0
                brought[first - start] = within(level, car.floor, car.capacity) - car.floor
        charge = stretch.power(0.0, car.max_charge * is_there)
        discharge = stretch.power(0.0, car.max_discharge * is_there)
        usable = stretch.columns(0.0, car.capacity - car.floor)
        gains = self._gains(stretch, flows, car, charge, discharge, is_free=bool(car.max_discharge))
        terms: list[Term] = [(-1.0, usable), (kept, stretch.before(usable, 0.0)), *gains]
        stretch.rows(terms, -brought, -brought)

    def _gains(
        self,
        stretch: Stretch,
        flows: _Flows,
        store: Storage | Vehicle,
        charge: Ints,
        discharge: Ints,
        *,
        is_free: bool,
    ) -> list[Term]:
        flows.taken.append(charge)
        flows.given.append(discharge)
        is_lossy = store.charge_efficiency * store.discharge_efficiency < 1
        if is_free and is_lossy and self._can_have_surplus:  # else both ways at once gain nothing
            limits = store.most_draw(self.timeline), store.most_supply(self.timeline)
            stretch.one_way(charge, discharge, max(float(np.max(each)) for each in limits))
            stretch.dislike(charge)
        return [
            (stretch.hours * store.charge_efficiency, charge),
            (-stretch.hours / store.discharge_efficiency, discharge),
        ]

    def _add_tank(self, stretch: Stretch, flows: _Flows, tank: BufferedLoad) -> None:
        """Its demand may go unmet, so it matters only as a place for a surplus."""
        flows.taken.append(power := stretch.power(0.0, tank.max))
        drawn, hours = stretch.power(0.0, tank.demand[flows.steps]), stretch.hours
        initial = self._level("buffered_load", tank.name, flows.steps.start, tank.initial_energy)
        level = stretch.columns(0.0, tank.capacity)
        before = stretch.before(level, within(initial, 0.0, tank.capacity))
        terms: list[Term] = [
            (-1.0, level),
            (1 - hours * tank.losses, before),
            (hours, power),
            (-hours, drawn),
        ]
        stretch.rows(terms, 0.0, 0.0)

    def _add_adjustable_load(self, stretch: Stretch, flows: _Flows, load: AdjustableLoad) -> None:
        """It moves what it can past the outage. One that may go without takes only a surplus."""
        steps, hours = flows.steps, self.timeline.step_hours
        needs = [need.steps for need in self.needs if need.load == load.name]
        if not (needs or self._can_have_surplus):
            return
        planned = np.maximum(self._plan("adjustable_load", load.name, "power"), 0.0)
        is_on = self.is_open[load.name].astype(float)
        if load.min or load.min_run or self.schedule.rules == 1:
            is_on = is_on * self._is_on(slice(0, len(is_on)), "adjustable_load", load.name, "on")
        least, most = (planned, planned) if load.one_run else (load.min * is_on, load.max * is_on)
        flows.taken.append(power := stretch.power(least[steps] * bool(needs), most[steps]))
        if not needs:
            left = float(planned[steps.start :].sum()) * hours
            stretch.total(stretch.hours, power, 0.0, left)
        for own in needs:
            inside = own[(own >= steps.start) & (own < steps.stop)] - steps.start
            if not len(inside):
                continue
            left = float(planned[own[own >= steps.start]].sum()) * hours
            # The rest of the last step is free for it too.
            ends_inside = inside[-1] == len(power) - 1
            later = own[own >= steps.stop - 1 + (not ends_inside)]
            columns = np.append(power[inside], stretch.share[-1])
            for limit, sign in ((most, 1.0), (least, -1.0)):
                used_up = ends_inside * limit[steps.stop - 1] * stretch.hours[-1]
                amounts = sign * np.append(stretch.hours[inside], -used_up)
                due = sign * (left - float(limit[later].sum()) * hours)
                stretch.total(amounts, columns, due - 1e-9, np.inf)


def _terms(sign: float, powers: list[Ints]) -> list[Term]:
    return [(sign, power) for power in powers]
