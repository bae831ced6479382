"""Read the time columns into what each row's clock showed."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Self

import numpy as np

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.day_headings import INTERVALS_A_DAY
from tieline_agent.series.formats.numbers import is_number
from tieline_agent.series.formats.table import Table
from tieline_agent.series.stamps.dates import NO_YEAR, is_typical_year, settle_dates
from tieline_agent.series.stamps.roles import WHOLE
from tieline_agent.series.stamps.stamp_text import (
    DAY,
    DateText,
    Stamp,
    read_stamp,
    spell_out_number,
)
from tieline_agent.series.stamps.time_columns import TimeColumns
from tieline_agent.series.stamps.words import MONTHS, SUMMARY
from tieline_protocol.arrays import Floats, Ints

EPOCH = date(1970, 1, 1).toordinal()
_HOUR = 3600


@dataclass(frozen=True)
class Stamps:
    """The rows that have a stamp, in the file's order. Times are seconds since 1970."""

    rows: Ints
    days: Ints
    """The date as written, in days since 1970."""
    wall: Ints
    """What the clock showed, as if it were UTC."""
    offset: Floats
    """Seconds east of Greenwich, or NaN where the stamp does not say."""
    length: Floats
    """Seconds until the row's stated end, or NaN."""
    repeats: str = ""
    """`yearly` for stamps with no year, `daily` for stamps with no date."""
    has_hour_24: bool = False
    counted: int = 0
    """Seconds in each period, where the rows of a day are numbered from 1."""
    written_at: str = ""
    """`start` or `end`, where the layout shows at which of them a meter would have been read."""

    def take(self, chosen: Ints) -> Self:
        return replace(
            self,
            rows=self.rows[chosen],
            days=self.days[chosen],
            wall=self.wall[chosen],
            offset=self.offset[chosen],
            length=self.length[chosen],
        )


def whole_in(cell: str) -> int | None:
    match = WHOLE.fullmatch(cell)
    return int(match[1]) if match else MONTHS.get(cell.lower())


