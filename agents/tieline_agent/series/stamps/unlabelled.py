"""Find time columns by their numbers alone, where no heading in a known language announces them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from tieline_agent.series.formats.day_headings import INTERVALS_A_DAY
from tieline_agent.series.formats.table import Table
from tieline_agent.series.stamps.words import speaks_of_identity

_ROWS_SEEN = 20_000
_UNIX = re.compile(r"1\d{9}(?:000){0,3}(?:\.0+)?")
_COMPACT_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])")


def _numbers(cells: Sequence[str]) -> list[int]:
    """None of them, unless all are whole."""
    is_whole = all(re.fullmatch(r"\d{1,4}", cell) for cell in cells)
    return list(map(int, cells)) if is_whole else []


def unix_column(others: list[int], sample: list[list[str]]) -> dict[int, str]:
    """Ten digits that move on by whole minutes are no meter's number, and no reading."""
    for index in others:
        cells = [row[index] for row in sample]
        if all(map(_UNIX.fullmatch, cells)):
            moves = {int(b[:10]) - int(a[:10]) for a, b in pairwise(cells)} - {0}
            if moves and not any(move % 60 for move in moves):
                return {index: "stamp"}
    return {}


def compact_date_column(others: list[int], sample: list[list[str]]) -> dict[int, str]:
    """Eight digits that are a date in every row, and change as a meter's number would not."""
    for index in others:
        cells = {row[index] for row in sample}
        if len(cells) > 1 and all(map(_COMPACT_DATE.fullmatch, cells)):
            return {index: "date"}
    return {}


def calendar_columns(
    table: Table, others: list[int], sample: list[list[str]], are_named: bool = False
) -> dict[int, str]:
    """A year, a month and a day side by side, and then perhaps an hour and a minute."""
    columns = [_numbers([row[index] for row in sample]) for index in others]

    def is_within(at: int, least: int, most: int) -> bool:
        numbers = columns[at] if at < len(columns) else []
        return bool(numbers) and least <= min(numbers) and max(numbers) <= most

    for at in range(len(others)):
        if is_within(at, 1970, 2100) and is_within(at + 1, 1, 12) and is_within(at + 2, 1, 31):
            roles = dict(zip(others[at:], ("year", "month", "day"), strict=False))
            if not are_named and _is_plain_year(table, sample[0], list(roles)):
                return {}
            is_hour = is_within(at + 3, 0, 24) and is_within(at + 4, 0, 59)
            if (
                is_hour
                and not any(minute % 5 for minute in columns[at + 4])
                and any(columns[at + 4])
            ):
                roles |= {others[at + 3]: "hour", others[at + 4]: "minute"}
            elif are_named and at + 3 < len(others):
                roles[others[at + 3]] = "period"
            return roles
    return {}


def _is_plain_year(table: Table, first: list[str], columns: list[int]) -> bool:
    """A year of equal days knows no clock changes, so it is a typical year, which is counted."""
    if [int(first[index]) for index in columns[1:]] != [1, 1]:
        return False
    days = [cell for cell in table.cells(columns[2]) if cell.isdecimal()]
    turns = [row for row in range(1, len(days)) if days[row] != days[row - 1]]
    lengths = {b - a for a, b in pairwise([0, *turns, len(days)])}
    return len(turns) in (364, 365) and len(lengths) == 1 and lengths != {1}


def period_column(table: Table, dates: list[int], others: list[int]) -> dict[int, str]:
    """The column that numbers the intervals of each date."""
    top = table.take(slice(_ROWS_SEEN))
    by_day: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row, day in enumerate(zip(*map(top.cells, dates), strict=True)):
        if any(day):
            by_day[day].append(row)
    rows = max(by_day.values(), key=len, default=[])
    if len(rows) < INTERVALS_A_DAY[0] - 1:
        return {}
    counts = {
        index: count
        for index in others
        if not speaks_of_identity(table.headings[index])
        and (count := _periods_in(top.cells(index), rows))
    }
    return {max(counts, key=counts.__getitem__): "period"} if counts else {}


def _periods_in(cells: list[str], day: list[int]) -> int:
    numbers = sorted(set(_numbers([cells[row] for row in day])))
    if not numbers:
        return 0
    if numbers[-1] >= 2300:  # times of day without a colon
        moves = {b // 100 * 60 + b % 100 - a // 100 * 60 - a % 100 for a, b in pairwise(numbers)}
        return len(numbers) if len(moves) == 1 and len(numbers) in INTERVALS_A_DAY else 0
    is_day = any(abs(len(numbers) - each) in (0, each // 24) for each in INTERVALS_A_DAY)
    is_counted = numbers[0] < 2 and numbers[-1] - numbers[0] == len(numbers) - 1
    runs_on = any(
        each > numbers[-1] * 1.1 for each in _numbers([c for c in cells if c.isdecimal()])
    )
    return len(numbers) if is_day and is_counted and not runs_on else 0
