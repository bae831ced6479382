"""One owner's answer to one outage: what runs, who helps and what is shed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from tieline.report.amounts import NOTICEABLE, Units
from tieline.report.roles import demand, in_order, label_of, only_sends
from tieline.results.party import Owner, Scenario, Signal, Slot


def units_of(owner: Owner) -> Units:
    powers = (value for step in owner.plan for key, value in step.items() if key[2] != "energy")
    return Units.suiting(owner.summary["currency"], powers)


@dataclass(frozen=True)
class Playbook:
    owner: Owner
    scenario: Scenario
    dispatch: Mapping[Slot, Mapping[Signal, float]]
    """At least the steps that `playbooks` reads."""

    @cached_property
    def values(self) -> dict[Signal, list[float]]:
        """Each signal in each step of the outage."""
        steps = [self.dispatch[self.scenario.number, step] for step in self.scenario.outage]
        found = {signal: [step[signal] for step in steps] for signal in self.owner.plan[0]}
        for name, tank in self.owner.devices("buffered_loads").items():
            drawn = tank["demand_mw"]
            found["buffered_load", name, "demand"] = [drawn[at] for at in self.scenario.outage]
        return {signal: found[signal] for signal in in_order(found)}

    @cached_property
    def energy(self) -> dict[Signal, float]:
        """MWh during the outage, for each power that is not zero throughout."""
        return {
            signal: sum(values) * self.owner.clock.step_hours
            for signal, values in self.values.items()
            if signal[2] != "energy" and max(map(abs, values)) > NOTICEABLE
        }

    @property
    def runs(self) -> dict[Signal, float]:
        sources = ("output", "discharge", "used")
        return {signal: mwh for signal, mwh in self.energy.items() if signal[2] in sources}

    @property
    def shed(self) -> dict[Signal, float]:
        return {signal: mwh for signal, mwh in self.energy.items() if signal[2] == "unserved"}

    def exchanged(self, sign: int) -> dict[str, float]:
        """MWh received from each neighbour, or with -1, sent to it."""
        lines = {key[1]: values for key, values in self.values.items() if key[0] == "neighbour"}
        return {
            name: sum(max(sign * power, 0.0) for power in values) * self.owner.clock.step_hours
            for name, values in lines.items()
            if max(sign * power for power in values) > NOTICEABLE
        }

    @cached_property
    def unmet_after(self) -> dict[Signal, float]:
        """MWh that vehicles and tanks go without in the rest of the window."""
        number, hours = self.scenario.number, self.owner.clock.step_hours
        after = range(self.scenario.outage.stop, self.scenario.window.stop)
        return _noticeable(
            {
                signal: hours * sum(self.dispatch[number, step][signal] for step in after)
                for signal in _may_wait(self.owner)
            }
        )

    @property
    def shortfall(self) -> dict[Signal, float]:
        """MWh by which each store, tank and vehicle is below the plan as the window ends."""
        last = self.scenario.window[-1]
        own, planned = self.dispatch[self.scenario.number, last], self.owner.plan[last]
        return _noticeable(
            {
                signal: planned[signal] - own[signal] - self._given_up(signal)
                for signal in own
                if signal[2] == "energy"
            }
        )

    @property
    def switches(self) -> list[tuple[str, int, bool]]:
        """Each start and stop of the units that switch by themselves, from the outage's start."""
        owner, scenario = self.owner, self.scenario
        return [
            (unit, step, is_on)
            for unit in owner.self_starting
            for step in range(scenario.outage.start, scenario.window.stop)
            if (is_on := owner.is_on(unit, scenario, step)) != owner.was_on(unit, scenario, step)
        ]

    @property
    def fuel(self) -> dict[str, tuple[float, float]]:
        """The MWh that each unit with a fuel limit makes in the outage, and that limit."""
        return {
            name: (self.energy.get(("generator", name, "output"), 0.0), unit["fuel_limit_mwh"])
            for name, unit in self.owner.devices("generators").items()
            if unit["fuel_limit_mwh"] is not None
        }

    def mean(self, signal: Signal) -> float:
        return sum(self.values[signal]) / len(self.scenario.outage)

    def mean_demand(self) -> float:
        return demand({signal: self.mean(signal) for signal in self.values})

    def step_names(self) -> list[str]:
        return [self.owner.clock.name(step) for step in self.scenario.outage]

    def rows(self, units: Units) -> list[list[str]]:
        """A row for each signal that is in use: its name, its unit and a cell for each step."""
        rows = []
        for signal, values in self.values.items():
            kind, device, quantity = signal
            if quantity == "energy":
                levels = [
                    None if kind == "vehicle" and not self.owner.stay_at(device, step) else level
                    for step, level in zip(self.scenario.outage, values, strict=True)
                ]
                if any(level is not None for level in levels):
                    rows.append([label_of(signal), units.energy_unit, *map(units.scaled, levels)])
            # What a vehicle lacks at departure is booked in one step, but is no power in it.
            elif signal in self.energy and (kind, quantity) != ("vehicle", "unserved"):
                is_sent = only_sends(signal, values)
                label = f"To {signal[1]}" if is_sent else label_of(signal)
                powers = (-power if is_sent else power for power in values)
                rows.append([label, units.power_unit, *map(units.scaled, powers)])
        return rows

    def _given_up(self, signal: Signal) -> float:
        """MWh of a vehicle's last stay that count as unserved, and so not as a shortfall too."""
        kind, name, _ = signal
        scenario, end = self.scenario, self.scenario.window.stop
        if kind != "vehicle" or not (stay := self.owner.stay_at(name, end - 1)):
            return 0.0
        steps = range(max(stay.steps.start, scenario.outage.start), end)
        unmet = (self.dispatch[scenario.number, step][kind, name, "unserved"] for step in steps)
        return sum(unmet) * self.owner.clock.step_hours


def playbooks(owner: Owner) -> list[Playbook]:
    """One for each outage, from a single pass over the dispatch."""

    def steps(each: Scenario) -> Iterable[int]:
        return (
            range(each.outage.start, each.window.stop)
            if has_more
            else [*each.outage, each.window[-1]]
        )

    has_more = bool(_may_wait(owner))
    dispatch = owner.dispatch({(each.number, at) for each in owner.outages for at in steps(each)})
    return [Playbook(owner, each, dispatch) for each in owner.outages]


def _may_wait(owner: Owner) -> list[Signal]:
    """What goes unserved outside the power balance."""
    kinds = ("vehicle", "buffered_load")
    return [each for each in owner.plan[0] if each[0] in kinds and each[2] == "unserved"]


def _noticeable(amounts: Mapping[Signal, float]) -> dict[Signal, float]:
    return {signal: mwh for signal, mwh in amounts.items() if mwh > NOTICEABLE}
