"""Tell the four ways to write a series apart: constant, inline, time of use and file."""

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
from tieline_protocol.documents.units import ENERGY, POWER, PRICE, Dimension, currency_of
from tieline_protocol.errors import BadValueError

_POWER_OR_ENERGY = Dimension("power or energy", {**POWER.factors, **ENERGY.factors}, "kW")


def timeline_of(info: ValidationInfo) -> Timeline:
    assert info.context is not None
    timeline: Timeline = info.context["timeline"]
    return timeline


def _factor(dimension: Dimension, unit: str, info: ValidationInfo) -> float:
    try:
        return dimension.factor(unit, currency_of(info))
    except BadValueError as error:
        raise BadValueError(error.cause, error.fix, at=("unit",)) from None


def _added(keys: ScaledSeries, dimension: Dimension, info: ValidationInfo) -> float:
    """Nothing is a negative zero, which leaves every value as it is, bit for bit."""
    try:
        return -0.0 if keys.add is None else dimension.parse(keys.add, currency_of(info))
    except BadValueError as error:
        raise BadValueError(error.cause, error.fix, at=("add",)) from None


def _read_mapping(given: dict[str, Any], dimension: Dimension, info: ValidationInfo) -> Floats:
    timeline = timeline_of(info)
    per_row = _POWER_OR_ENERGY if dimension is POWER else dimension
    if "file" in given or "column" in given:
        from tieline_agent.series.files import read_file  # only file series pay for the readers

        assert info.context is not None
        keys = FileSeries.model_validate(given)
        factor = _factor(per_row, keys.unit, info)
        folder, largest = Path(info.context["folder"]), dimension.largest / factor
        return read_file(folder, keys, timeline, dimension is POWER, largest) * factor + _added(
            keys, dimension, info
        )
    if "time_of_use" in given or "otherwise" in given:
        table = TimeOfUseSeries.model_validate(given)
        return table.per_step(timeline) * _factor(
            dimension, table.unit, info
        ) * table.scale + _added(table, dimension, info)
    inline = InlineSeries.model_validate(given)
    return inline.per_step(timeline) * _factor(per_row, inline.unit, info) * inline.scale + _added(
        inline, dimension, info
    )


def _read(given: Any, dimension: Dimension, info: ValidationInfo) -> Floats:
    if isinstance(given, list):
        unit = dimension.usual_unit.replace("¤", currency_of(info))
        raise BadValueError("the list has no unit.", f"Write `{{unit: {unit}, values: [...]}}`.")
    if not isinstance(given, dict):
        return np.full(timeline_of(info).steps, dimension.parse(given, currency_of(info)))
    with np.errstate(over="ignore", invalid="ignore"):
        values = _read_mapping(given, dimension, info)
    dimension.check_size(np.abs(values).max(), currency_of(info))
    return values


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
