"""One member's saved results, spread out over every scenario and step."""

from collections.abc import Iterable
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tieline.verify.findings import Inspector
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.buses import Bus
from tieline_protocol.storage.files import read_csv

Key = tuple[str, ...]
_SIGNAL = ("time", "kind", "device", "quantity", "power_mw", "energy_mwh")
_ALLOWANCE = ("least_import_mw", "most_import_mw", "price_per_mwh")


class Allowance(NamedTuple):
    """The part of a bus's limits that a member may use, by scenario and step."""

    least: Floats
    most: Floats
    price: Floats


class Saved:
    """A missing, repeated or stray row is a violation, and a missing value then counts as zero."""

    def __init__(self, folder: Path, member: str, inspect: Inspector) -> None:
        self._inspect, timeline = inspect, inspect.timeline
        steps, self.step_hours = np.arange(timeline.steps), timeline.step_hours

        def marks(spans: Iterable[range]) -> Flags:
            return np.array([(steps >= each.start) & (steps < each.stop) for each in spans])

        self.is_own = marks(each.window for each in timeline.scenarios)
        self.in_window = self.is_own & (np.arange(len(self.is_own)) > 0)[:, None]
        self.ends_window = np.diff(1 * self.in_window, append=0) < 0
        self.is_outage = marks(each.outage for each in timeline.scenarios)
        is_hit = [each.affected is None or member in each.affected for each in timeline.scenarios]
        self.is_islanded = self.is_outage & np.array(is_hit)[:, None]
        is_traded = timeline.exchange_always & (steps < timeline.kept_steps)
        self.may_exchange = self.is_outage | is_traded
        self.probability = np.array([each.probability for each in timeline.scenarios])
        self._steps = {timeline.time_of(step).timestamp(): step for step in range(timeline.steps)}
        self._tables: dict[Key, Floats] = {}
        normal = [["0", *row] for row in read_csv(folder / "schedule.csv", _SIGNAL)]
        outages = read_csv(folder / "dispatch.csv", ("scenario", *_SIGNAL))
        for scenario, stamp, kind, device, quantity, power, energy in normal + outages:
            self._put((kind, device, quantity), scenario, stamp, power + energy)
        columns = ("time", "kind", "device", "state", "is_on")
        for stamp, kind, device, state, is_on in read_csv(folder / "commitments.csv", columns):
            self._put((kind, device, state), "0", stamp, is_on)
        if (path := folder / "outage_commitments.csv").exists():
            for scenario, stamp, kind, device, state, is_on in read_csv(
                path, ("scenario", *columns)
            ):
                self._put((kind, device, f"{state} in outages"), scenario, stamp, is_on)
        columns = ("scenario", "time", "neighbour", "import_mw", "price_per_mwh")
        for scenario, stamp, name, power, price in read_csv(folder / "exchanges.csv", columns):
            self._put(("tie line", name, "import"), scenario, stamp, power)
            self._put(("tie line", name, "price"), scenario, stamp, price)
        if (path := folder / "allowance.csv").exists():
            for scenario, stamp, *cells in read_csv(path, ("scenario", "time", *_ALLOWANCE)):
                for column, cell in zip(_ALLOWANCE, cells, strict=True):
                    if cell:
                        self._put(("allowance", column), scenario, stamp, cell)
        self._unread = set(self._tables)
        self.taken: dict[Key, Floats] = {}
        """The devices' values and states that have been read, by scenario and step."""

    def values(self, *key: str) -> Floats:
        """By scenario and step. Outside its window a scenario follows scenario 0."""
        if key not in self.taken:
            table = self._take(key, self.is_own)
            self.taken[key] = np.where(self.is_own, table, table[0])
        return self.taken[key]

    def exchange(self, neighbour: str, quantity: str) -> Floats:
        table = self._take(("tie line", neighbour, quantity), self.is_own & self.may_exchange)
        return np.where(self.is_own, table, table[0])

    def allowance(self, bus: Bus) -> Allowance | None:
        """None if the bus has no limit. A side with no limit is infinite."""

        def column(name: str) -> Floats:
            table = self._take(("allowance", name), self.is_own)
            return np.where(self.is_own, table, table[0])

        if bus.import_limit is None and bus.export_limit is None:
            return None
        endless = np.full(self.is_own.shape, np.inf)
        least = -endless if bus.export_limit is None else column("least_import_mw")
        most = endless if bus.import_limit is None else column("most_import_mw")
        return Allowance(least, most, column("price_per_mwh"))

    def states(self, *key: str) -> Flags:
        """By step."""
        length = self._inspect.timeline.steps_per_period
        expected = np.zeros_like(self.is_own)
        expected[0, ::length] = True
        return np.repeat(self._flags(key, expected)[0, ::length], length)

    def outage_states(self, kind: str, device: str, state: str, planned: Flags) -> Flags:
        """By scenario and step, for a device with states of its own in the outages' windows."""
        key = kind, device, f"{state} in outages"
        is_on = np.where(self.in_window, self._flags(key, self.in_window), planned)
        self.taken[key] = is_on.astype(float)
        return is_on

    def report_unread(self) -> None:
        for key in sorted(self._unread):
            self._inspect.fail("files", f"{' '.join(key)} is not in the study.")

    def _flags(self, key: Key, expected: Flags) -> Flags:
        values = self._take(key, expected)
        if not np.isin(values[expected], (0, 1)).all():
            self._inspect.fail("files", f"{' '.join(key)} is neither 0 nor 1.")
        return values > 0.5

    def _take(self, key: Key, expected: Flags) -> Floats:
        self._unread.discard(key)
        table = self._tables.get(key, np.full(expected.shape, np.nan))
        wrong = (np.isnan(table) == expected).astype(float)
        self._inspect.at_most("files", f"{' '.join(key)} has a row too few or too many", wrong, 0)
        return np.nan_to_num(table)

    def _put(self, key: Key, scenario: str, stamp: str, text: str) -> None:
        if (table := self._tables.get(key)) is None:
            table = self._tables[key] = np.full(self.is_own.shape, np.nan)
        try:
            at, value = (int(scenario), self._steps[_instant(stamp)]), float(text)
            is_sound = at[0] >= 0 and table[at] != table[at] and abs(value) < np.inf
        except (ValueError, KeyError, IndexError):
            is_sound = False
        if is_sound:
            table[at] = value
        elif len(self._inspect.verdict.violations) < 50:
            cause = f"the row for {' '.join(key)} at {stamp} in scenario {scenario}"
            self._inspect.fail("files", f"{cause} is repeated, out of range or not a number.")


@cache
def _instant(stamp: str) -> float:
    return datetime.fromisoformat(stamp).timestamp()
