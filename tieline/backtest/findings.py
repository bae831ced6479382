"""What a backtest found, and the files that hold it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from tieline.backtest.foresight import Foreseen
from tieline.backtest.member import Effort
from tieline.backtest.replay import Course
from tieline.studies.period import Period
from tieline_agent.devices.schedule import UTILITY_IMPORT, Signal
from tieline_agent.results.meter_record import append_rows
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.buses import Bus
from tieline_protocol.storage.files import write_csv
from tieline_protocol.storage.scenario_table import horizon_facts, stamps

# A limit counts as passed by a watt or more. Less is the solver's rounding.
PASSED_MW = 1e-6
_COSTS = ("alone_cost", "self_consumption_cost", "realised_cost", "perfect_foresight_cost")
_WAYS = ("self_consumption", "realised", "perfect_foresight")


@dataclass(frozen=True)
class Findings:
    period: Period
    alone: Mapping[str, Course]
    own_rule: Mapping[str, Course]
    realised: Mapping[str, Course]
    foreseen: Mapping[str, Foreseen]
    """Empty if the pooled program has no schedule."""
    efforts: Mapping[str, Effort]
    rounds: list[int]

    def summary(self) -> dict[str, Any]:
        cluster, owners = self.period.cluster, {name: self._owner(name) for name in self.realised}
        costs = {key: _total([own[key] for own in owners.values()]) for key in _COSTS}
        _, rule, realised, best = costs.values()
        changes = [own["stored_change_mwh"] for own in owners.values()]
        return {
            "study": cluster.name,
            "currency": cluster.currency,
            "horizon": horizon_facts(self.period.timeline),
            **costs,
            "share_of_saving": (rule - realised) / (rule - best)
            if best is not None and rule - best > 1e-6 * max(abs(rule), 1)
            else None,
            "stored_change_mwh": {way: _total([each[way] for each in changes]) for way in _WAYS},
            "cheap_price_per_mwh": self._cheap_price(),
            "prepares_for_outages": cluster.islanding is not None,
            "plans": len(self.rounds),
            "rounds": sum(self.rounds),
            "median_rounds": median(self.rounds),
            "most_rounds": max(self.rounds),
            "models_built": sum(each.models_built for each in self.efforts.values()),
            "models_updated": sum(each.models_updated for each in self.efforts.values()),
            "buses": {bus.name: self._limits(bus) for bus in self._limited},
            "microgrids": owners,
        }

    def write_tables(self, folder: Path) -> None:
        times, both = stamps(self.period.timeline)[:-1], (self.own_rule, self.realised)
        for name, course in self.realised.items():
            header = ("time", "kind", "device", "quantity", "power_mw", "energy_mwh")
            write_csv(folder / name / "realised.csv", header, _dispatch(course, times))
            append_rows(folder / name, filter(None, course.statement.record.rows))
        costs = [np.sum([own.costs for own in each.values()], axis=0) for each in both]
        powers = [np.sum([own.utility_mw for own in each.values()], axis=0) for each in both]
        titles = [f"{way}_{what}" for what in ("cost", "import_mw") for way in _WAYS[:2]]
        rows = zip(times, *np.array([*costs, *powers]).tolist(), self.rounds, strict=True)
        write_csv(folder / "steps.csv", ["time", *titles, "rounds"], rows)
        if self._limited:
            columns = ["time", "bus", *titles[2:], "import_limit_mw", "export_limit_mw"]
            write_csv(folder / "shared_limits.csv", columns, self._bus_rows(times))

    @property
    def _limited(self) -> list[Bus]:
        return [bus for bus in self.period.cluster.buses if bus.import_limit or bus.export_limit]

    def _cheap_price(self) -> float:
        """The lowest import price of the last day, at which stores could have been refilled."""
        day = max(round(24 / self.period.step_hours), 1)
        grids = [own.site.grid for own in self.realised.values() if own.site.grid]
        return max(min((float(grid.price[-day:].min()) for grid in grids), default=0.0), 0.0)

    def _owner(self, name: str) -> dict[str, Any]:
        own, rule, best = self.realised[name], self.own_rule[name], self.foreseen.get(name)
        site, hours = own.site, self.period.step_hours
        began = sum(store.initial_energy for store in site.storage)
        began += sum(tank.initial_energy for tank in site.buffered_loads)
        costs = [float(each.costs.sum()) for each in (self.alone[name], rule, own)]
        ends = _stored(rule), _stored(own), best and best.stored_mwh
        shed = [v for e in own.steps for at, v in e.dispatch.items() if at.quantity == "unserved"]
        return {
            **dict(zip(_COSTS, [*costs, best and best.cost], strict=True)),
            "stored_change_mwh": {
                way: None if end is None else end - began
                for way, end in zip(_WAYS, ends, strict=True)
            },
            "payment": float(own.statement.payment.sum()),
            "fees": float(own.statement.fees.sum()),
            "unserved_mwh": sum(shed) * hours,
            "beyond_link_mwh": float(abs(own.beyond_link).sum()),
            "bought_mwh": sum(float(each.bought.sum()) for each in own.statement.trades),
            "sold_mwh": sum(float(each.sold.sum()) for each in own.statement.trades),
            "resold_mwh": own.resold_mwh,
            "steps_by_status": Counter(row.status for row in own.statement.record.rows if row),
            "forecast_errors": self.efforts[name].forecast_errors,
        }

    def _limits(self, bus: Bus) -> dict[str, Any]:
        found: dict[str, Any] = {"margin_mw": bus.margin}
        for key, sign in (("import_limit", 1), ("export_limit", -1)):
            if limit := getattr(bus, key):
                found[key] = {
                    way: self._passed(sign * _load(bus, each) - self.period.by_step(limit))
                    for way, each in zip(_WAYS, (self.own_rule, self.realised), strict=False)
                }
        return found

    def _passed(self, excess: Floats) -> dict[str, float]:
        over = excess[excess >= PASSED_MW]
        return {
            "steps_passed": len(over),
            "most_excess_mw": float(over.max(initial=0)),
            "excess_mwh": float(over.sum()) * self.period.step_hours,
        }

    def _bus_rows(self, times: list[str]) -> Iterator[list[object]]:
        for bus in self._limited:
            loads = [_load(bus, each) for each in (self.own_rule, self.realised)]
            limits = map(self.period.by_step, (bus.import_limit, bus.export_limit))
            for time, cells in zip(times, np.array([*loads, *limits]).T.tolist(), strict=True):
                yield [time, bus.name, *("" if each == np.inf else each for each in cells)]


def _total(amounts: list[Any]) -> Any:
    return None if None in amounts else sum(amounts)


def _load(bus: Bus, courses: Mapping[str, Course]) -> Floats:
    return np.asarray(np.sum([courses[name].utility_mw for name in bus.members], axis=0))


def _stored(course: Course) -> float:
    last = course.steps[-1].dispatch.items()
    return sum(mwh for at, mwh in last if at.quantity == "energy" and at.kind != "vehicle")


def _dispatch(course: Course, times: list[str]) -> Iterator[list[object]]:
    """The utility has what is left once the neighbours' part is settled."""
    hours = course.statement.record.period.step_hours
    settled = {UTILITY_IMPORT: course.utility_mw} | {
        Signal("exchange", each.link.name, "import"): (each.bought - each.sold) / hours
        for each in course.statement.trades
    }
    for step, played in enumerate(course.steps):
        values = played.dispatch | {signal: each.item(step) for signal, each in settled.items()}
        for signal, value in values.items():
            amounts = ("", value) if signal.quantity == "energy" else (value, "")
            yield [times[step], *signal, *amounts]
