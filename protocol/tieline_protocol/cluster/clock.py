"""Times of day on the local clock, and the steps that they select."""

import re
from datetime import UTC, datetime, time, timedelta
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema

from tieline_protocol.documents.error_texts import show_value
from tieline_protocol.errors import BadValueError

DAY_MINUTES = 24 * 60


def _read_clock(text: object) -> int:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::00)?", str(text).strip())
    if match is None or (minutes := int(match[1]) * 60 + int(match[2])) > DAY_MINUTES:
        raise BadValueError(
            f"{show_value(text)} is not a time of day.", "Write `00:00` to `24:00`."
        )
    return minutes


def _read_pair(given: object) -> object:
    if not isinstance(given, list | tuple) or len(given) != 2:
        cause = f"expected a window, not {show_value(given)}."
        raise BadValueError(cause, "Write two times: `[22:00, 06:00]`.")
    return given


def _check_window(window: tuple[int, int]) -> tuple[int, int]:
    if window[0] == window[1] or window == (DAY_MINUTES, 0):
        fix = "For the whole day, write `[00:00, 24:00]`."
        raise BadValueError("the window opens and closes at the same time.", fix)
    return window


MinuteOfDay: TypeAlias = Annotated[
    int,
    BeforeValidator(_read_clock),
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
