"""Tell from its cells and its heading what part of a time stamp a column holds."""

import re
from collections import Counter
from functools import lru_cache

from tieline_agent.series.formats.numbers import is_number
from tieline_agent.series.stamps.stamp_text import read_offset, read_stamp, spell_out_number
from tieline_agent.series.stamps.words import (
    MONTHS,
    ZONE_HOURS,
    field_named,
    place_in,
    speaks_of_time,
    speaks_of_zone,
    words_of,
)

WHOLE = re.compile(r"(?:HE? ?)?(\d{1,6})(?:[.,]0+|[ABX*])?", re.IGNORECASE)
"""A numbered part of a stamp. Markets write hours as `HE02`, and a repeated one as `02X`."""


def _role_of_cell(cell: str, heading: str, is_named: bool) -> str | None:
    field = field_named(heading)
    is_timely = is_named or speaks_of_time(heading)
    if field and (
        ((whole := WHOLE.fullmatch(cell)) and len(whole[1]) < 5) or cell.lower() in MONTHS
    ):
        return field
    if speaks_of_zone(heading) and (is_number(cell) or is_zone(cell)):
        return "zone"
    if cell.lower() in ("am", "pm") and (is_named or words_of(heading) == ["am", "pm"]):
        return "half"
    if field in ("hour", "period") and re.fullmatch(r"\d\d?-\d\d?", cell):
        return "clock"
    if is_number(cell) and not is_timely and not re.fullmatch(r"\d{8}:?\d{4}(\d\d)?", cell):
        return None
    if stamp := read_stamp(spell_out_number(cell)):
        if stamp.date is None:
            return "clock" if ":" in cell or is_timely or field else None
        return "stamp" if stamp.clock and stamp.clock.seconds else "date"
    if is_timely and is_zone(cell):
        return "zone"
    return "period" if is_timely and re.fullmatch(r"\d{1,4}([.,]\d+)?", cell) else None


def is_zone(cell: str) -> bool:
    return read_offset(cell) is not None or cell.lower() in ZONE_HOURS or place_in(cell) is not None


def role_of(cells: list[str], heading: str, is_named: bool) -> str | None:
    return _usual_role(tuple(cells), heading, is_named)


@lru_cache(maxsize=256)  # each series of a wide file asks about all the other columns
def _usual_role(cells: tuple[str, ...], heading: str, is_named: bool) -> str | None:
    roles = Counter(_role_of_cell(cell, heading, is_named) for cell in cells if cell)
    if roles["stamp"]:  # spreadsheets drop the time at midnight
        roles["stamp"] += roles.pop("date", 0)
    return max(roles, key=roles.__getitem__, default=None)
