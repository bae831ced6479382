"""Put what pydantic found into the words of someone who writes YAML."""

import re
from collections.abc import Sequence

from pydantic_core import ErrorDetails

from tieline_protocol.documents.key_hints import fix_for_unknown
from tieline_protocol.documents.numbers import plain_number
from tieline_protocol.documents.spelling import folded
from tieline_protocol.errors import BadValueError

MERGE = "Merge them into one, or remove the one that is wrong."
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_KINDS = {
    "string_type": ("text", "Put it in quotes."),
    "float_type": (
        "a plain number",
        "Write it with no unit. In a series, first convert it to the series' `unit`.",
    ),
    "int_type": ("a whole number", "Write the number alone, with no unit or decimals."),
    "finite_number": ("a finite number", "Write it like `0.95`."),
    "bool_type": ("true or false", "Write `true` or `false`."),
    "list_type": ("a list", "Write `[a, b]`, or begin each item's line with `- `."),
    "tuple_type": ("a list", "Write `[a, b]`, or begin each item's line with `- `."),
    "dict_type": ("keys with values", "Write `{key: value}`."),
}


def show_value(given: object) -> str:
    """Short, whatever the value holds."""
    if isinstance(given, list | dict):
        return "a list" if isinstance(given, list) else "a mapping"
    text = "" if given is None else str(given)
    return f"`{text[:60]}{'…' * (len(text) > 60)}`" if text else "an empty value"


def missing_space(text: object) -> tuple[str, str] | None:
    """The cause and the fix, if the text is a key and its value that YAML takes for one word."""
    match = re.match(
        r"([A-Za-z][\w-]{1,40}):(?![\s/\\])(.+)", text if isinstance(text, str) else ""
    )
    if match is None:
        return None
    return f"a space is missing after `{match[1]}:`.", f"Write `{match[1]}: {match[2]:.60}`."


def explain(details: ErrorDetails, given: object, known: Sequence[str]) -> tuple[str, str]:
    """The cause and the fix. `known` are the keys of the mapping at fault."""
    kind, keys, context = details["type"], details["loc"], details.get("ctx", {})
    shown = show_value(given)
    is_key = kind in ("extra_forbidden", "invalid_key")
    is_for_keys = is_key or kind in ("model_type", "dict_type")
    if is_for_keys and (found := missing_space(keys[-1] if is_key else given)):
        return found
    if is_key:
        if same := next((each for each in known if folded(each) == folded(keys[-1])), None):
            return f"the key `{same}` is given twice, in two spellings.", MERGE
        return "unknown key.", fix_for_unknown(str(keys[-1]), given, known)
    if kind == "missing":
        if isinstance(keys[-1], int):
            return "the list is too short.", "Add the missing item."
        return "this key is missing.", f"Add `{keys[-1]}`."
    if kind == "model_type":
        fix = f"Write `key: value` lines, from: {', '.join(known)}."
        return f"expected keys with values, not {shown}.", fix
    if kind == "literal_error" and keys == ("format",):
        fix = f"Write `format: {context['expected']}`."
        if re.fullmatch(r"[2-9]|[1-9]\d+", str(given)):
            fix = "Upgrade Tieline if the file is newer, or correct `format`."
        return f"this Tieline reads format {context['expected']}, not {shown}.", fix
    if kind == "literal_error":
        return f"{shown} is not a choice.", f"Write {context['expected']}.".replace("'", "`")
    if kind in ("float_type", "int_type"):
        try:
            plain_number(given)
        except BadValueError as error:
            return error.cause, error.fix
    if kind in _KINDS:
        expected, fix = _KINDS[kind]
        fix = "Give it a value, or remove the key." if given is None else fix
        return f"expected {expected}, not {shown}.", fix
    if bound := next((name for name in _BOUNDS if name in context), None):
        return f"{shown} is out of range.", f"It must be {_BOUNDS[bound]} {context[bound]:g}."
    message = details["msg"].replace("Tuple", "List").replace(" after validation", "")
    return f"{message[:1].lower()}{message[1:]}.", f"Change {shown}."
