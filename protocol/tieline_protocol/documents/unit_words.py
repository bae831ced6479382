"""The ways to spell one unit: `KW`, `kilowatt-hours`, `hrs`, `per cent`."""

import re

from tieline_protocol.documents.spelling import tidy

_PREFIXES = {"": "", "k": "k", "kilo": "k", "m": "M", "mega": "M", "g": "G", "giga": "G"}
_WATTS = re.compile(
    r"(k|m|g|kilo|mega|giga|)[- ]?(?:w|watts?)(?:[- ·⋅*.]?(h|hrs?|hours?)|p|e|el)?", re.I | re.A
)
_WORDS = {
    word: unit
    for unit, words in {
        "s": "s sec secs second seconds",
        "min": "m min mins minute minutes",
        "h": "h hr hrs hour hours",
        "day": "d day days",
        "week": "wk week weeks",
        "month": "mo month months",
        "%": "% percent pct",
    }.items()
    for word in words.split()
}


def parts_of(unit: str) -> list[str]:
    """What stands before and after each `/` or `per`."""
    text = re.sub(r"(?i)\bper cent\b", "%", tidy(unit))
    return re.split(r"(?i) ?/ ?| per |-(?=mo(?:nth)?$)", text)


def usual_spelling(word: str) -> str:
    """A word that is unknown or has two meanings stays as it is: `mW` and `M` are such."""
    bare = word.removesuffix(".")
    if (match := _WATTS.fullmatch(bare)) and match[1] != "m":
        return f"{_PREFIXES[match[1].lower()]}W{'h' * bool(match[2])}"
    return word if bare == "M" else _WORDS.get(bare.casefold(), word)


def with_mega(unit: str) -> str:
    """`MW` in place of `mW`."""
    return re.sub(r"\bm(?=[wW])", "M", unit)
