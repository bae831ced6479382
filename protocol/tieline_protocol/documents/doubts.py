"""Values that are read in one way, though their writer may have meant another."""

import re
from collections.abc import Iterator

from tieline_protocol.documents.document import Document, KeyPath
from tieline_protocol.documents.numbers import both_readings
from tieline_protocol.errors import Problem

# Few write `1.500 kW` for one and a half, but that is what it has always meant.
_POINT_AND_ZERO = re.compile(r"\D{0,4}(\d+\.\d\d0) ?[^\d.,]*")


def doubts_in(document: Document) -> Iterator[Problem]:
    for keys, text in _texts(document.data, ()):
        match = _POINT_AND_ZERO.fullmatch(text)
        if match and keys[-1] not in ("name", "file") and (both := both_readings(match[1])):
            large, small = (text.replace(match[1], each) for each in both)
            fix = f"Write `{large}` if the point marks thousands, or else `{small}`."
            yield Problem(document.place(keys), f"`{text}` is read as {small}.", fix)
        if not document.is_unicode and any(not each.isascii() and each.isalpha() for each in text):
            cause = f"the file is not UTF-8, so `{text:.60}` is read as Windows-1252."
            yield Problem(document.place(keys), cause, "If it looks wrong, save the file as UTF-8.")


def _texts(value: object, keys: KeyPath) -> Iterator[tuple[KeyPath, str]]:
    if isinstance(value, str):
        yield keys, value
    elif isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _texts(each, (*keys, key))
