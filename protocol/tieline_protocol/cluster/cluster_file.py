"""The cluster file: everything that all parties know."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tieline_protocol.cluster.buses import Bus, check_buses
from tieline_protocol.cluster.clock import DAY_MINUTES, minute_of, show_clock
from tieline_protocol.cluster.horizon import Horizon
from tieline_protocol.cluster.islanding import Islanding
from tieline_protocol.cluster.later import steps_later, turned
from tieline_protocol.cluster.lines import TieLine, check_spread
from tieline_protocol.documents.document import read_document
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import show_hours, whole_number_of
from tieline_protocol.errors import BadValueError

MAX_MEMBERS = 1000
MAX_LINES_A_MEMBER = 100
# Steps of all scenarios together: three times a day of 5-minute steps with full notice.
MAX_SLOTS = 250_000

# A member's name is also its folder's, beside these entries of a study or of its results.
_RESERVED_NAMES = {"coordinator", "keys", "cluster.yaml", "summary.json", "report.html"}
_FOLDER_NAME = re.compile(r'(?![.\- ])[^\x00-\x1f\x7f/\\:*?"<>|]{1,64}(?<![. ])')


def _check_member_name(name: str) -> str:
    if not _FOLDER_NAME.fullmatch(name) or name.casefold() in _RESERVED_NAMES:
        raise BadValueError(
            f"{name!r} cannot name a microgrid, because the name is also its folder's.",
            'Use up to 64 characters, none of /\\:*?"<>|, no leading dot or dash, '
            f"and none of: {', '.join(sorted(_RESERVED_NAMES))}.",
        )
    return name


MemberName = Annotated[str, AfterValidator(_check_member_name)]


class Cluster(Section):
    format: Literal[1]
    """Version of this file's format."""
    name: str
    """Name of the study."""
    currency: Annotated[str, Field(pattern=r"^[^\s\d/]{1,8}$")]
    """Currency of every price, such as `USD`."""
    horizon: Horizon
    """The hours to schedule."""
    islanding: Islanding | None = None
    """Utility outages to prepare for. Without it there are none."""
    exchange: Literal["islanded_only", "always"] = "islanded_only"
    """When the tie lines and buses may carry power between members."""
    microgrids: Annotated[tuple[MemberName, ...], Field(min_length=1, max_length=MAX_MEMBERS)]
    """The members' names, which are also their folders' names."""
    tie_lines: tuple[TieLine, ...] = ()
    """The lines between members."""
    buses: tuple[Bus, ...] = ()
    """Feeders that several members share, with their fees and limits."""

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        folded = [name.casefold() for name in self.microgrids]
        for index, name in enumerate(folded):
            if name in folded[:index]:
                raise BadValueError(
                    f"{self.microgrids[index]} is listed twice (capitals make no difference).",
                    "Give each microgrid its own name.",
                    at=("microgrids", index),
                )
        return self

    @model_validator(mode="after")
    def _lines_join_members(self) -> Self:
        pairs: set[frozenset[str]] = set()
        lines_at: Counter[str] = Counter()
        for index, line in enumerate(self.tie_lines):
            at = ("tie_lines", index, "between")
            for end in line.between:
                if end not in self.microgrids:
                    fix = f"Use one of: {', '.join(self.microgrids)}."
                    raise BadValueError(f"{end} is not in `microgrids`.", fix, at)
            pair = frozenset(line.between)
            if len(pair) == 1:
                raise BadValueError("both ends are the same.", "Name two microgrids.", at)
            if pair in pairs:
                fix = "Write one line with the sum of their capacities."
                raise BadValueError("an earlier line joins the same two microgrids.", fix, at)
            pairs.add(pair)
            lines_at.update(pair)
            if max(lines_at[end] for end in pair) > MAX_LINES_A_MEMBER:
                cause = f"a microgrid has more than {MAX_LINES_A_MEMBER} lines."
                raise BadValueError(cause, "Split the cluster.", at)
        return self

    @model_validator(mode="after")
    def _lines_fit(self) -> Self:
        steps = self.horizon.kept_steps
        for index, line in enumerate(self.tie_lines):
            for key in ("capacity", "reverse_capacity"):
                check_spread(getattr(line, key), steps, ("tie_lines", index, key))
            if self.has_contracts and line.contract_price is None:
                fix = "Give `contract_price` on every line, or on none."
                raise BadValueError("other lines have a contract price.", fix, ("tie_lines", index))
        return self

    @model_validator(mode="after")
    def _buses_fit(self) -> Self:
        check_buses(self.buses, self.microgrids, self.horizon.kept_steps)
        if self.buses and self.has_contracts:
            cause = "a cluster with buses settles at negotiated prices only."
            fix = "Remove `contract_price` from every line."
            raise BadValueError(cause, fix, ("tie_lines", 0, "contract_price"))
        return self

    @model_validator(mode="after")
    def _outages_fit_steps(self) -> Self:
        if (islanding := self.islanding) is None:
            return self
        times: dict[tuple[str | int, ...], float] = {
            ("durations", index, "duration"): each.duration
            for index, each in enumerate(islanding.durations or ())
        }
        given = {"duration", "notice", "recovery"} & islanding.model_fields_set
        times |= {(key,): getattr(islanding, key) or 0.0 for key in sorted(given)}
        step = self.horizon.step
        for keys, hours in times.items():
            if math.isfinite(hours) and whole_number_of(step, hours) is None:
                raise BadValueError(
                    f"{show_hours(hours)} is not a whole number of steps ({show_hours(step)}).",
                    f"Write `{keys[-1]}: {show_hours(math.ceil(hours / step) * step)}`.",
                    at=("islanding", *keys),
                )
        for index, minute in enumerate(islanding.starts or ()):
            if whole_number_of(step, (minute - minute_of(self.horizon.time_of(0))) / 60) is None:
                raise BadValueError(
                    f"no step of {show_hours(step)} begins at {show_clock(minute)}.",
                    "Move it to the start of a step.",
                    at=("islanding", "starts", index),
                )
        if not self.outage_starts:
            fix = "Give times of day that the horizon covers."
            raise BadValueError("none is within the horizon.", fix, ("islanding", "starts"))
        return self

    @model_validator(mode="after")
    def _outages_affect_members(self) -> Self:
        if (islanding := self.islanding) is None:
            return self
        lists = {
            ("durations", at): each.affects for at, each in enumerate(islanding.durations or ())
        }
        for keys, affects in [((), islanding.affects), *lists.items()]:
            for name in affects if isinstance(affects, tuple) else ():
                if name not in self.microgrids:
                    fix = f"Use one of: {', '.join(self.microgrids)}."
                    fix += " For one at a time, write `each` without brackets." * (name == "each")
                    at = ("islanding", *keys, "affects")
                    raise BadValueError(f"{name} is not in `microgrids`.", fix, at)
        return self

    @model_validator(mode="after")
    def _size_is_within_limit(self) -> Self:
        slots = steps = self.horizon.steps
        if self.islanding:
            margins = self.islanding.notice + self.islanding.recovery
            for hours, _, _ in self.islanding.kinds(self.microgrids):
                window = round(min((hours + margins) / self.horizon.step, steps))
                slots += len(self.outage_starts) * window
        if slots > MAX_SLOTS:
            raise BadValueError(
                f"the scenarios have about {slots:,} steps in all; the limit is {MAX_SLOTS:,}.",
                "Shorten `notice`, `recovery` or the horizon, choose `starts`, or lengthen `step`.",
                at=("islanding",),
            )
        return self

    def bus_of(self, member: str) -> Bus | None:
        return next((bus for bus in self.buses if member in bus.members), None)

    def links_of(self, member: str) -> list[str]:
        """The far end of each of the member's lines, and then its bus."""
        lines = [line.between for line in self.tie_lines if member in line.between]
        buses = [bus.name for bus in self.buses if member in bus.members]
        return [end for ends in lines for end in ends if end != member] + buses

    @property
    def has_contracts(self) -> bool:
        return any(line.contract_price is not None for line in self.tie_lines)

    @property
    def outage_starts(self) -> list[int]:
        """The steps at which an outage may begin."""
        steps = range(self.horizon.kept_steps)
        if self.islanding is None or self.islanding.starts is None:
            return list(steps)
        chosen = {minute % DAY_MINUTES for minute in self.islanding.starts}
        return [step for step in steps if minute_of(self.horizon.time_of(step)) in chosen]


@dataclass(frozen=True)
class Day:
    """What a command's flags put in place of the file's horizon. All parties must agree on it."""

    on: date | None = None
    """The horizon starts on this day, at the file's time of day unless it is a `datetime`."""
    look_ahead: float | None = None
    """In hours."""

    def __bool__(self) -> bool:
        return self.on is not None or self.look_ahead is not None


def load_cluster(path: Path, day: Day | None = None) -> Cluster:
    document = read_document(path, Cluster)
    context = {"currency": document.data.get("currency")} if isinstance(document.data, dict) else {}
    cluster = document.parse(Cluster, context)
    if not day:
        return cluster
    if day.look_ahead is not None:
        document.data["horizon"]["look_ahead"] = f"{day.look_ahead!r} h"
    if isinstance(day.on, datetime):
        offset = steps_later(cluster.horizon, day.on)
        document.data["horizon"]["start"] = day.on
        cluster = document.parse(Cluster, context)
        return cluster.model_copy(
            update=turned(cluster.horizon, cluster.tie_lines, cluster.buses, offset)
        )
    if day.on is not None:
        start = datetime.combine(day.on, cluster.horizon.time_of(0).time())
        document.data["horizon"]["start"] = start
    return document.parse(Cluster, context)
