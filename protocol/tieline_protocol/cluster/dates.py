"""Dates as people write them, wherever the day cannot be taken for the month."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from tieline_protocol.cluster.clock import read_clock
from tieline_protocol.documents.error_texts import show_value
from tieline_protocol.documents.spelling import tidy
from tieline_protocol.errors import BadValueError

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"{_PART}(\. ?|[-/]|,? (?:of )?){_PART}(?:\.,? ?|[-/]|,? ){_PART}\.?"
    r"(?:(?:,? (?:at )?|T)(.+?) ?(Z|[-+]\d\d:\d\d)?)?",
    re.I | re.A,
)


def read_moment(given: object) -> datetime:
    """A day, or a day and a time, which may have an offset."""
    if isinstance(given, date):
        return given if isinstance(given, datetime) else datetime.combine(given, time())
    for text in (str(given), tidy(given)):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    match = _DATE.fullmatch(tidy(given))
    if match is None or not (days := _days(match[1], match[3], match[4], match[2])):
        fix = "Write year, month and day, in the form `2026-06-01` or `2026-06-01 06:00`."
        raise BadValueError(f"{show_value(given)} is not a date.", fix)
    if len(days) > 1:
        rest = match[0][match.end(4) :] if match[5] else ""
        both = " or ".join(f"`{day}{rest}` for {day.day} {MONTHS[day.month - 1]}" for day in days)
        raise BadValueError(f"{show_value(given)} has two meanings.", f"Write {both}.")
    try:
        start = datetime.fromisoformat(f"{days[0]}T00:00{(match[6] or '').upper()}")
        return start + timedelta(minutes=read_clock(match[5]) if match[5] else 0)
    except BadValueError as error:
        raise BadValueError(error.cause, f"After the date: {error.fix}") from None
    except (ValueError, OverflowError):
        fix = "Check the year, and write an offset in the form `+02:00`."
        raise BadValueError(f"{show_value(given)} is out of range.", fix) from None


def _days(first: str, second: str, third: str, mark: str) -> list[date]:
    """Every day that the three parts can mean."""
    if len(first) == 4 and first.isdecimal():
        orders = [(first, second, third)]
    else:
        orders = [(third, second, first), (third, first, second)]
    days = []
    for year, month, day in orders:
        with suppress(ValueError):
            if len(year) == 4:
                days.append(date(int(year), _month(month), int(day)))
    # Wherever dates are written with points, the day comes first.
    return days[:1] if mark.startswith(".") else list(dict.fromkeys(days))


def _month(word: str) -> int:
    named = (n for n, name in enumerate(MONTHS, start=1) if name.lower().startswith(word.lower()))
    return next(named, 0) or int(word)
