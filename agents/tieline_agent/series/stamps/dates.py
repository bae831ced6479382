"""Settle whether dates are day-first or month-first, from the whole column."""

from collections.abc import Callable, Iterable
from datetime import date
from itertools import pairwise

from tieline_agent.series.faults import FileFaultError
from tieline_agent.series.stamps.stamp_text import DateText

NO_YEAR = 4
"""The year given to dates that have none. It is a leap year, so February 29 has a place."""
_POSITIONS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


def _date_of(text: DateText, order: str) -> date | None:
    positions = _POSITIONS.get(text.order) or _POSITIONS[order]
    year, month, day = (text.numbers[position] for position in positions)
    if 0 < year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(year or NO_YEAR, month, day) if year == 0 or 1800 < year < 2300 else None
    except (ValueError, OverflowError):
        return None


def _share_of_next_days(dates: Iterable[date | None]) -> float:
    days = sorted({each.toordinal() for each in dates if each})
    return sum(later - earlier == 1 for earlier, later in pairwise(days)) / max(len(days) - 1, 1)


def is_typical_year(dates: Iterable[date]) -> bool:
    """Days with no year, or months of many years that join up into one calendar."""
    distinct = set(dates)
    years = {day.year for day in distinct}
    calendar = [day.replace(year=NO_YEAR) for day in distinct]
    is_joined = len(set(calendar)) == len(calendar) and _share_of_next_days(calendar) > 0.9
    return years == {NO_YEAR} or (len(years) > 2 and is_joined)


def order_of(dates: dict[DateText, date]) -> str:
    """The order in which these were settled."""
    return next(
        order
        for order in _POSITIONS
        if all(_date_of(text, order) == day for text, day in dates.items())
    )


def settle_dates(
    texts: list[DateText],
    order: str | None,
    has_clock: bool,
    first_day: date,
    locate: Callable[[DateText], tuple[str, int]],
) -> dict[DateText, date]:
    """`locate` gives the quoted cell and the row in which a date first stands."""
    orders = [order] if order else list(_POSITIONS)
    readings = {each: [_date_of(text, each) for text in texts] for each in orders}
    likeliest = min(orders, key=lambda each: readings[each].count(None))
    if None in readings[likeliest]:
        cell, row = locate(texts[readings[likeliest].index(None)])
        cause = f"{cell} is not a date when the column is read {likeliest}."
        raise FileFaultError(cause, "Mend that row, or give the order with `dates`.", row)
    readings = {each: dates for each, dates in readings.items() if None not in dates}
    shares = {each: _share_of_next_days(dates) for each, dates in readings.items()}
    best = max(shares, key=shares.__getitem__)
    is_dotted = all(text.order == "." or text.order in _POSITIONS for text in texts)
    for rival, dates in readings.items():
        if dates == readings[best]:
            continue
        is_unusual = rival == "year-first" or (is_dotted and best == "day-first")
        # Rows that run on through midnight go to the next day, not to the next month.
        is_broken = has_clock and shares[best] >= 0.5 > shares[rival]
        is_needed = first_day in dates and first_day not in readings[best]
        if not is_unusual and (not is_broken or is_needed):
            index = next(i for i, each in enumerate(dates) if each != readings[best][i])
            cell, row = locate(texts[index])
            raise FileFaultError(
                f"{cell} may be {readings[best][index]:%B %d} or {dates[index]:%B %d}.",
                f"Add `dates: {best}` or `dates: {rival}`.",
                row,
                remedies=[{"dates": best}, {"dates": rival}],
            )
    return {text: each for text, each in zip(texts, readings[best], strict=True) if each}
