"""Recognise the heading of a table with a row per day and a column per interval."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

_DAY = 86_400
INTERVALS_A_DAY = (24, 48, 96, 144, 288)
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?)(?:[:.h_時](\d\d)(?::\d\d)?(?: ?([ap])\.?m\b)?| ?([ap])\.?m\b)",
    re.IGNORECASE,
)
_HOUR_RANGE = re.compile(r"(\d\d?)h? ?[-–] ?\d\d?(?: ?(?:h|uhr))?", re.IGNORECASE)
_NUMBERED = re.compile(
    r"(\D*?)(\d{1,4})(?:[abx*]|st|nd|rd|th)?((?:\W|時|h\b|kwh?\b).*)?", re.IGNORECASE
)
# Any other word before a number may mean an interval, in some language.
_THING = re.compile(
    r"meter|house|home|building|site|customer|unit|bus|node|zone|feeder|plant|member|scenario"
    r"|channel|string|inverter|turbine|quality|flag|status"
)
_FEWEST_CLOCKS = 4


@dataclass(frozen=True)
class DayHeadings:
    columns: list[int]
    starts: list[int]
    """Seconds after midnight at which each column's interval begins."""
    step: int
    kind: str
    """What the headings are: `start`, `end` or `range` on the clock, or a `count`."""


def day_headings(cells: list[str]) -> DayHeadings | None:
    if len(cells) <= INTERVALS_A_DAY[0]:
        return None
    return _by_clock(cells) or _by_number(cells)


def interval_like_columns(cells: list[str]) -> list[int]:
    """Headings like those of a day's intervals, though they make no whole day that is known."""
    found = [i for i, cell in enumerate(cells) if re.search(r"(?<![\d:+-])\d\d?:\d\d", cell)]
    if len(found) >= _FEWEST_CLOCKS:
        return found
    shapes = [re.sub(r"\d+", "#", cell.lower()) for cell in cells]
    shape, count = Counter(shapes or [""]).most_common(1)[0]
    is_day = any(abs(count - each) <= each // 24 for each in INTERVALS_A_DAY)
    is_alike = is_day and shape and not _THING.search(shape)
    return [index for index, each in enumerate(shapes) if is_alike and each == shape]


def _seconds(match: re.Match[str]) -> int:
    hour, half = int(match[1]), (match[3] or match[4] or "").lower()
    hour = hour % 12 + 12 * (half == "p") if half else hour
    return hour * 3600 + int(match[2] or 0) * 60


def _by_clock(cells: list[str]) -> DayHeadings | None:
    """A flag may stand beside each value, so the columns are grouped by their other words."""
    groups: dict[str, dict[int, int]] = defaultdict(dict)
    for index, cell in enumerate(cells):
        if match := _HOUR_RANGE.fullmatch(cell):
            groups["##"][index] = int(match[1]) * 3600
        elif match := _CLOCK.search(cell):
            words = re.sub(r"[^\w#]|dst|\b[ab]\b", "", _CLOCK.sub("#", cell).lower())
            groups[words][index] = _seconds(match)
    found = {
        words: day
        for words, clocks in groups.items()
        if not re.search("quality|flag|status", words) and (day := _of_clocks(clocks, words))
    }
    return next(iter(found.values())) if len(found) == 1 else None


def _of_clocks(clocks: dict[int, int], words: str) -> DayHeadings | None:
    times = list(clocks.values())
    if len(times) < INTERVALS_A_DAY[0]:
        return None
    step = Counter(b - a for a, b in pairwise(times)).most_common(1)[0][0]
    if step > 60 and times[0] == step - 60:  # 00:59 is the last minute of the first hour
        times = [time + 60 for time in times]
    if not 0 < step <= 3600 or _DAY % step or times[0] not in (0, step):
        return None
    kind = "range" if words.count("#") > 1 else "end" if times[0] else "start"
    if kind == "end":  # the day's last end may be written 0:00 or 23:59
        times = [(_DAY if time in (0, _DAY - 60) else time) - step for time in times]
    is_whole_day = set(times) == set(range(0, _DAY, step))
    if not is_whole_day or len(times) > (_DAY + 3600) // step:
        return None
    return DayHeadings(list(clocks), times, step, kind)


def _by_number(cells: list[str]) -> DayHeadings | None:
    groups: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for index, cell in enumerate(cells):
        if match := _NUMBERED.fullmatch(cell):
            before, after = (re.sub(r"[\W_]", "", (match[i] or "").lower()) for i in (1, 3))
            if not _THING.search(before + after) and not re.search(r"\d", after):
                groups[before, after][index] = int(match[2])
    numbered = max(groups.values(), key=len, default={})
    numbers = list(numbered.values())
    if len(numbers) < INTERVALS_A_DAY[0]:
        return None
    if max(numbers) >= 2300:
        return _of_clocks({i: n // 100 * 3600 + n % 100 * 60 for i, n in numbered.items()}, "#")
    least, distinct = numbers[0], len(set(numbers))
    count = next((each for each in INTERVALS_A_DAY if distinct in (each, each * 25 // 24)), 0)
    if not count or least > 1 or numbers != sorted(numbers) or numbers[-1] - least >= distinct:
        return None
    step = _DAY // count
    starts = [(number - least) * step for number in numbers]
    return DayHeadings(list(numbered), starts, step, "count" if least else "start")
