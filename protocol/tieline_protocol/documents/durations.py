"""Lengths of time in several parts: `1h30`, `1 day 6 h`, `1:30 h`, `PT90M`."""

import re

from tieline_protocol.documents.numbers import read_number
from tieline_protocol.documents.spelling import tidy
from tieline_protocol.documents.unit_words import usual_spelling
from tieline_protocol.errors import BadValueError

_HOURS = {"week": 168.0, "day": 24.0, "h": 1.0, "min": 1 / 60, "s": 1 / 3600}
_NEXT = {"h": "min", "min": "s"}
_PART = r"(\d+(?:[.,]\d+)?) ?([a-zA-Z]+\.?|$)(?:,? and |,? )?"
_COLONS = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))? ?([a-zA-Z]*)")
_ISO = re.compile(r"P(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?")


def time_parts(written: str) -> dict[str, float]:
    """How many of each unit, largest first. Empty if the text is no such length of time."""
    if match := _ISO.fullmatch(written):
        return {unit: float(n) for unit, n in zip(_HOURS, match.groups(), strict=True) if n}
    if match := _COLONS.fullmatch(written):
        return _between_colons(match)
    if not re.fullmatch(f"(?:{_PART}){{1,5}}", written):
        return {}
    parts: dict[str, float] = {}
    last = ""
    for digits, word in re.findall(_PART, written):
        unit = usual_spelling(word) or _NEXT.get(last, "")
        if unit not in _HOURS or (last and _HOURS[unit] >= _HOURS[last]):
            return {}
        if not word and not re.fullmatch(r"[0-5]\d", digits):
            whole = f"{parts[last]:g}"
            fix = f"Write `{whole} {last} {digits} {unit}` or `{whole}.{digits} {last}`."
            raise BadValueError(f"`{written}` has two meanings.", fix)
        parts[last := unit] = read_number(digits, written) or 0.0
    return parts


def counts_days(text: str) -> bool:
    """Whether a length of time is given in days or weeks, which follow the local clock."""
    written = tidy(text)
    last = usual_spelling(re.split(r"[\d ]", written)[-1])
    return text.endswith(("day", "days")) or bool({"day", "week"} & {last, *time_parts(written)})


def hours_in(parts: dict[str, float]) -> float:
    return sum(count * _HOURS[unit] for unit, count in parts.items())


def _between_colons(match: re.Match[str]) -> dict[str, float]:
    first, second, third = (int(each or 0) for each in match.groups()[:3])
    unit = usual_spelling(match[4])
    if unit == "h" or (match[3] and not unit):
        return {"h": first, "min": second, "s": third}
    if not unit:
        fix = f"Write `{first} h {second} min` or `{first} min {second} s`, whichever you mean."
        raise BadValueError(f"`{match[0]}` has no unit.", fix)
    return {"min": first, "s": second} if unit == "min" and not match[3] else {}
