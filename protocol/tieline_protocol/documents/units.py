"""Amounts with units, such as `250 kW`, read into MW, MWh, hours and currency per MWh."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema

from tieline_protocol.documents.error_texts import show_value
from tieline_protocol.errors import BadValueError

_WATTS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
_WATT_HOURS = {f"{unit}h": factor for unit, factor in _WATTS.items()}
_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "day": 24.0, "days": 24.0}
# An exponent never starts a unit. A possessive `?+` would say so too, but Python 3.11.2 has a
# fault in it that takes the E from `0.18EUR/kWh`.
_EXPONENT = r"[eE][-+]?\d+"
_AMOUNT = re.compile(rf"([-+]?(?:\d+\.?\d*|\.\d+)(?:{_EXPONENT}|(?!{_EXPONENT})))\s*([^\d\s.,].*)?")
_LONGEST_TEXT = 100


@dataclass(frozen=True)
class Dimension:
    """A kind of amount and the units it may be written in. `¤` stands for the currency."""

    name: str
    factors: Mapping[str, float]
    usual_unit: str
    largest: float = 1e12
    """In the base unit. More is a slip, and past what the solver's arithmetic can carry."""

    def units(self, currency: str) -> dict[str, float]:
        return {unit.replace("¤", currency): factor for unit, factor in self.factors.items()}

    def factor(self, unit: str, currency: str) -> float:
        """What one of `unit` is in this dimension's base unit."""
        units = self.units(currency)
        unit = re.sub(r" ?/ ?", "/", unit)
        if unit not in units:
            # Capitals are not forgiven, because a milliwatt is not a megawatt.
            meant = [f"Did you mean `{each}`? " for each in units if each.lower() == unit.lower()]
            priced = f" The cluster's currency is {currency}." if "¤" in self.usual_unit else ""
            raise BadValueError(
                f"{show_value(unit)} is not a unit of {self.name}.{priced}",
                f"{''.join(meant)}Use one of: {', '.join(units)}.",
            )
        return units[unit]

    def parse(self, text: object, currency: str = "") -> float:
        usual = self.usual_unit.replace("¤", currency)
        written = str(text).strip().replace("−", "-") if isinstance(text, str | int | float) else ""
        match = _AMOUNT.fullmatch(written) if len(written) <= _LONGEST_TEXT else None
        if match is None:
            raise BadValueError(
                f"{show_value(text)} is not an amount of {self.name}.",
                f"Write a number with a decimal point, then its unit: `1.5 {usual}`.",
            )
        if match[2] is None:
            raise BadValueError(f"{text} has no unit.", f"Write the unit too: `{text} {usual}`.")
        amount = float(match[1]) * self.factor(match[2], currency)
        self.check_size(amount, currency)
        return amount

    def check_size(self, amount: float, currency: str) -> None:
        if not abs(amount) <= self.largest:
            base = next(unit for unit, factor in self.units(currency).items() if factor == 1)
            cause = f"the {self.name} is past the limit of {self.largest:g} {base}."
            raise BadValueError(cause, "Check the number and its unit.")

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


POWER = Dimension("power", _WATTS, "kW", largest=1e6)
ENERGY = Dimension("energy", _WATT_HOURS, "kWh", largest=1e9)
DURATION = Dimension("time", _HOURS, "h", largest=1e6)
PRICE = Dimension("price", {f"¤/{unit}": 1 / f for unit, f in _WATT_HOURS.items()}, "¤/kWh")
PERCENTAGE = Dimension("percentage", {"%": 0.01}, "%")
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
