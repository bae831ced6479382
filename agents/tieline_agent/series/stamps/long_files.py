"""Pick from a long file the days that bear on the horizon, without reading each row's stamp."""

from collections.abc import Callable
from datetime import date, tzinfo

import numpy as np

from tieline_agent.series.faults import quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.table import Table
from tieline_agent.series.stamps.clock_readings import EPOCH, whole_in
from tieline_agent.series.stamps.dates import is_typical_year, order_of, settle_dates
from tieline_agent.series.stamps.stamp_text import DAY, DateText, first_date, spell_out_number
from tieline_agent.series.stamps.time_columns import TimeColumns
from tieline_agent.series.stamps.zones import instants_of
from tieline_protocol.arrays import Flags, Ints
from tieline_protocol.cluster.timeline import Timeline

LONG_FILE = 20_000
"""Fewer values than this are all read."""
# A file's clock is within a day of the horizon's, and a prefix of Unix time spans 28 hours.
_MARGIN_DAYS = 2
_ROWS_SEEN = 40
_UNIX_LETTERS = 5
_UNKNOWN = -(10**6)


def needed_days(
    table: Table,
    columns: TimeColumns,
    has_value: Callable[[Table], bool],
    keys: FileSeries,
    timeline: Timeline,
    zone: tzinfo,
    runs_on: bool,
) -> tuple[Table, str | None]:
    """Fewer rows, and the order of the dates in all of them. A row of no known day is kept."""
    found = None if keys.typical_year else _dates_of(table, columns.start)
    if found is None:
        return table, None
    texts, codes = found

    def locate(text: DateText) -> tuple[str, int]:
        row = int((codes == texts.index(text)).argmax())
        cells = table.grid.row(int(table.rows[row]))
        return quoted(" ".join(cells[i] for i in columns.start.values())), table.row_number(row)

    used = np.flatnonzero(np.bincount(codes)).tolist()
    written = list(dict.fromkeys(text for code in used if (text := texts[code])))
    dates = settle_dates(written, keys.dates, runs_on, timeline.time_of(0).date(), locate)
    if not dates or is_typical_year(dates.values()):
        return table, None
    numbers = {text: _number(day) for text, day in dates.items()}
    day_of = np.array([numbers.get(t, _UNKNOWN) if t else _UNKNOWN for t in texts], np.int32)
    days = np.unique(list(numbers.values()))

    def rows_on(chosen: Ints) -> Flags:
        return np.isin(day_of, chosen)[codes]

    first, last = (_number(timeline.time_of(step).date()) for step in (0, timeline.steps))
    sides = days[days < first - _MARGIN_DAYS][::-1], days[days > last + _MARGIN_DAYS]
    reaches = [_reach(side, lambda some: has_value(table.take(rows_on(some)))) for side in sides]
    kept = [days[(days >= first - _MARGIN_DAYS) & (days <= last + _MARGIN_DAYS)]]
    for side, reach, opposite in zip(sides, reaches, reversed(reaches), strict=True):
        # A live site looks at a whole horizon's worth of a file that ends early or begins late.
        kept.append(side[: reach + (0 if opposite else last - first + _MARGIN_DAYS)])
    # The first and last days show whether stamps mark ends, and clock changes show the clock.
    begins, ends = (instants_of((days + shift) * DAY - 1, zone)[0] for shift in (0, 1))
    kept += [days[:1], days[-1:], days[ends - begins != DAY], np.array([_UNKNOWN])]
    return table.take(rows_on(np.concatenate(kept))), order_of(dates)


def _number(day: date) -> int:
    return day.toordinal() - EPOCH


def _reach(days: Ints, has_value: Callable[[Ints], bool]) -> int:
    """How many of these days it takes to find a value, from which a gap could be filled."""
    count = 1
    while count < 2 * len(days):
        if has_value(days[count // 2 : count]):
            return count
        count *= 2
    return 0


def _dates_of(table: Table, roles: dict[str, int]) -> tuple[list[DateText | None], Ints] | None:
    """Some dates, and which of them each row has."""
    if {"year", "month", "day"} <= set(roles):
        return _dates_in_fields(table, [roles[role] for role in ("year", "month", "day")])
    column = roles.get("stamp", roles.get("date"))
    if column is None:
        return None
    spread = table.take(np.linspace(0, len(table.rows) - 1, _ROWS_SEEN).astype(np.int64))
    cells = [cell for cell in spread.cells(column) if cell]
    if counts := [cell for cell in cells if spell_out_number(cell) != cell]:
        letters, zeros = _UNIX_LETTERS, "00000" * counts[0][:10].isdecimal() * (len(counts[0]) > 9)
        prefixes, codes = table.grid.coded(column, letters)
        found = (first_date(spell_out_number(each + zeros)) for each in prefixes)
        texts = [each and each[0] for each in found]
    else:
        ends = [at[1] for cell in cells if (at := first_date(cell)) and ":" not in cell[: at[1]]]
        if not ends:
            return None
        letters = max(ends) + 1  # a date that reaches the last letter may have been cut short
        prefixes, codes = table.grid.coded(column, letters)
        texts = [at[0] if at and at[1] < letters else None for at in map(first_date, prefixes)]
    codes = codes[table.rows]
    if "" in prefixes:  # merged cells give the date once a day
        written = np.where(codes != prefixes.index(""), np.arange(len(codes)), 0)
        codes = codes[np.maximum.accumulate(written)]
    return texts, codes


def _dates_in_fields(table: Table, columns: list[int]) -> tuple[list[DateText | None], Ints]:
    packed = np.zeros(len(table.rows), np.int64)
    for column, limit in zip(columns, (10_000, 13, 32), strict=True):
        texts, codes = table.grid.coded(column)
        numbers = np.array([whole_in(text) or 0 for text in texts])
        packed = packed * 100 + np.where(numbers < limit, numbers, 0)[codes[table.rows]]
    distinct, codes = np.unique(packed, return_inverse=True)
    parts = ((each // 10_000, each // 100 % 100, each % 100) for each in distinct.tolist())
    return [DateText(each, "year-first") if all(each) else None for each in parts], codes
