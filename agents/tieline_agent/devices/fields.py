"""The kinds of value that devices' keys take, read into MW, MWh, hours and currency."""

from typing import Annotated, TypeGuard

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema

from tieline_protocol.cluster.clock import DAY_MINUTES, Window, ends_of
from tieline_protocol.documents.error_texts import show_value
from tieline_protocol.documents.numbers import plain_number
from tieline_protocol.documents.units import (
    DURATION,
    ENERGY,
    PERCENTAGE,
    POWER,
    Dimension,
    Percentage,
    Price,
    is_percentage,
    read_fraction,
)
from tieline_protocol.errors import BadValueError

MONEY = Dimension("money", {"¤": 1.0}, "¤")
HOURLY_COST = Dimension("cost per hour", {"¤/h": 1.0}, "¤/h")
POWER_PRICE = Dimension(
    "price of power",
    {f"¤/{unit}{time}": 1 / f for time in ("", "/month") for unit, f in POWER.factors.items()},
    "¤/kW",
)
LOSS_RATE = Dimension("share per time", {"%/h": 0.01, "%/day": 0.01 / 24}, "%/h")
WHOLE_DAY = (0, DAY_MINUTES)


def listed_windows(given: object) -> list[object]:
    """One window or several, as a list of them."""
    if isinstance(given, list) and all(isinstance(each, list) or ends_of(each) for each in given):
        return given
    if (ends := ends_of(given)) and not any(isinstance(end, list) or ends_of(end) for end in ends):
        return [given]
    raise BadValueError(
        "this is neither a window nor a list of windows.",
        "Write two times, `[22:00, 06:00]`, or several pairs: `[[06:00, 09:00], [17:00, 21:00]]`.",
    )


def _read_windows(given: object) -> object:
    if isinstance(given, bool):
        return [["00:00", "24:00"]] if given else []
    return listed_windows(given)


def _is_bare(given: object) -> TypeGuard[float]:
    return isinstance(given, int | float) and not isinstance(given, bool) and abs(given) < 1e12


def _read_share(given: object) -> object:
    share = read_fraction(given)
    if is_percentage(given) and isinstance(share, float) and not 0 < share <= 1:
        raise BadValueError(f"`{given}` is out of range.", "It must be above 0 and at most 100 %.")
    return share


def _read_level(given: object, info: ValidationInfo) -> float:
    if (bare := plain_number(given)) and 0 < bare <= 100:
        share = bare * 100 if bare <= 1 else bare
        fix = f"Write the unit too: `{bare:g} kWh`, or `{share:g} %` of `capacity`."
        raise BadValueError(f"{given} has no unit.", fix)
    if not is_percentage(given):
        return ENERGY.parse(given)
    if not 0 <= (share := PERCENTAGE.parse(given)) <= 1:
        raise BadValueError(f"`{given}` is out of range.", "It must be from 0 to 100 %.")
    return share * float((info.data or {}).get("capacity", 0.0))


def _read_loss_rate(given: object) -> float:
    if _is_bare(given) and 0 < given < 1:
        fix = f"Write `{given * 100:g} %/h` or `{given * 100:g} %/day`, whichever you mean."
        raise BadValueError(f"{given} has no unit.", fix)
    return LOSS_RATE.parse(given)


def _read_delay(given: object) -> float:
    if _is_bare(given) and given:
        raise BadValueError(f"{given} has no unit.", f"Write `{given} s` or `{given} min`.")
    if isinstance(given, str) and ":" in given:
        fix = "Write how long it takes to start, such as `30 s`. `must_run` sets hours of the day."
        raise BadValueError(f"{show_value(given)} is no length of time.", fix)
    return DURATION.parse(given)


def refusing(shape: type, cause: str, fix: str) -> BeforeValidator:
    """For a form of value that belongs under a neighbouring key."""

    def read(given: object) -> object:
        if isinstance(given, shape):
            raise BadValueError(cause, fix)
        return given

    return BeforeValidator(read)


Level = Annotated[
    float,
    Field(ge=0),
    BeforeValidator(_read_level),
    WithJsonSchema({"type": "string", "title": "energy or %", "examples": ["1.5 kWh", "50 %"]}),
]
"""An energy, or a percentage of the `capacity` that is declared before it."""
LossRate = Annotated[float, Field(ge=0), BeforeValidator(_read_loss_rate), LOSS_RATE.schema()]
Delay = Annotated[float, Field(ge=0), BeforeValidator(_read_delay), DURATION.schema()]
Flag = Annotated[bool, Field(strict=True)]
Money = Annotated[float, Field(ge=0), MONEY.validator(), MONEY.schema()]
HourlyCost = Annotated[float, Field(ge=0), HOURLY_COST.validator(), HOURLY_COST.schema()]
PowerPrice = Annotated[float, Field(ge=0), POWER_PRICE.validator(), POWER_PRICE.schema()]
Penalty = Annotated[Price, Field(ge=0)]
_Fraction = Annotated[float, Field(gt=0, le=1, strict=True)]
Share = Annotated[
    _Fraction, BeforeValidator(_read_share, json_schema_input_type=_Fraction | Percentage)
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
