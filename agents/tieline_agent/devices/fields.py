"""The kinds of value that devices' keys take, read into MW, MWh, hours and currency."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from tieline_protocol.cluster.clock import DAY_MINUTES, Window
from tieline_protocol.documents.units import POWER, Dimension, Price
from tieline_protocol.errors import BadValueError

MONEY = Dimension("money", {"¤": 1.0}, "¤")
HOURLY_COST = Dimension("cost per hour", {"¤/h": 1.0}, "¤/h")
POWER_PRICE = Dimension(
    "price of power", {f"¤/{unit}": 1 / factor for unit, factor in POWER.factors.items()}, "¤/kW"
)
WHOLE_DAY = (0, DAY_MINUTES)


def _read_windows(given: object) -> object:
    if isinstance(given, bool):
        return [["00:00", "24:00"]] if given else []
    is_one = isinstance(given, list) and len(given) == 2 and not isinstance(given[0], list)
    return [given] if is_one else given


Money = Annotated[float, Field(ge=0), MONEY.validator(), MONEY.schema()]
HourlyCost = Annotated[float, Field(ge=0), HOURLY_COST.validator(), HOURLY_COST.schema()]
PowerPrice = Annotated[float, Field(ge=0), POWER_PRICE.validator(), POWER_PRICE.schema()]
Penalty = Annotated[Price, Field(ge=0)]
Efficiency = Annotated[float, Field(gt=0, le=1, strict=True)]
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