def _clock_text(seconds: float) -> str:
    minutes = round(seconds / 60)
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _numbered_clocks(cells: list[str], role: str, heading: str) -> tuple[dict[str, int], int]:
    """Seconds after midnight for each number in a column, and the period if it counts from 1."""
    numbers = {cell: number for cell in set(cells) if (number := whole_in(cell)) is not None}
    fractions = {cell for cell in cells if re.fullmatch(r"\d\d?[.,]\d+", cell)} - set(numbers)
    if fractions:
        parts = {cell: float(cell.replace(",", ".")) for cell in fractions} | numbers
        unit = DAY if max(parts.values()) <= 1 and role != "hour" else 3600
        return {cell: round(part * unit) for cell, part in parts.items()}, 0
    least, most = min(numbers.values()), max(numbers.values())
    if most >= 2300 and all(number % 100 < 60 for number in numbers.values()):
        return {cell: n // 100 * 3600 + n % 100 * 60 for cell, n in numbers.items()}, 0
    count = most - least + 1
    fits = [each for each in INTERVALS_A_DAY if abs(count - each) in (0, each // 24) and least < 2]
    if role == "hour" and least != 1 and most <= 24:
        return {cell: number * 3600 for cell, number in numbers.items()}, 0
    if not fits:
        raise FileFaultError(
            f"column {quoted(heading)} runs from {least} to {most}, which is not the hours or "
            "periods of a whole day.",
            "Export whole days, or name other columns with `time`.",
        )
    period = DAY // fits[0]
    return {cell: (n - least) * period for cell, n in numbers.items()}, period if least else 0


def _joined_texts(table: Table, roles: dict[str, int]) -> tuple[list[str], Ints | None, int]:
    """Each row's stamp as one text; for numbered periods also their times and their length."""
    cells = {role: table.cells(index) for role, index in roles.items()}
    whole, blank = cache(whole_in), [""] * len(table.rows)
    if ("month" in cells) != ("day" in cells):
        cause = "the time columns give only a part of the date."
        raise FileFaultError(cause, "List a month and a day, or a date, in `time`.", key="time")
    if "month" in cells:
        parts = zip(cells.get("year", blank), cells["month"], cells["day"], strict=True)
        names = {number: name for name, number in reversed(MONTHS.items())}
        dates = [f"{whole(d)} {names.get(whole(m) or 0)} {whole(y) or ''}" for y, m, d in parts]
    else:
        dates = list(map(spell_out_number, cells.get("stamp") or cells.get("date") or blank))
    clocks, numbered, period = cells.get("clock"), None, 0
    if "minute" in cells and "hour" in cells:
        pairs = zip(map(whole, cells["hour"]), map(whole, cells["minute"]), strict=True)
        clocks = [
            "?" if h is None or m is None else _clock_text(h * 3600 + m * 60) for h, m in pairs
        ]
    elif role := next((each for each in ("hour", "period") if each in cells), None):
        seconds, period = _numbered_clocks(cells[role], role, table.headings[roles[role]])
        numbered = np.array([seconds.get(cell, -1) for cell in cells[role]], dtype=np.int64)
        if role == "hour" and "period" in cells:
            parts_of_hour = np.array([whole(cell) or 1 for cell in cells["period"]])
            period = _HOUR // int(parts_of_hour.max())
            numbered += (parts_of_hour - 1) * period
        clocks = ["00:00" if cell in seconds else "" for cell in cells[role]]
    if clocks is not None:
        dates = _beside_clocks(dates, clocks)
    for suffixes in (cells[role] for role in ("half", "zone") if role in cells):
        signed = (f"+{suffix}" if suffix[:1].isdigit() else suffix for suffix in suffixes)
        dates = [f"{text} {suffix}" for text, suffix in zip(dates, signed, strict=True)]
    return dates, numbered, period


def _beside_clocks(dates: list[str], clocks: list[str]) -> list[str]:
    without_midnight = cache(lambda day: re.sub(r"[ T](0?0:00(:00)?|12:00(:00)? AM)$", "", day))
    texts, day = [], ""
    for written, clock in zip(dates, clocks, strict=True):
        day = written or day  # merged cells give the date once a day
        texts.append(
            f"{without_midnight(day)} {clock}".strip() if clock else written and f"{written} ?"
        )
    return texts


def _are_ranges(stamps: list[Stamp]) -> bool:
    """In `00:00-01:00` an end moves on with its start, while an offset stays put."""
    ends = Counter(stamp.end_clock for stamp in stamps if stamp.end_date is None)
    return None not in ends and (len(ends) > 2 or len(stamps) <= len(ends))


def read_stamps(
    table: Table,
    columns: TimeColumns,
    values: list[str],
    keys: FileSeries,
    first_day: date,
    order: str | None = None,
    runs_on: bool = False,
) -> Stamps:
    """`order` is that of the dates in a long file, of which `table` has only some days.

    `runs_on` says that the days follow one another, although the stamps have no clock to show it.
    """
    texts, numbered, period = _joined_texts(table, columns.start)
    read = list(map(read_stamp, texts))
    is_dated = any(stamp and stamp.date for stamp in read)
    rows = [row for row, stamp in enumerate(read) if stamp and (stamp.date or not is_dated)]
    stamps = [stamp for stamp in read if stamp and (stamp.date or not is_dated)]
    _refuse_unread_rows(table, texts, values, rows)
    if _are_ranges(stamps):
        stamps = [_as_range(stamp) for stamp in stamps]
    else:
        stamps = [
            s._replace(end_clock=None) if s.end_clock and not s.end_date else s for s in stamps
        ]
    if columns.end and numbered is None:
        end_texts = _joined_texts(table, columns.end)[0]
        ends = (read_stamp(end_texts[row]) or Stamp(None, None) for row in rows)
        stamps = [Stamp(*stamp[:2], *end[:2]) for stamp, end in zip(stamps, ends, strict=True)]

    def locate(text: DateText) -> tuple[str, int]:
        row = next(r for r, s in zip(rows, stamps, strict=True) if text in (s.date, s.end_date))
        return quoted(texts[row]), table.row_number(row)

    clocks = np.array([stamp.clock.seconds if stamp.clock else 0 for stamp in stamps], np.int64)
    clocks = clocks if numbered is None else numbered[rows]
    written = dict.fromkeys([*(s.date for s in stamps), *(s.end_date for s in stamps)])
    runs_on |= bool(clocks.any())
    dates = settle_dates([d for d in written if d], order or keys.dates, runs_on, first_day, locate)
    is_yearless = keys.typical_year or (not order and is_typical_year(dates.values()))
    if is_yearless:
        dates = {text: day.replace(year=NO_YEAR) for text, day in dates.items()}
    midnights = {None: 0} | {text: (day.toordinal() - EPOCH) * DAY for text, day in dates.items()}
    days = np.array([midnights[stamp.date] for stamp in stamps], dtype=np.int64)
    return Stamps(
        rows=np.array(rows, dtype=np.int64),
        days=days // DAY,
        wall=days + clocks,
        offset=np.array([stamp.clock and stamp.clock.offset for stamp in stamps], dtype=float),
        length=np.array([_stated_length(stamp, midnights) for stamp in stamps], dtype=float),
        repeats="daily" if not dates else "yearly" if is_yearless else "",
        has_hour_24=not period and bool((clocks == DAY).any()),
        counted=period,
    )


def _as_range(stamp: Stamp) -> Stamp:
    if stamp.end_date or not (stamp.clock and stamp.end_clock):
        return stamp
    is_misread = stamp.clock.offset == -stamp.end_clock.seconds
    offset = None if is_misread else stamp.clock.offset
    offset = stamp.end_clock.offset if offset is None else offset
    return stamp._replace(clock=stamp.clock._replace(offset=offset))


def _stated_length(stamp: Stamp, midnights: dict[DateText | None, int]) -> int | None:
    if stamp.end_clock is None:
        return None
    seconds = stamp.end_clock.seconds - (stamp.clock.seconds if stamp.clock else 0)
    days = midnights[stamp.end_date] - midnights[stamp.date] if stamp.end_date else 0
    return days + seconds if days > 0 else seconds % DAY


def _refuse_unread_rows(table: Table, texts: list[str], values: list[str], rows: list[int]) -> None:
    """Unit rows, totals and footers are passed over, but not data with a damaged stamp."""
    inside = range(rows[0], rows[-1]) if rows else range(len(texts))
    for row in sorted(set(inside) - set(rows)):
        is_data = texts[row][:1].isdigit() and not SUMMARY.search(texts[row])
        if is_number(values[row]) and (is_data or not rows):
            raise FileFaultError(
                f"{quoted(texts[row])} is not a time stamp.",
                "Mend that row, or name the time columns with `time`.",
                table.row_number(row),
            )
