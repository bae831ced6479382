"""The `islanding` section of the cluster file: which utility outages to prepare for."""

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from tieline_protocol.cluster.clock import MinuteOfDay
from tieline_protocol.cluster.lines import Fraction
from tieline_protocol.documents.key_hints import fix_for_missing
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.spelling import folded
from tieline_protocol.documents.units import DURATION, Duration
from tieline_protocol.errors import BadValueError


def _read_margin(text: object) -> float:
    hours = math.inf if folded(text) == "full" else DURATION.parse(text)
    if hours < 0:
        raise BadValueError(f"`{text}` is negative.", "Write `0 h` or more, or `full`.")
    return hours


def _read_affects(given: object) -> tuple[str, ...] | Literal["each"]:
    if given == "each":
        return "each"
    if not isinstance(given, list) or not given or not all(isinstance(at, str) for at in given):
        raise BadValueError(
            "this is neither `each` nor a list of members' names.",
            "Write the names in brackets, `[A]` or `[A, B]`, or `each` for one at a time. For all "
            "at once, list them all or remove `affects`.",
        )
    return tuple(given)


Affects = Annotated[
    tuple[str, ...] | Literal["each"],
    PlainValidator(_read_affects, json_schema_input_type=list[str] | Literal["each"]),
]
Margin = Annotated[
    float,
    Field(allow_inf_nan=True),
    BeforeValidator(_read_margin),
    WithJsonSchema({"type": "string", "title": "time", "examples": ["0 h", "full"]}),
]


class Outage(Section):
    duration: Annotated[Duration, Field(gt=0)]
    """How long the utility is lost, a whole number of steps."""
    probability: Fraction
    """Chance of such an outage in the horizon, shared equally by its start times."""
    affects: Affects | None = None
    """The members that lose the utility in such an outage. Without it, as `islanding.affects`."""


class OutageKind(NamedTuple):
    hours: float
    probability: float
    affected: frozenset[str] | None
    """None is every member."""


class Islanding(Section):
    probability: Fraction | None = None
    """Chance of an outage in the horizon, shared equally by its start times."""
    duration: Annotated[Duration, Field(gt=0)] | None = None
    """How long the utility is lost, a whole number of steps."""
    durations: Annotated[tuple[Outage, ...], Field(min_length=1, max_length=32)] | None = None
    """Several kinds of outage, in place of `probability` and `duration`."""
    starts: Annotated[tuple[MinuteOfDay, ...], Field(min_length=1)] | None = None
    """Times of day at which an outage may start. Without it, at every step."""
    affects: Affects | None = None
    """The members that lose the utility, or `each` for one at a time, who then share the chance
    equally. Without it, all. The others may feed them through the lines."""
    notice: Margin = 0.0
    """How long before the outage dispatch may leave the grid-connected plan, or `full`."""
    recovery: Margin = 3.0
    """How long after the outage dispatch must be back on that plan, or `full`."""

    def kinds(self, members: tuple[str, ...]) -> list[OutageKind]:
        """Each kind of outage that can happen."""
        given = [(each.duration, each.probability, each.affects) for each in self.durations or ()]
        kinds = []
        for hours, chance, own in given or [(self.duration or 0.0, self.probability or 0.0, None)]:
            affects = own or self.affects or members
            for group in [(name,) for name in members] if affects == "each" else [affects]:
                share = chance / len(members) if affects == "each" else chance
                affected = None if set(group) == set(members) else frozenset(group)
                kinds.append(OutageKind(hours, share, affected))
        return [kind for kind in kinds if kind.probability > 0]

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        for key in ("probability", "duration"):
            if self.durations and getattr(self, key) is not None:
                raise BadValueError("`durations` is given too.", "Keep one of them.", (key,))
            if not self.durations and getattr(self, key) is None:
                fix = fix_for_missing(key, type(self), "")
                raise BadValueError("this key is missing.", fix, (key,))
        if (total := sum(each.probability for each in self.durations or ())) >= 1:
            fix = "Leave some chance for the day without an outage."
            raise BadValueError(f"the probabilities add up to {total:g}.", fix, ("durations",))
        return self
