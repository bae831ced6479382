"""The `tie_lines` section of the cluster file."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator

from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import POWER, Price
from tieline_protocol.errors import BadValueError


class CapacityByStep(Section):
    unit: str
    """Unit of every value."""
    values: Annotated[list[Annotated[float, Field(strict=True)]], Field(min_length=1)]
    """Values spread evenly over the horizon."""


def _read_capacity(given: Any) -> tuple[float, ...]:
    if isinstance(given, dict):
        series = CapacityByStep.model_validate(given)
        values = tuple(value * POWER.factor(series.unit, "") for value in series.values)
    else:
        values = (POWER.parse(given),)
    if min(values) < 0:
        raise BadValueError("a capacity is negative.", "Write 0 or more.")
    return values


Capacity = Annotated[
    tuple[float, ...], PlainValidator(_read_capacity, json_schema_input_type=str | CapacityByStep)
]


class TieLine(Section):
    between: tuple[str, str]
    """The two microgrids. Flow from the first to the second counts as positive."""
    capacity: Capacity
    """Most power from the first to the second: an amount, or `{unit, values}`."""
    reverse_capacity: Capacity | None = None
    """Most power from the second to the first. Without it, `capacity`."""
    contract_price: Price | None = None
    """A fixed price for energy on this line, in place of the negotiated settlement."""
