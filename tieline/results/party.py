"""Read a party's result folder."""

import csv
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter, methodcaller
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from tieline.results.clock import Clock
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, read_json

Signal: TypeAlias = tuple[str, str, str]
"""Kind, device and quantity. A line is ("neighbour", NAME, "import")."""
Slot: TypeAlias = tuple[int, int]
"""Scenario and step."""

_DISPATCH = ("time", "kind", "device", "quantity", "power_mw", "energy_mwh")


@contextmanager
def readable(folder: Path) -> Iterator[None]:
    """Turns what missing or edited result files cause into an error for the user."""
    fix = "Give the folder that a finished run wrote with --out, with its files unchanged."
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(Problem(str(error.filename), "this file is missing.", fix)) from error
    except (LookupError, ValueError, TypeError, csv.Error) as error:
        cause = f"these results are incomplete or damaged ({type(error).__name__}: {error})."
        raise InputError(Problem(str(folder), cause, fix)) from error


def rows(path: Path, columns: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Streamed, since a dispatch can be far larger than what a page shows of it."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(file)
        pick = itemgetter(*map(next(reader, []).index, columns))
        yield from map(pick, filter(None, reader))


def header(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return next(csv.reader(file), [])


def text(cell: str) -> str:
    """A name as it was before it was guarded against spreadsheets."""
    return cell.removeprefix("'")


@dataclass(frozen=True)
class Scenario:
    number: int
    probability: float
    outage: range
    window: range
    affected: tuple[str, ...] = ()
    """The members that lose the utility. Empty is all of them."""


def read_scenarios(folder: Path, clock: Clock) -> list[Scenario]:
    def steps(start: str, end: str) -> range:
        return range(clock.step_of[start], clock.step_of[end]) if start else range(0)

    def names(cell: str = "") -> tuple[str, ...]:
        return tuple(text(cell).split("|")) if cell else ()

    spans = ("outage_start", "outage_end", "window_start", "window_end")
    path = folder / "scenarios.csv"
    newer = ["affects"] if "affects" in header(path) else []  # the first release has none
    return [
        Scenario(int(row[0]), float(row[1]), steps(*row[2:4]), steps(*row[4:6]), names(*row[6:]))
        for row in rows(path, ("scenario", "probability", *spans, *newer))
    ]


class Allowance(NamedTuple):
    """A member's part of its bus's limits. A table is empty where there is no such limit."""

    price: dict[Slot, float]
    most_import: dict[Slot, float]
    most_export: dict[Slot, float]


def read_allowance(folder: Path, bus: Mapping[str, Any] | None, clock: Clock) -> Allowance:
    """`bus` is that key of the member's summary."""
    found = Allowance({}, {}, {})
    if bus and (bus["import_limit_mw"] or bus["export_limit_mw"]):
        columns = ("scenario", "time", "price_per_mwh", "most_import_mw", "least_import_mw")
        for scenario, stamp, *cells in rows(folder / "allowance.csv", columns):
            for table, sign, cell in zip(found, (1, 1, -1), cells, strict=True):
                if cell:
                    table[int(scenario), clock.step_of[stamp]] = sign * float(cell)
    return found


class Stay(NamedTuple):
    steps: range
    """From a vehicle's arrival to its departure, either of which may lie outside the plan."""
    initial_mwh: float


class Owner:
    """One microgrid's results."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary: dict[str, Any] = read_json(folder / SUMMARY_FILE)
        self.name: str = self.summary["name"]
        self.clock = Clock(self.summary["horizon"])
        _, *self.outages = read_scenarios(folder, self.clock)
        self._imports: dict[Slot, dict[Signal, float]] = defaultdict(dict)
        columns = ("scenario", "time", "neighbour", "import_mw")
        for scenario, stamp, name, power in rows(folder / "exchanges.csv", columns):
            slot = int(scenario), self.clock.step_of[stamp]
            self._imports[slot]["neighbour", text(name), "import"] = float(power)
        self.plan = [self._lines_at((0, step)) for step in range(self.clock.steps)]
        """The day without an outage: MW, or MWh stored, in each step."""
        for stamp, kind, device, quantity, power, energy in rows(
            folder / "schedule.csv", _DISPATCH
        ):
            step = self.clock.step_of[stamp]
            self.plan[step][kind, text(device), quantity] = float(power or energy)

    def hours_of(self, scenario: Scenario) -> float:
        """The duration in the cluster file, which the horizon's end may cut short."""
        kinds: list[float] = self.summary["outage_hours"]
        return kinds[(scenario.number - 1) * len(kinds) // len(self.outages)]

    def is_hit(self, scenario: Scenario) -> bool:
        """Whether this owner loses the utility in it."""
        return not scenario.affected or self.name in scenario.affected

    def devices(self, key: str) -> dict[str, dict[str, Any]]:
        """What the summary tells of one kind, by name. The first release told only of stores."""
        return dict(self.summary.get(key, {}))

    @cached_property
    def allowance(self) -> Allowance:
        return read_allowance(self.folder, self.summary.get("bus"), self.clock)

    @cached_property
    def self_starting(self) -> list[str]:
        units = self.devices("generators")
        return [name for name in units if units[name]["start_hours"] is not None]

    @cached_property
    def stays(self) -> dict[str, list[Stay]]:
        """By vehicle."""
        at = self.clock.step_at
        return {
            name: [
                Stay(range(at(each["arrival"]), at(each["departure"])), each["initial_mwh"])
                for each in car["stays"]
            ]
            for name, car in self.devices("vehicles").items()
        }

    def stay_at(self, vehicle: str, step: int) -> Stay | None:
        return next((stay for stay in self.stays[vehicle] if step in stay.steps), None)

    def was_on(self, unit: str, scenario: Scenario, step: int) -> bool:
        """Whether a unit that starts by itself is on in the step before this one."""
        if step == 0:
            return bool(self.summary["generators"][unit]["is_initially_on"])
        return self.is_on(unit, scenario, step - 1)

    def is_on(self, unit: str, scenario: Scenario, step: int) -> bool:
        if step in scenario.window:
            return self._outage_states[unit, scenario.number, step]
        planned = self._planned_states["generator", unit, "on"]
        return planned[step * len(planned) // self.clock.steps]

    @cached_property
    def _planned_states(self) -> dict[Signal, list[bool]]:
        return dict(self.commitments())

    @cached_property
    def _outage_states(self) -> dict[tuple[str, int, int], bool]:
        columns = ("device", "scenario", "time", "is_on")
        return {
            (text(unit), int(scenario), self.clock.step_of[stamp]): is_on == "1"
            for unit, scenario, stamp, is_on in rows(
                self.folder / "outage_commitments.csv", columns
            )
        }

    def dispatch(self, slots: Collection[Slot]) -> dict[Slot, dict[Signal, float]]:
        """What runs in these steps of the outage scenarios."""
        found = {slot: self._lines_at(slot) for slot in sorted(slots)}
        count = sum(kind != "neighbour" for kind, _, _ in self.plan[0])
        with (self.folder / "dispatch.csv").open(encoding="utf-8-sig", newline="") as file:
            pick = itemgetter(*map(next(csv.reader(file), []).index, _DISPATCH[1:]))
            for (number, step), values in found.items():
                # A slot's rows stand together and in order, so the rest need not be parsed.
                heads = tuple(f"{number},{stamp}," for stamp in self.clock.stamps[step])
                start = methodcaller("startswith", heads)
                lines = chain(islice(filter(start, file), 1), file)
                for row in islice(csv.reader(lines), count):
                    kind, device, quantity, power, energy = pick(row)
                    values[kind, text(device), quantity] = float(power or energy)
                if values.keys() != self.plan[0].keys():
                    raise LookupError(f"dispatch.csv lacks rows of scenario {number}")
        return found

    def commitments(self) -> dict[Signal, list[bool]]:
        states: dict[Signal, list[bool]] = defaultdict(list)
        columns = ("kind", "device", "state", "is_on")
        for kind, device, state, is_on in rows(self.folder / "commitments.csv", columns):
            states[kind, text(device), state].append(is_on == "1")
        return states

    def _lines_at(self, slot: Slot) -> dict[Signal, float]:
        idle = {("neighbour", name, "import"): 0.0 for name in self.summary["statement"]["lines"]}
        return idle | self._imports.get(slot, {})
