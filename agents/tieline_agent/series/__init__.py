"""A series in a microgrid file, read into one value per step."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo

from tieline_protocol.arrays import Floats
from tieline_protocol.documents import Section
from tieline_protocol.errors import BadValueError
from tieline_protocol.timeline import Timeline
from tieline_protocol.units import POWER, PRICE, Dimension, currency_of


class InlineSeries(Section):
    unit: str
    """Unit of every value."""
    values: Annotated[list[Annotated[float, Field(strict=True)]], Field(min_length=1)]
    """Values spread evenly over the horizon."""


def timeline_of(info: ValidationInfo) -> Timeline:
    assert info.context is not None
    timeline: Timeline = info.context["timeline"]
    return timeline


def _spread(values: Floats, steps: int) -> Floats:
    if steps % len(values) == 0:
        return np.repeat(values, steps // len(values))
    if len(values) % steps == 0:
        means: Floats = values.reshape(steps, -1).mean(axis=1)
        return means
    raise BadValueError(
        f"{len(values)} values do not spread evenly over the horizon's {steps} steps.",
        f"Give {steps} values, or a number that divides {steps} or is a multiple of it.",
        at=("values",),
    )


def _read(given: Any, dimension: Dimension, info: ValidationInfo) -> Floats:
    steps, currency = timeline_of(info).steps, currency_of(info)
    if not isinstance(given, dict):
        return np.full(steps, dimension.parse(given, currency))
    inline = InlineSeries.model_validate(given)
    return _spread(np.array(inline.values), steps) * dimension.factor(inline.unit, currency)


def _read_power(given: Any, info: ValidationInfo) -> Floats:
    values = _read(given, POWER, info)
    if values.min() < 0:
        when = timeline_of(info).time_of(int(values.argmin()))
        raise BadValueError(
            f"power is negative at {when:%Y-%m-%d %H:%M}.",
            "Give load and generation as separate series, each zero or more.",
        )
    return values


def _read_price(given: Any, info: ValidationInfo) -> Floats:
    return _read(given, PRICE, info)


PowerSeries = Annotated[Floats, PlainValidator(_read_power)]
PriceSeries = Annotated[Floats, PlainValidator(_read_price)]
