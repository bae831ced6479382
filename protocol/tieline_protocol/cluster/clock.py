"""Times of day on the local clock, and the steps that they select."""

import re
from datetime import UTC, datetime, time, timedelta
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema

from tieline_protocol.documents.error_texts import show_value
from tieline_protocol.documents.spelling import tidy
from tieline_protocol.errors import BadValueError

DAY_MINUTES = 24 * 60

_CLOCK = re.compile(
    r"(\d{1,2})(?:(?:[:.]| ?h ?)([0-5]\d)(?::00)?)? ?(?:([ap])\.? ?m\.?|(h|hrs|uhr|o['’]clock))?"
)
_NAMED = {"noon": "12:00", "midday": "12:00", "midnight": "00:00"}
_MIDNIGHT = re.compile(r"(?i)midnight|12(?:[:.]00)? ?a\.? ?m\.?")
_UNTIL = re.compile(r"(?i) ?- ?| (?:to|until|till) ")


def read_clock(given: object) -> int:
    """Minutes after midnight, from `18:00`, `6pm`, `18h30` and the like."""
    text = tidy(given).lower()
    if isinstance(given, float) and 0 <= given <= 24:  # YAML has dropped the zero of `18.30`
        text = f"{given:.2f}"
        if given % 1 and text[-2] < "6":
            both = f"`{text.replace('.', ':')}` or `{show_clock(round(given * 60))}`"
            raise BadValueError(f"`{text}` has two meanings.", f"Write {both}.")
    if match := _CLOCK.fullmatch(_NAMED.get(text, text)):
        hour, minute, half = int(match[1]), int(match[2] or 0), match[3]
        if half and 1 <= hour <= 12:
            return (hour % 12 + 12 * (half == "p")) * 60 + minute
        # A bare 7 may as well be the day's seventh hour, or 19:00.
        if text.isdecimal() and hour <= 24:
            later = f", or `{hour + 12}:00` for {hour} pm" * (0 < hour < 12)
            raise BadValueError(f"`{text}` is not a time of day.", f"Write `{hour:02}:00`{later}.")
        if not half and hour * 60 + minute <= DAY_MINUTES:
            return hour * 60 + minute
    raise BadValueError(f"{show_value(given)} is not a time of day.", "Write `00:00` to `24:00`.")


def ends_of(given: object) -> list[object] | None:
    """The two times of `[18:00, 23:00]` or of `18:00-23:00`, still unread."""
    if isinstance(given, list | tuple) and len(given) == 1:
        given = given[0] if isinstance(given[0], str) else None
    ends = given
    if isinstance(given, str):
        ends = _UNTIL.split(re.sub(r"(?i)^from ", "", tidy(given)))
        if re.search(r"(?i)m\.?$", ends[-1]) and re.fullmatch(r"(?:[1-9]|1[01])[:.]\d\d", ends[0]):
            both = " or ".join(f"`{ends[0]}{half}-{ends[-1]}`" for half in ("am", "pm"))
            raise BadValueError(f"{show_value(given)} has two meanings.", f"Write {both}.")
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        return None
    return [ends[0], "24:00" if _MIDNIGHT.fullmatch(tidy(ends[1])) else ends[1]]


def _read_pair(given: object) -> object:
    if (ends := ends_of(given)) is None:
        cause = f"expected a window, not {show_value(given)}."
        raise BadValueError(cause, "Write two times, in the form `[22:00, 06:00]`.")
    return ends


def _check_window(window: tuple[int, int]) -> tuple[int, int]:
    if window[0] == window[1] or window == (DAY_MINUTES, 0):
        fix = "For the whole day, write `[00:00, 24:00]`."
        raise BadValueError("the window opens and closes at the same time.", fix)
    return window


MinuteOfDay: TypeAlias = Annotated[
    int,
    BeforeValidator(read_clock),
    WithJsonSchema({"type": "string", "title": "time of day", "examples": ["17:00"]}),
]
Window: TypeAlias = Annotated[
    tuple[MinuteOfDay, MinuteOfDay], BeforeValidator(_read_pair), AfterValidator(_check_window)
]


def minute_of(moment: datetime) -> int:
    return moment.hour * 60 + moment.minute


def by_the_clock(moment: datetime, ahead: timedelta) -> datetime:
    """The instant, in UTC, at which the local clock shows this much more."""
    just_before = (moment.astimezone(UTC) - timedelta(seconds=1)).astimezone(moment.tzinfo)
    if just_before.date() != moment.date():  # a day that skips midnight still ends at midnight
        moment = datetime.combine(moment.date(), time(), moment.tzinfo)
    return (moment + ahead).astimezone(UTC)


def is_inside(minute: int, window: tuple[int, int]) -> bool:
    """The end is excluded. A window that closes before it opens runs across midnight."""
    opens, closes = window
    return opens <= minute < closes if opens < closes else not closes <= minute < opens


def show_clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
