"""The keys that every series written as a mapping has."""

from typing import Annotated

from pydantic import BeforeValidator, Field, field_validator

from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.spelling import tidy
from tieline_protocol.documents.unit_words import usual_spelling
from tieline_protocol.documents.units import is_percentage
from tieline_protocol.errors import BadValueError


def _read_scale(given: object) -> object:
    if is_percentage(given) or (isinstance(given, str) and "%" in given):
        cause = "a percentage could mean a part, or so much more."
        raise BadValueError(
            cause, "Write a factor: `1.2` adds a tax of 20%, and `0.2` takes a fifth."
        )
    return given


def _read_addition(given: object) -> str:
    if isinstance(given, list | dict):
        fix = "Write a number with its unit. A fee that changes by the hour belongs in the values."
        raise BadValueError("only one amount can be added.", fix)
    return str(given)


class ScaledSeries(Section):
    scale: Annotated[float, Field(strict=True), BeforeValidator(_read_scale)] = 1.0
    """Every value is multiplied by this, such as 1.2 for a tax of 20%."""
    add: Annotated[str, BeforeValidator(_read_addition)] | None = None
    """An amount with its unit that is added after `scale`, such as a network fee."""

    @field_validator("unit", check_fields=False)
    @classmethod
    def _usual_unit(cls, unit: str | None) -> str | None:
        """Readers tell an energy from a power by its usual spelling."""
        return unit if unit is None or "/" in unit else usual_spelling(tidy(unit) or unit)
