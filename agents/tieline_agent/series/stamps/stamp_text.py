"""Take the text of a time stamp apart into date, time of day and offset."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from tieline_agent.series.file_keys import offset_seconds
from tieline_agent.series.stamps.words import MONTHS, WEEKDAYS, ZONE_HOURS

DAY = 86_400
_MONTH = "|".join(sorted(MONTHS, key=len, reverse=True))
_YEAR = r"(?:\d{4}|\d\d(?![\d:]))"
# Forms that are rewritten into ordinary ones first.
_REWRITES = (
    (re.compile(r"^(\w{3} \w{3} +\d\d?) (\d\d:\d\d(?::\d\d)?(?: \w+)?) (\d{4})$"), r"\1 \3 \2"),
    (re.compile(r"^(\d{4}-\d\d-\d\d)[-_](\d\d)-(\d\d)(?:-\d\d)?$"), r"\1 \2:\3"),
    (re.compile(r"(\d)[時时시] ?(\d\d)[分분]"), r"\1:\2"),
    (re.compile(r" (?:kl\.?|klo|um|om|à) "), " "),
    (re.compile(r"(?<=GMT[-+]\d{4}) \([^()]+\)$"), ""),
    (re.compile(r"(?<=[\dZ]) [A-Z][a-z]+(?:/[A-Z][\w-]+)+$"), ""),
)
_DATE = re.compile(
    r"(?<![\d:+])(?:"
    r"(?P<iso>\d{4}(?:[-/.]|[年년]) ?\d\d?(?:[-/.]|[月월]) ?\d\d?(?!\d)[日일.]?)"
    r"|(?P<numeric>\d\d?(?P<mark>[-/.]) ?\d\d?(?P=mark) ?" + _YEAR + r")"
    r"|(?P<compact>(?:19|20)\d\d[01]\d[0-3]\d)"
    rf"|(?P<named>(?:\d{{4}}[- ](?:{_MONTH})[- ]\d\d?(?![\d:])"
    rf"|\d\d?(?:st|nd|rd|th)?[-./ ]*(?:{_MONTH})(?![^\W\d])\.?(?:[-,/ ]*{_YEAR})?"
    rf"|\b(?:{_MONTH})\.?[- ]+\d\d?(?:st|nd|rd|th)?(?![\d:])(?:[-, ]+{_YEAR})?))"
    r"|(?P<yearless>^\d\d?(?:[-/]\d\d?|\.\d\d?\.)(?![\d:/.-]))"
    r")",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?:(\d\d?)(?:[ab](?!\.? ?m))?(?:[:.h](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)?|(\d\d)(\d\d)(\d\d)?)"
    r" ?(?:([ap])\.? ?m\.?|uhr|h)? ?"
    r"\(?((?:utc|gmt)? ?[-+−]\d\d?(?::?\d\d)?|[a-z]{1,5})?\)?(?: ?\[[\w/+-]+\]| [a-z]{3,5})?"
)
_UNTIL = r"\s*(?:[-–—~/]|\bto\b|\bbis\b)\s*"
_CLOCK_RANGE = re.compile(rf"(.+?){_UNTIL}(\d.*)")
_NUMBER = re.compile(r"1\d{9}(?:\d{3}){0,3}(?:\.\d+)?|[2-7]\d{4}(?:[.,]\d+)?")


class DateText(NamedTuple):
    """Three numbers as written; the last is 0 where there is no year."""

    numbers: tuple[int, int, int]
    order: str
    """`year-first`, `day-first`, or for an order that is still open the mark between numbers."""


class Clock(NamedTuple):
    seconds: int
    offset: int | None = None


class Stamp(NamedTuple):
    date: DateText | None
    clock: Clock | None
    end_date: DateText | None = None
    end_clock: Clock | None = None


def read_stamp(text: str) -> Stamp | None:
    """A date, a time of day, both, or a range of them. None if the text is anything else."""
    if len(text) > 100:
        return None
    # Most stamps are ten letters of date and then a time, and both recur all through a file.
    if (date := _read_leading_date(text[:11])) and (clocks := _read_trailing_clocks(text[10:])):
        return Stamp(date, clocks[0], None, clocks[1])
    if stamp := _read_ordinary(text):
        return stamp
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return _read_ordinary(text)


@lru_cache(maxsize=4096)
def _read_leading_date(text: str) -> DateText | None:
    found = _DATE.match(text)
    is_whole = found and found.lastgroup in ("iso", "numeric") and text[found.end() :] in (" ", "T")
    return (
        _read_date(found[0], found.lastgroup) if found and is_whole and found.end() == 10 else None
    )


@lru_cache(maxsize=4096)
def _read_trailing_clocks(text: str) -> tuple[Clock | None, Clock | None] | None:
    return None if len(text) > 10 and _DATE.search(text) else _read_clocks(text, True)


def _read_ordinary(text: str) -> Stamp | None:
    found = _DATE.search(text)
    if found is None:
        clocks = _read_clocks(text, False)
        return Stamp(None, clocks[0], None, clocks[1]) if clocks and clocks[0] else None
    date, before, after = (
        _read_date(found[0], found.lastgroup),
        text[: found.start()],
        text[found.end() :],
    )
    if len(after) > 10 and (second := _DATE.search(after)):
        between = re.sub(f"{_UNTIL}$", "", after[: second.start()])
        start, end = _read_clocks(before + between, True), _read_clocks(after[second.end() :], True)
        if start and end:
            return Stamp(date, start[0], _read_date(second[0], second.lastgroup), end[0])
    clocks = _read_clocks(before + after, True)
    return Stamp(date, clocks[0], None, clocks[1]) if clocks else None


def first_date(text: str) -> tuple[DateText, int] | None:
    """The first date in a text, if it has a year, and where it ends."""
    found = _DATE.search(text[:100])
    if found is None:
        return None
    date = _read_date(found[0], found.lastgroup)
    return (date, found.end()) if date.numbers[2] else None


def spell_out_number(text: str) -> str:
    """Turn Unix time, or a spreadsheet's count of days, into an ordinary stamp."""
    if not _NUMBER.fullmatch(text):
        return text
    number = float(text.replace(",", "."))
    if number < 1e5:
        return str(datetime(1899, 12, 30) + timedelta(minutes=round(number * 1440)))
    while number > 1e11:  # in milliseconds, microseconds or nanoseconds
        number /= 1000
    return str(datetime.fromtimestamp(round(number), UTC))


