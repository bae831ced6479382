"""The kinds of value that devices' keys take, read into MW, MWh, hours and currency."""

from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema

from tieline_protocol.cluster.clock import DAY_MINUTES, Window
from tieline_protocol.documents.units import ENERGY, PERCENTAGE, POWER, Dimension, Price
from tieline_protocol.errors import BadValueError

MONEY = Dimension("money", {"¤": 1.0}, "¤")
HOURLY_COST = Dimension("cost per hour", {"¤/h": 1.0}, "¤/h")
POWER_PRICE = Dimension(
    "price of power", {f"¤/{unit}": 1 / factor for unit, factor in POWER.factors.items()}, "¤/kW"
)
LOSS_RATE = Dimension("share per time", {"%/h": 0.01, "%/day": 0.01 / 24}, "%/h")
WHOLE_DAY = (0, DAY_MINUTES)


def _read_windows(given: object) -> object:
    if isinstance(given, bool):
        return [["00:00", "24:00"]] if given else []
    is_one = isinstance(given, list) and len(given) == 2 and not isinstance(given[0], list)
    return [given] if is_one else given


def _is_percentage(given: object) -> bool:
    return isinstance(given, str) and given.rstrip().endswith("%")


def _read_share(given: object) -> object:
    if not _is_percentage(given):
        return given
    if not 0 < (share := PERCENTAGE.parse(given)) <= 1:
        raise BadValueError(f"`{given}` is out of range.", "It must be above 0 and at most 100 %.")
    return share


def _read_level(given: object, info: ValidationInfo) -> float:
    if not _is_percentage(given):
        return ENERGY.parse(given)
    return PERCENTAGE.parse(given) * float((info.data or {}).get("capacity", 0.0))


Level = Annotated[
    float,
    Field(ge=0),
    BeforeValidator(_read_level),
    WithJsonSchema({"type": "string", "title": "energy or %", "examples": ["1.5 kWh", "50 %"]}),
]
"""An energy, or a percentage of the `capacity` that is declared before it."""
LossRate = Annotated[float, Field(ge=0), LOSS_RATE.validator(), LOSS_RATE.schema()]
Flag = Annotated[bool, Field(strict=True)]
Money = Annotated[float, Field(ge=0), MONEY.validator(), MONEY.schema()]
HourlyCost = Annotated[float, Field(ge=0), HOURLY_COST.validator(), HOURLY_COST.schema()]
PowerPrice = Annotated[float, Field(ge=0), POWER_PRICE.validator(), POWER_PRICE.schema()]
Penalty = Annotated[Price, Field(ge=0)]
_Fraction = Annotated[float, Field(gt=0, le=1, strict=True)]
_Percentage = Annotated[str, PERCENTAGE.schema()]
Share = Annotated[
    _Fraction, BeforeValidator(_read_share, json_schema_input_type=_Fraction | _Percentage)
]
Efficiency = Share
Name = Annotated[str, Field(min_length=1, max_length=200)]
Windows = Annotated[
    tuple[Window, ...],
    BeforeValidator(_read_windows, json_schema_input_type=bool | Window | list[Window]),
]


def first_given(*values: float | None) -> float:
    for value in values:
        if value is not None:
            return value
    raise BadValueError("a limit or a cost is missing.")
