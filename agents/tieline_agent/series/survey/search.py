"""Find each series in a file, by trying to read it and doing what each refusal says."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self
from zoneinfo import ZoneInfo

from tieline_agent.series.faults import FileFaultError
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.finding import open_table
from tieline_agent.series.survey.reading import Stamped, Unstamped, first_look, read_whole
from tieline_agent.series.survey.units import unit_of
from tieline_protocol.cluster.zones import packaged_zone

MOST_SERIES = 60
# Some seconds' work, for all series together and for one.
_MOST_VALUES, _MOST_OF_ONE = 1_000_000, 400_000
_CHOOSING = {"column", "where", "block", "sheet"}
# It stands in for an unknown zone: it is nobody's local time, is not UTC and never changes.
_NO_ZONE = "Etc/GMT+2"
# One zone for each way in which many clocks change.
_CHANGING_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago"),
)


@dataclass(frozen=True)
class Draft:
    keys: dict[str, Any]
    reasons: dict[str, str] = field(default_factory=dict)
    """By key, what in the file made it needed."""
    undecided: dict[str, list[Any]] = field(default_factory=dict)
    """By key, the values between which the file does not decide. `keys` has the first."""

    def adding(self, **keys: Any) -> Self:
        return replace(self, keys=self.keys | keys)


@dataclass(frozen=True)
class Finding:
    draft: Draft
    """It has no `unit` if the file states none."""
    read: Stamped | Unstamped | FileFaultError


@dataclass
class Search:
    path: Path
    zone: ZoneInfo | None
    """The horizon's, if it is known."""
    found: list[Finding] = field(default_factory=list)
    pending: deque[Draft] = field(default_factory=deque)
    changes_like: ZoneInfo | None = None
    """A zone whose clock changes explain the file's skipped and repeated hours."""
    _has_tried_zones: bool = False

    def run(self, given: dict[str, Any]) -> Self:
        """`given` are valid keys that the user knows already."""
        self.pending.append(Draft(given))
        while self.pending and len(self.found) < MOST_SERIES:
            draft = self.pending.popleft()
            try:
                self.found.append(self._finding(draft))
            except FileFaultError as fault:
                if following := _following(draft, fault):
                    self.pending.extendleft(reversed(following))
                else:
                    self.found.append(Finding(draft, fault))
        return self

    def _keys(self, draft: Draft, unit: str) -> FileSeries:
        keys = {"file": self.path.name, "unit": unit, **draft.keys}
        if keys.get("readings") == "cumulative":  # a wrong reading then shows as a gap
            keys.setdefault("gaps", "interpolate")
        return FileSeries.model_validate(keys)

    def _unit(self, draft: Draft) -> str | None:
        keys = self._keys(draft, "kW")
        unit: str | None = draft.keys.get("unit")
        return unit or unit_of(open_table(self.path, keys).keeping(keys.where), keys)

    def _finding(self, draft: Draft) -> Finding:
        if "column" not in draft.keys:
            rows = first_look(self.path, self._keys(draft, self._unit(draft) or "kW"), self._zone)
            if rows.keys.column and not rows.table.grid.standard:
                draft = draft.adding(column=rows.keys.column[0])
        if unit := self._unit(draft):
            return Finding(draft.adding(unit=unit), self._read(self._keys(draft, unit)))
        if draft.keys.get("readings") == "cumulative":
            return Finding(draft, self._read(self._keys(draft, "kWh")))
        if "readings" not in draft.keys:
            try:  # only as energy is it checked for being a running total
                self._read(self._keys(draft, "kWh"))
            except FileFaultError as fault:
                if fault.remedies:
                    raise
        return Finding(draft, self._read(self._keys(draft, "kW")))

    @property
    def _zone(self) -> ZoneInfo:
        return self.zone or self.changes_like or packaged_zone(_NO_ZONE)

    def _read(self, keys: FileSeries) -> Stamped | Unstamped:
        most = min(_MOST_VALUES // (len(self.found) + len(self.pending) + 1), _MOST_OF_ONE)
        best: Stamped | Unstamped | FileFaultError
        try:
            best = read_whole(self.path, keys, self._zone, most)
        except FileFaultError as fault:
            if fault.remedies:
                raise
            best = fault
        if not (self.zone or self._has_tried_zones) and _flaws(best):
            self._has_tried_zones = True
            for zone in map(packaged_zone, _CHANGING_ZONES):
                with suppress(FileFaultError):
                    if _flaws(other := read_whole(self.path, keys, zone, most)) < _flaws(best):
                        best, self.changes_like = other, zone
                if not _flaws(best):
                    break
        if isinstance(best, FileFaultError):
            raise best
        return best


def _flaws(read: Stamped | Unstamped | FileFaultError) -> float:
    """How much is amiss that another clock could mend."""
    if isinstance(read, Stamped) and read.is_on_horizons_clock:
        return read.figures.doubled + len(read.figures.gaps)
    return float("inf") if isinstance(read, FileFaultError) else 0


def _following(draft: Draft, fault: FileFaultError) -> list[Draft]:
    """A draft for each series that the fault tells apart, or one that has the missing key."""
    remedies = [each for each in fault.remedies if draft.keys | each != draft.keys]
    if not remedies or set(remedies[0]) <= _CHOOSING:
        return [draft.adding(**each) for each in remedies]
    first = remedies[0]
    if all(key in draft.keys for key in first):
        return []
    undecided = {key: [each[key] for each in remedies] for key in first if len(remedies) > 1}
    reasons = draft.reasons | {next(iter(first)): fault.cause}
    return [Draft(draft.keys | first, reasons, draft.undecided | undecided)]
