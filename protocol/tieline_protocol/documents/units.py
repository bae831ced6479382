"""Amounts with units, such as `250 kW`, read into MW, MWh, hours and currency per MWh."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema

from tieline_protocol.documents.currencies import worth_of
from tieline_protocol.documents.durations import hours_in, time_parts
from tieline_protocol.documents.error_texts import show_value
from tieline_protocol.documents.numbers import NUMBER, read_number, refuse_two_readings
from tieline_protocol.documents.spelling import LONGEST_TEXT, tidy
from tieline_protocol.documents.unit_words import parts_of, usual_spelling, with_mega
from tieline_protocol.errors import BadValueError

_WATTS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
_WATT_HOURS = {f"{unit}h": factor for unit, factor in _WATTS.items()}
_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "day": 24.0, "days": 24.0}
# An exponent never starts a unit. A possessive `?+` would say so too, but Python 3.11.2 has a
# fault in it that takes the E from `0.18EUR/kWh`.
_EXPONENT = r"[eE][-+]?\d+"
_AMOUNT = re.compile(rf"([-+]?(?:\d+\.?\d*|\.\d+)(?:{_EXPONENT}|(?!{_EXPONENT})))\s*([^\d\s.,].*)?")
# A currency may stand before the number, on either side of its sign.
_TYPED = re.compile(rf"([-+]?)(?:([^-+\d .,][^-+\d ,]{{0,7}}?) ?([-+]?))??({NUMBER}) ?(\D.*)?")
_AMPERES = re.compile(r"(?:[123] ?[x×*] ?)?(\d+(?:[.,]\d+)?) ?(?:a|amps?|amperes?)", re.I)
_RIVALS = {"h": ["min", "h"], "kW/h": ["kW/min", "kW/h"], "%/h": ["%/h", "%/day"]}


def _not_power(written: str, amperes: float) -> BadValueError:
    return BadValueError(
        f"`{written}` is a current, not a power.",
        f"Multiply by the voltage and the phases: {amperes:g} A is `{amperes * 0.69:.4g} kW` on "
        f"three phases of 230 V (400 V between them), and `{amperes * 0.23:.4g} kW` on one.",
    )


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
        """What one of `unit`, however it is spelt, is in this dimension's base unit."""
        if (factor := self._factor(unit, currency)) is None:
            raise self._no_such_unit(unit, currency)
        return factor

    def parse(self, text: object, currency: str = "") -> float:
        # The usual spelling comes first, so that no other can ever change what it means.
        written = str(text).strip().replace("−", "-") if isinstance(text, str | int | float) else ""
        match = _AMOUNT.fullmatch(written) if len(written) <= LONGEST_TEXT else None
        factor = self.units(currency).get(re.sub(r" ?/ ?", "/", match[2] or "")) if match else None
        amount = float(match[1]) * factor if match and factor else self._as_typed(text, currency)
        self.check_size(amount, currency)
        return amount

    def _as_typed(self, text: object, currency: str) -> float:
        written, usual = tidy(text), self.usual_unit.replace("¤", currency)
        if usual == "kW" and (fuse := _AMPERES.fullmatch(written)):
            raise _not_power(written, float(fuse[1].replace(",", ".")))
        match = _TYPED.fullmatch(written)
        if match and match[4].endswith("0"):  # `1.500 €` is likelier thousands than decimals
            refuse_two_readings(match[4], written)
        if self is DURATION and (parts := time_parts(written)):
            return hours_in(parts)
        sign, before, inner_sign, digits, after = match.groups("") if match else [""] * 5
        if before[-1:].isalpha() and f"{before}{digits}" in written and digits.startswith("."):
            whole, part = (written.replace(digits, e, 1) for e in (f" {digits[1:]}", f" 0{digits}"))
            cause = f"`{written}` has two meanings: the point may end a word or begin the decimals."
            raise BadValueError(cause, f"Write `{whole}` or `{part}`, whichever you mean.")
        number = read_number(digits, written)
        if number is None or (sign and inner_sign) or (before and "¤" not in self.usual_unit):
            raise BadValueError(
                f"{show_value(text)} is not an amount of {self.name}.",
                f"Write your number and then its unit, such as `{usual}`.",
            )
        if unit := f"{before} {after}".strip().replace(" /", "/"):
            return number * self.factor(unit, currency) * (-1 if "-" in sign + inner_sign else 1)
        if number == 0:
            return 0.0
        raise self._no_unit(written, number, currency)

    def _no_unit(self, written: str, number: float, currency: str) -> BadValueError:
        """One unit is proposed only where no other is nearly as likely."""
        usual, cause = self.usual_unit.replace("¤", currency), f"{written} has no unit."
        mega, units = re.sub(r"\bkW", "MW", usual), _RIVALS.get(usual)
        if usual in ("kW", "kWh") and abs(number) >= 100:
            units = [usual[1:], usual, mega]
        elif self is PRICE and abs(number) >= 1:
            cents = [f"{each}/kWh" for each in ("ct", "p") if worth_of(each, currency)]
            units = [*cents, usual, mega]
        if units:
            choices = " or ".join(f"`{written} {unit}`" for unit in units)
            return BadValueError(cause, f"Write the unit that you mean, such as {choices}.")
        if mega != usual:
            cause += f" It could be `{written} {usual}` or `{written} {mega}`."
        return BadValueError(cause, f"Write the unit too: `{written} {usual}`.")

    def _factor(self, unit: str, currency: str) -> float | None:
        if exact := self.units(currency).get(re.sub(r" ?/ ?", "/", unit)):
            return exact
        first, *rest = parts_of(unit)
        is_priced = "¤" in self.usual_unit
        worth = worth_of(first, currency) if is_priced else 1.0
        words = ["¤" if is_priced else usual_spelling(first), *map(usual_spelling, rest)]
        factor = self.factors.get("/".join(words))
        return worth * factor if worth and factor else None

    def _no_such_unit(self, unit: str, currency: str) -> BadValueError:
        shown, units = show_value(unit), ", ".join(self.units(currency))
        if self._factor(mega := with_mega(unit), currency):
            cause = f"{shown} has two meanings: a small m is milli, and a capital M is mega."
            mega = re.sub(r"M[wW]\w*", lambda word: usual_spelling(word[0]), mega)
            return BadValueError(cause, f"Write `{mega}` for mega. For milli, convert the number.")
        cause = f"{shown} is not a unit of {self.name}."
        if "¤" in self.usual_unit and not worth_of(parts_of(unit)[0], currency):
            fix = f"If the amount is in another, convert it to {currency}. Use one of: {units}."
            return BadValueError(f"{cause} The cluster's currency is {currency}.", fix)
        if self.usual_unit == "kW" and _AMPERES.fullmatch(f"1 {unit}"):
            return _not_power(unit, 1)
        if re.fullmatch(r"(?i)[kM]?VA", unit):
            return BadValueError(cause, f"Multiply by the power factor, and use one of: {units}.")
        return BadValueError(cause, f"Give the {self.name} in one of: {units}.")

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
Percentage = Annotated[str, PERCENTAGE.schema()]


def is_percentage(given: object) -> bool:
    return re.search(r"(?i)(?:%|per ?cent|pct)$", tidy(given)) is not None


def read_fraction(given: object) -> object:
    """A percentage as a part of one. Anything else is left for the key's own type to judge."""
    if isinstance(given, int | float) and 1 < given <= 100:
        fix = f"Write `{given:g} %` or `{given / 100:g}`."
        raise BadValueError(f"`{given:g}` is more than the whole.", fix)
    return PERCENTAGE.parse(given) if is_percentage(given) else given


def whole_number_of(part: float, total: float) -> int | None:
    """How many times `part` fits in `total`, or None if it does not fit exactly."""
    count = round(total / part)
    return count if math.isclose(count * part, total, rel_tol=1e-9, abs_tol=1e-9) else None


def show_hours(hours: float) -> str:
    return f"{hours:g} h" if float(hours).is_integer() else f"{hours * 60:g} min"
