"""Tell the four ways to write a series apart: constant, inline, time of use and file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.inline import InlineSeries
from tieline_agent.series.scaled import ScaledSeries
from tieline_agent.series.time_of_use import TimeOfUseSeries
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import ENERGY, POWER, PRICE, Dimension
from tieline_protocol.errors import BadValueError

_POWER_OR_ENERGY = Dimension("power or energy", {**POWER.factors, **ENERGY.factors}, "kW")


def timeline_of(info: ValidationInfo) -> Timeline:
    assert info.context is not None
    timeline: Timeline = info.context["timeline"]
    return timeline


def factor_of(unit: str, dimension: Dimension, currency: str, *, per_row: bool = True) -> float:
    """A row of a power series may give its energy."""
    try:
        return (_POWER_OR_ENERGY if per_row and dimension is POWER else dimension).factor(
            unit, currency
        )
    except BadValueError as error:
        raise BadValueError(error.cause, error.fix, at=("unit",)) from None


def added_to(keys: ScaledSeries, dimension: Dimension, currency: str) -> float:
    """Nothing is a negative zero, which leaves every value as it is, bit for bit."""
    try:
        return -0.0 if keys.add is None else dimension.parse(keys.add, currency)
    except BadValueError as error:
        raise BadValueError(error.cause, error.fix, at=("add",)) from None


def _read_mapping(
    given: dict[str, Any], dimension: Dimension, context: Mapping[str, Any]
) -> Floats:
    timeline, currency = context["timeline"], context.get("currency", "")
    if "file" in given or "column" in given:
        from tieline_agent.series.files import read_file  # only file series pay for the readers

        keys = FileSeries.model_validate(given)
        factor = factor_of(keys.unit, dimension, currency)
        folder, largest = Path(context["folder"]), dimension.largest / factor
        values = read_file(folder, keys, timeline, dimension is POWER, largest)
        return values * factor + added_to(keys, dimension, currency)
    if "time_of_use" in given or "otherwise" in given:
        table = TimeOfUseSeries.model_validate(given)
        values = table.per_step(timeline) * factor_of(
            table.unit, dimension, currency, per_row=False
        )
        return values * table.scale + added_to(table, dimension, currency)
    inline = InlineSeries.model_validate(given)
    values = inline.per_step(timeline) * factor_of(inline.unit, dimension, currency)
    return values * inline.scale + added_to(inline, dimension, currency)


def read_series(given: Any, dimension: Dimension, context: Mapping[str, Any]) -> Floats:
    """`context` has the `timeline`, the `currency` and the site's `folder`."""
    currency = context.get("currency", "")
    if isinstance(given, list):
        unit = dimension.usual_unit.replace("¤", currency)
        fix = f"Write `{{unit: {unit}, values: [...]}}`, with the unit that the numbers are in."
        raise BadValueError("the list has no unit.", fix)
    if not isinstance(given, dict):
        return np.full(context["timeline"].steps, dimension.parse(given, currency))
    with np.errstate(over="ignore", invalid="ignore"):
        values = _read_mapping(given, dimension, context)
    dimension.check_size(np.abs(values).max(), currency)
    return values


def _read(given: Any, dimension: Dimension, info: ValidationInfo) -> Floats:
    """A site that runs live reads its series itself, for one horizon after another."""
    assert info.context is not None
    own = info.context.get("read_series")
    return own(given, dimension) if own else read_series(given, dimension, info.context)


def _read_power(given: Any, info: ValidationInfo) -> Floats:
    values = _read(given, POWER, info)
    if values.min() < 0:
        when = timeline_of(info).time_of(int(values.argmin()))
        raise BadValueError(
            f"power is negative at {when:%Y-%m-%d %H:%M}.",
            "Give load and generation as separate series, each zero or more.",
        )
    return values


def _read_limit(given: Any, info: ValidationInfo) -> Floats | float:
    if isinstance(given, dict | list):
        limit: Floats | float = _read(given, POWER, info)
    else:
        limit = POWER.parse(given)
    if np.min(limit) < 0:
        raise BadValueError("the limit is negative.", "Write 0 or more, for exports too.")
    return limit


def _read_price(given: Any, info: ValidationInfo) -> Floats:
    return _read(given, PRICE, info)


_Mapping = InlineSeries | TimeOfUseSeries | FileSeries
_PowerInput = Annotated[str, POWER.schema()] | _Mapping
_PriceInput = Annotated[str, PRICE.schema()] | _Mapping

PowerSeries = Annotated[Floats, PlainValidator(_read_power, json_schema_input_type=_PowerInput)]
"""MW in each step."""
PowerLimit = Annotated[
    Floats | float, PlainValidator(_read_limit, json_schema_input_type=_PowerInput)
]
"""MW in each step, or one amount for all."""
PriceSeries = Annotated[Floats, PlainValidator(_read_price, json_schema_input_type=_PriceInput)]
"""Currency per MWh in each step."""