def read_offset(text: str) -> int | None:
    hours = ZONE_HOURS.get(text.lower())
    return offset_seconds(text) if hours is None else round(hours * 3600)


@lru_cache(maxsize=4096)
def _read_date(text: str, form: str | None) -> DateText:
    if form == "compact":
        return DateText((int(text[:4]), int(text[4:6]), int(text[6:])), "year-first")
    digits = re.findall(r"\d+", text)
    first, second, third = [*map(int, digits), 0, 0][:3]
    if form == "iso":
        return DateText((first, second, third), "year-first")
    if form == "named":
        month = next(MONTHS[w] for w in re.findall(r"[^\W\d]+", text.lower()) if w in MONTHS)
        if len(digits[0]) == 4:
            return DateText((first, month, second), "year-first")
        return DateText((first, month, second), "day-first")
    return DateText((first, second, third), text[len(digits[0])])


@lru_cache(maxsize=4096)
def _read_clocks(text: str, has_date: bool) -> tuple[Clock | None, Clock | None] | None:
    # `DST` marks one pass through a repeated hour, but only the order of the rows says which.
    unmarked = re.sub(r"(?<=[\dm]) ?(?:\(?dst\)?|\*)$", "", text.lower())
    words = [word for word in unmarked.split() if word.strip(",.") not in WEEKDAYS]
    text = " ".join(words).removeprefix("t").removeprefix(", at").strip(" ,:_")
    text = text.removeprefix("at ").removeprefix("- ") if has_date else text
    if not text:
        return None, None
    if not has_date and not re.search(r"\d[:h]\d|\d ?[ap]\.? ?m|\d ?[-–] ?\d", text):
        return None  # a bare number is not a time until its column is known to hold times
    whole, parts = _read_clock(text), _CLOCK_RANGE.fullmatch(text)
    if parts and (start := _read_clock(parts[1])) and (end := _read_clock(parts[2])):
        # `00:00-01:00` may be an hour, or midnight one hour west of Greenwich. `stamps.py`
        # settles that from the whole column, so both readings are kept.
        return Clock(start.seconds, whole.offset if whole else start.offset), end
    return (whole, None) if whole else None


def _read_clock(text: str) -> Clock | None:
    match = _CLOCK.fullmatch(text)
    if match is None:
        return None
    hour, minute = int(match[1] or match[4]), int(match[2] or match[5] or 0)
    second = round(float((match[3] or match[6] or "0").replace(",", ".")))
    if match[7]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match[7] == "p" else 0)
    seconds = hour * 3600 + minute * 60 + second
    offset = read_offset(match[8]) if match[8] else None
    is_zone_unknown = match[8] and offset is None and match[8] not in ZONE_HOURS
    if minute > 59 or second > 60 or seconds > DAY or is_zone_unknown:
        return None
    return Clock(seconds, offset)
