"""The `islanding` section of the cluster file: which utility outages to prepare for."""

import math
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from tieline_protocol.cluster.clock import MinuteOfDay
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import DURATION, Duration
from tieline_protocol.errors import BadValueError


def _read_margin(text: object) -> float:
    hours = math.inf if text == "full" else DURATION.parse(text)
    if hours < 0:
        raise BadValueError(f"`{text}` is negative.", "Write `0 h` or more, or `full`.")
    return hours


Margin = Annotated[
    float,
    Field(allow_inf_nan=True),
    BeforeValidator(_read_margin),
    WithJsonSchema({"type": "string", "title": "time", "examples": ["0 h", "full"]}),
]
Probability = Annotated[float, Field(ge=0, lt=1, strict=True)]


class Outage(Section):
    duration: Annotated[Duration, Field(gt=0)]
    """How long the utility is lost, a whole number of steps."""
    probability: Probability
    """Chance of such an outage in the horizon, shared equally by its start times."""


class Islanding(Section):
    probability: Probability | None = None
    """Chance of an outage in the horizon, shared equally by its start times."""
    duration: Annotated[Duration, Field(gt=0)] | None = None
    """How long the utility is lost, a whole number of steps."""
    durations: Annotated[tuple[Outage, ...], Field(min_length=1, max_length=32)] | None = None
    """Several kinds of outage, in place of `probability` and `duration`."""
    starts: Annotated[tuple[MinuteOfDay, ...], Field(min_length=1)] | None = None
    """Times of day at which an outage may start. Without it, at every step."""
    notice: Margin = 0.0
    """How long before the outage dispatch may leave the grid-connected plan, or `full`."""
    recovery: Margin = 3.0
    """How long after the outage dispatch must be back on that plan, or `full`."""

    @property
    def outages(self) -> list[tuple[float, float]]:
        """Hours and probability of each kind of outage that can happen."""
        kinds = [(each.duration, each.probability) for each in self.durations or ()]
        kinds = kinds or [(self.duration or 0.0, self.probability or 0.0)]
        return [(hours, chance) for hours, chance in kinds if chance > 0]

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        for key in ("probability", "duration"):
            if self.durations and getattr(self, key) is not None:
                raise BadValueError("`durations` is given too.", "Keep one of them.", (key,))
            if not self.durations and getattr(self, key) is None:
                raise BadValueError("this key is missing.", f"Add `{key}`.", (key,))
        if (total := sum(chance for _, chance in self.outages)) >= 1:
            fix = "Leave some chance for the day without an outage."
            raise BadValueError(f"the probabilities add up to {total:g}.", fix, ("durations",))
        return self
