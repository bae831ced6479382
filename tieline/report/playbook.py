"""One owner's answer to one outage: what runs, who helps and what is shed."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from tieline.report.amounts import NOTICEABLE, Units, listed
from tieline.report.roles import demand, in_order, label_of, only_sends
from tieline.results.party import Owner, Scenario, Signal, Slot
from tieline_protocol.documents.units import show_hours


def units_of(owner: Owner) -> Units:
    powers = (value for step in owner.plan for key, value in step.items() if key[2] != "energy")
    return Units.suiting(owner.summary["currency"], powers)


@dataclass(frozen=True)
class Playbook:
    owner: Owner
    scenario: Scenario
    dispatch: Mapping[Slot, Mapping[Signal, float]]
    """At least the steps of this outage."""

    @cached_property
    def values(self) -> dict[Signal, list[float]]:
        """Each signal in each step of the outage."""
        steps = [self.dispatch[self.scenario.number, step] for step in self.scenario.outage]
        return {signal: [step[signal] for step in steps] for signal in in_order(self.owner.plan[0])}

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

    def heading(self) -> str:
        hours, outage = self.owner.hours_of(self.scenario), self.scenario.outage
        planned = len(outage) * self.owner.clock.step_hours
        cut = f" (planned for the first {show_hours(planned)})" if planned < hours - 1e-6 else ""
        start = self.owner.clock.name(outage.start)
        return f"If the utility fails at {start} for {show_hours(hours)}{cut}"

    def answers(self, units: Units) -> dict[str, str]:
        runs = listed([signal[1] for signal in self.runs], most=12)
        received = listed([f"{n} sends {units.energy(e)}" for n, e in self.exchanged(1).items()])
        sent = listed([f"{units.energy(e)} to {n}" for n, e in self.exchanged(-1).items()])
        shed = [f"{units.energy(mwh)} of {signal[1]}" for signal, mwh in self.shed.items()]
        return {
            "What runs": f"{runs or 'Nothing'}.",
            "Who helps": f"{received or 'No one'}." + f" This site sends {sent}." * bool(sent),
            "What is shed": f"{listed(shed) or 'Nothing'}.",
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
            if signal[2] == "energy":
                rows.append([label_of(signal), units.energy_unit, *map(units.scaled, values)])
            elif signal in self.energy:
                is_sent = only_sends(signal, values)
                label = f"To {signal[1]}" if is_sent else label_of(signal)
                powers = (-power if is_sent else power for power in values)
                rows.append([label, units.power_unit, *map(units.scaled, powers)])
        return rows


def playbooks(owner: Owner) -> list[Playbook]:
    """One for each outage, from a single pass over the dispatch."""
    dispatch = owner.dispatch(
        [(each.number, step) for each in owner.outages for step in each.outage]
    )
    return [Playbook(owner, each, dispatch) for each in owner.outages]
