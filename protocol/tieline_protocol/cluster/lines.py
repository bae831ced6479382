"""The `tie_lines` section of the cluster file."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import POWER, Percentage, Price, read_fraction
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
        POWER.check_size(max(map(abs, values)), "")
    else:
        values = (POWER.parse(given),)
    if min(values) < 0:
        raise BadValueError("a capacity is negative.", "Write 0 or more.")
    return values


Capacity = Annotated[
    tuple[float, ...],
    PlainValidator(
        _read_capacity, json_schema_input_type=Annotated[str, POWER.schema()] | CapacityByStep
    ),
]


def check_spread(values: tuple[float, ...] | None, steps: int, at: tuple[str | int, ...]) -> None:
    if values and steps % len(values):
        raise BadValueError(
            f"{len(values)} values do not spread evenly over the horizon's {steps} steps.",
            f"Give {steps} values, or a number that divides {steps}.",
            at,
        )


_Fraction = Annotated[float, Field(ge=0, lt=1, strict=True)]
Fraction = Annotated[
    _Fraction, BeforeValidator(read_fraction, json_schema_input_type=_Fraction | Percentage)
]
"""Less than the whole, as `0.03` or `3 %`."""


class TieLine(Section):
    between: tuple[str, str]
    """The two microgrids. Flow from the first to the second counts as positive."""
    capacity: Capacity
    """Most power sent from the first to the second: an amount, or `{unit, values}`."""
    reverse_capacity: Capacity | None = None
    """Most power sent from the second to the first. Without it, `capacity`."""
    loss: Fraction = 0.0
    """Share of what is sent that does not arrive, such as `0.03` or `3 %`."""
    fee: Annotated[Price, Field(ge=0)] = 0.0
    """Paid by the receiver to a third party, on the energy that arrives."""
    contract_price: Price | None = None
    """A fixed price for the energy that arrives, in place of the negotiated settlement."""
