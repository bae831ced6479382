"""Amounts with units, such as `250 kW`, read into MW, MWh, hours and currency per MWh."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema

from tieline_protocol.errors import BadValueError

LARGEST = 1e15
_WATTS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
_WATT_HOURS = {f"{unit}h": factor for unit, factor in _WATTS.items()}
_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "day": 24.0, "days": 24.0}
_AMOUNT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*?)\s*")


@dataclass(frozen=True)
class Dimension:
    """A kind of amount and the units it may be written in. `¤` stands for the currency."""

    name: str
    factors: Mapping[str, float]
    usual_unit: str

    def units(self, currency: str) -> dict[str, float]:
        return {unit.replace("¤", currency): factor for unit, factor in self.factors.items()}

    def factor(self, unit: str, currency: str) -> float:
        """What one of `unit` is in this dimension's base unit."""
        units = self.units(currency)
        if unit not in units:
            priced = f" The cluster's currency is {currency}." if "¤" in self.usual_unit else ""
            raise BadValueError(
                f"`{unit}` is not a unit of {self.name}.{priced}",
                f"Use one of: {', '.join(units)}.",
            )
        return units[unit]

    def parse(self, text: object, currency: str = "") -> float:
        usual = self.usual_unit.replace("¤", currency)
        if isinstance(text, int | float) and not isinstance(text, bool):
            raise BadValueError(f"{text} has no unit.", f"Write the unit too: `{text} {usual}`.")
        match = _AMOUNT.fullmatch(text) if isinstance(text, str) else None
        if match is None or not math.isfinite(float(match[1])):
            raise BadValueError(
                f"`{text}` is not an amount of {self.name}.",
                f"Write a number with a decimal point, then its unit: `1.5 {usual}`.",
            )
        return float(match[1]) * self.factor(match[2], currency)

    def validator(self) -> BeforeValidator:
        def read(text: object, info: ValidationInfo) -> float:
            return self.parse(text, currency_of(info))

        return BeforeValidator(read)

    def schema(self) -> WithJsonSchema:
        example = f"1.5 {self.usual_unit.replace('¤', 'USD')}"
        return WithJsonSchema({"type": "string", "title": self.name, "examples": [example]})


def currency_of(info: ValidationInfo) -> str:
    context: Mapping[str, Any] = info.context or {}
    return str(context.get("currency", ""))


POWER = Dimension("power", _WATTS, "kW")
ENERGY = Dimension("energy", _WATT_HOURS, "kWh")
DURATION = Dimension("time", _HOURS, "h")
PRICE = Dimension("price", {f"¤/{unit}": 1 / f for unit, f in _WATT_HOURS.items()}, "¤/kWh")
RAMP = Dimension(
    "ramp rate",
    {f"{power}/{time}": f / _HOURS[time] for power, f in _WATTS.items() for time in ("h", "min")},
    "kW/h",
)

Power = Annotated[float, Field(ge=0), POWER.validator(), POWER.schema()]
Energy = Annotated[float, Field(ge=0), ENERGY.validator(), ENERGY.schema()]
Duration = Annotated[float, Field(ge=0), DURATION.validator(), DURATION.schema()]
Price = Annotated[float, PRICE.validator(), PRICE.schema()]
Ramp = Annotated[float, Field(gt=0), RAMP.validator(), RAMP.schema()]


def whole_number_of(part: float, total: float) -> int | None:
    """How many times `part` fits in `total`, or None if it does not fit exactly."""
    count = round(total / part)
    return count if math.isclose(count * part, total, rel_tol=1e-9, abs_tol=1e-9) else None


def show_hours(hours: float) -> str:
    return f"{hours:g} h" if float(hours).is_integer() else f"{hours * 60:g} min"
