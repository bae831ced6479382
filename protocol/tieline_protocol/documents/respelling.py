"""Put a file's keys, choices, switches and plain numbers into their usual spelling.

A value that could be read before stays as it is, and so does whatever is not understood: the model
then reports it. Amounts, times and dates have readers of their own.
"""

from contextlib import suppress
from typing import Any

from tieline_protocol.documents.forms import Forms
from tieline_protocol.documents.numbers import plain_number
from tieline_protocol.documents.spelling import SWITCHES, folded
from tieline_protocol.errors import BadValueError


def respelt(given: Any, forms: Forms) -> Any:
    if isinstance(given, dict):
        return _mapping(given, forms)
    if isinstance(given, list):
        return [respelt(each, forms.items) for each in given] if forms.items else given
    return _word(given, forms) if isinstance(given, str) and str not in forms.plain else given


def _mapping(given: dict[Any, Any], forms: Forms) -> dict[Any, Any]:
    if forms.sections:
        forms = Forms([forms.section_for(given)])
    result: dict[Any, Any] = {}
    for written, value in given.items():
        key, inner = forms.entry(written, ())
        is_twice = key in result or (key != written and key in given)
        result[written if is_twice else key] = respelt(value, inner)
    return result


def _word(given: str, forms: Forms) -> object:
    word = folded(given)
    if word in forms.choices:
        return forms.choices[word]
    if bool in forms.plain and word in SWITCHES:
        return SWITCHES[word]
    with suppress(BadValueError):  # the model's fault will show both meanings
        if forms.plain & {int, float} and (number := plain_number(given)) is not None:
            return int(number) if float not in forms.plain and number.is_integer() else number
    return given
