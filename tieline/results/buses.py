"""Read what happened on each bus: from its members' folders, or from the coordinator's sums."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tieline.results.clock import Clock
from tieline.results.party import Slot, read_allowance, rows, text
from tieline_protocol.storage.files import SUMMARY_FILE, read_json

_PUBLIC = (
    "price_per_mwh",
    "limit_price_per_mwh",
    "utility_import_mw",
    "import_limit_mw",
    "export_limit_mw",
)


@dataclass
class SavedBus:
    """Powers are in MW. A table lacks the slots in which it has no value."""

    name: str
    members: Sequence[str]
    price: Mapping[Slot, float]
    limit_price: Mapping[Slot, float]
    utility_import: Mapping[Slot, float]
    """Net, and summed over the members."""
    import_limit: Mapping[Slot, float]
    export_limit: Mapping[Slot, float]
    taken: Mapping[str, Mapping[Slot, float]] = field(default_factory=dict)
    """By member. The coordinator does not know it."""


def public_buses(folder: Path, summary: Mapping[str, Any], clock: Clock) -> list[SavedBus]:
    members = summary.get("buses") or {}
    tables: dict[str, list[dict[Slot, float]]] = {name: [{} for _ in _PUBLIC] for name in members}
    columns = ("scenario", "time", "bus", *_PUBLIC)
    for scenario, stamp, name, *cells in rows(folder / "buses.csv", columns) if members else ():
        for table, cell in zip(tables[text(name)], cells, strict=True):
            if cell:
                table[int(scenario), clock.step_of[stamp]] = float(cell)
    return [
        SavedBus(name, members[name], price, limit_price, bought, into, out)
        for name, (price, limit_price, bought, into, out) in tables.items()
    ]


def members_buses(folder: Path, members: Iterable[str], clock: Clock) -> list[SavedBus]:
    summaries = (read_json(folder / name / SUMMARY_FILE) for name in members)
    buses = {bus["name"]: bus for each in summaries if (bus := each.get("bus"))}
    return [_summed(folder, bus, clock) for bus in buses.values()]


def own_bus(folder: Path, name: str, bus: Mapping[str, Any], clock: Clock) -> SavedBus:
    """One member's part of a bus. The limits are its allowance."""
    taken, price = {}, {}
    columns = ("scenario", "time", "neighbour", "import_mw", "price_per_mwh")
    for scenario, stamp, cell, power, per_mwh in rows(folder / "exchanges.csv", columns):
        if text(cell) == bus["name"]:
            slot = int(scenario), clock.step_of[stamp]
            taken[slot], price[slot] = float(power), float(per_mwh)
    bought = dict(_utility_imports(folder, clock))
    limit_price, into, out = read_allowance(folder, bus, clock)
    return SavedBus(bus["name"], [name], price, limit_price, bought, into, out, {name: taken})


def _summed(folder: Path, bus: Mapping[str, Any], clock: Clock) -> SavedBus:
    parts = [own_bus(folder / name, name, bus, clock) for name in bus["members"]]
    total: dict[Slot, float] = defaultdict(float)
    for part in parts:
        for slot, power in part.utility_import.items():
            total[slot] += power
    # A member that was left out holds no prices.
    priced = max(parts, key=lambda part: any(part.price.values()) or any(part.limit_price.values()))
    into, out = (
        {slot: bus[key][slot[1]] for slot in priced.limit_price} if bus[key] else {}
        for key in ("import_limit_mw", "export_limit_mw")
    )
    taken = {name: own for part in parts for name, own in part.taken.items()}
    prices = priced.price, priced.limit_price
    return SavedBus(bus["name"], bus["members"], *prices, dict(total), into, out, taken)


def _utility_imports(folder: Path, clock: Clock) -> Iterator[tuple[Slot, float]]:
    columns = ("time", "kind", "power_mw")
    for stamp, kind, power in rows(folder / "schedule.csv", columns):
        if kind == "utility":
            yield (0, clock.step_of[stamp]), float(power)
    for scenario, stamp, kind, power in rows(folder / "dispatch.csv", ("scenario", *columns)):
        if kind == "utility":
            yield (int(scenario), clock.step_of[stamp]), float(power)
