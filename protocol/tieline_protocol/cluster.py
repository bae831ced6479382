"""The cluster file: everything that all parties know."""

import math
import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from tieline_protocol.documents import Section, read_document
from tieline_protocol.errors import BadValueError
from tieline_protocol.horizon import Horizon
from tieline_protocol.units import DURATION, Duration, Power, show_hours, whole_number_of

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


def _read_margin(text: object) -> float:
    hours = math.inf if text == "full" else DURATION.parse(text)
    if hours < 0:
        raise BadValueError(f"`{text}` is negative.", "Write `0 h` or more, or `full`.")
    return hours


MemberName = Annotated[str, AfterValidator(_check_member_name)]
Margin = Annotated[
    float,
    Field(allow_inf_nan=True),
    BeforeValidator(_read_margin),
    WithJsonSchema({"type": "string", "examples": ["0 h", "full"]}),
]


class Islanding(Section):
    probability: Annotated[float, Field(ge=0, lt=1, strict=True)]
    """Chance of an outage in the horizon, shared equally by the outage scenarios."""
    duration: Annotated[Duration, Field(gt=0)]
    """How long the utility is lost, a whole number of steps."""
    notice: Margin = 0.0
    """How long before the outage dispatch may leave the grid-connected plan, or `full`."""
    recovery: Margin = 3.0
    """How long after the outage dispatch must be back on that plan, or `full`."""


class TieLine(Section):
    between: tuple[str, str]
    """The two microgrids. Flow from the first to the second counts as positive."""
    capacity: Power
    """Most power in either direction."""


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
    """When the tie lines may carry power."""
    microgrids: Annotated[tuple[MemberName, ...], Field(min_length=1)]
    """The members' names, which are also their folders' names."""
    tie_lines: tuple[TieLine, ...] = ()
    """The lines between members."""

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
        return self

    @model_validator(mode="after")
    def _outages_fit_steps(self) -> Self:
        for key in ("duration", "notice", "recovery") if self.islanding else ():
            hours, step = getattr(self.islanding, key), self.horizon.step
            if math.isfinite(hours) and whole_number_of(step, hours) is None:
                raise BadValueError(
                    f"{show_hours(hours)} is not a whole number of steps ({show_hours(step)}).",
                    f"Write `{key}: {show_hours(math.ceil(hours / step) * step)}`.",
                    at=("islanding", key),
                )
        return self


def load_cluster(path: Path) -> Cluster:
    return read_document(path).parse(Cluster)
