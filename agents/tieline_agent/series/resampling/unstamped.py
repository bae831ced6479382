"""Place the rows of a file that has no time stamps, by counting them."""

import calendar
import re
from datetime import date, tzinfo

import numpy as np

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.numbers import is_missing, is_number
from tieline_agent.series.formats.table import Table
from tieline_agent.series.resampling.spans import Spans, horizon_edges
from tieline_agent.series.stamps.clock_readings import EPOCH
from tieline_agent.series.stamps.stamp_text import DAY
from tieline_agent.series.stamps.words import SUMMARY
from tieline_agent.series.stamps.zones import instants_of, standard_time
from tieline_protocol.arrays import Ints
from tieline_protocol.cluster.timeline import Timeline

_USUAL_SECONDS = (3600, 1800, 900, 600, 300, 60)


def is_row_counter(cells: list[str]) -> bool:
    """Whether a column merely numbers the rows, on past the end of a day."""
    numbers = [int(cell) for cell in cells if cell.isdecimal()]
    return len(numbers) > 25 and numbers[0] < 2 and bool((np.diff(numbers) == 1).all())


def place_by_count(
    table: Table, column: int, cells: list[str], keys: FileSeries, timeline: Timeline, zone: tzinfo
) -> Spans:
    labels = table.cells(0) if column else [""] * len(cells)
    cells = [
        "total" if SUMMARY.match(label.lower().removeprefix("grand ")) else cell
        for label, cell in zip(labels, cells, strict=True)
    ]
    is_hourly = re.search(r"(?<!half.)\bhourly", table.headings[column].lower()) is not None
    interval = round((keys.interval or 0) * 3600) or (3600 if is_hourly else 0)
    countings = _countings(cells)
    if keys.start is not None:
        return _from_start(_likeliest(table, cells, countings, interval), keys, interval, zone)
    for rows in countings:
        readings = _over_horizon(rows, interval, timeline)
        if not readings or len(rows) != timeline.kept_steps:
            readings += _from_january(rows, interval, timeline, zone)
        if len({_signature(spans, timeline) for spans in readings}) == 1:
            return readings[0]
        if readings:
            break
    fits = "are neither the horizon nor whole days from January 1 that reach it"
    raise FileFaultError(
        f"it has no time stamps, and its {len(countings[0])} values "
        f"{'fit the horizon in several ways' if readings else fits}.",
        "Say when the first row begins with `start`, and how long each lasts with `interval`.",
        table.row_number(countings[0][0]),
    )


def _countings(cells: list[str]) -> list[Ints]:
    """The ways to count the rows. A row with no number may be a missing value, or nothing."""
    numbers = [row for row, cell in enumerate(cells) if is_number(cell)] or [0]
    first, last = numbers[0], numbers[-1]
    while last + 1 < len(cells) and cells[last + 1] and _may_be_value(cells[last + 1]):
        last += 1
    earliest = first
    while earliest and _may_be_value(cells[earliest - 1]):
        earliest -= 1
    every = [
        np.arange(start, end + 1)
        for start in dict.fromkeys((first, max(first - 1, earliest), earliest))
        for end in dict.fromkeys((numbers[-1], last))
    ]
    is_filled = np.array([bool(cell) for cell in cells])
    return every + [rows[is_filled[rows]] for rows in every if not is_filled[rows].all()]


def _may_be_value(cell: str) -> bool:
    return is_missing(cell) or re.search(r"\d|^[-+]?(inf|∞)", cell, re.IGNORECASE) is not None


def _likeliest(table: Table, cells: list[str], countings: list[Ints], interval: int) -> Ints:
    """Only a count of whole days shows whether a doubtful first row is one of the values."""
    whole = [rows for rows in countings if len(rows) * interval % DAY == 0]
    if not whole and (doubtful := min(rows[0] for rows in countings)) < countings[0][0]:
        raise FileFaultError(
            f"{quoted(cells[doubtful]) if cells[doubtful] else 'this empty row'} may be the first "
            "value or no value, and the file has no stamps to tell.",
            "Give that row its value, or remove it, so that `start` is the first number's time.",
            table.row_number(doubtful),
        )
    return (whole or countings)[0]


def _signature(spans: Spans, timeline: Timeline) -> tuple[int, int]:
    first = int((spans.ends > horizon_edges(timeline)[0]).argmax())
    return int(spans.rows[first]), int(spans.ends[first] - spans.starts[first])


def _counted(rows: Ints, begins: int, seconds: int) -> Spans:
    starts = begins + np.arange(len(rows)) * seconds
    return Spans(rows, starts, starts + seconds)


def _from_start(rows: Ints, keys: FileSeries, interval: int, zone: tzinfo) -> Spans:
    assert keys.start is not None
    if not interval:
        cause = "it has no time stamps to show how long a row lasts."
        raise FileFaultError(cause, "Add `interval`, such as `interval: 15 min`.", key="start")
    begins = keys.start if keys.start.tzinfo else keys.start.replace(tzinfo=zone)
    return _counted(rows, round(begins.timestamp()), interval)


def _over_horizon(rows: Ints, interval: int, timeline: Timeline) -> list[Spans]:
    """Rows for the horizon, repeated through any look-ahead, or rows for both."""
    edges, readings, offset = horizon_edges(timeline), [], timeline.pattern_offset
    likely = (interval,) if interval else (*_USUAL_SECONDS, edges[1] - edges[0])
    for steps in {timeline.kept_steps, timeline.kept_steps if offset else timeline.steps}:
        seconds, remainder = divmod(int(edges[steps] - edges[0]), len(rows))
        if not remainder and seconds in likely:
            begins = edges[0] - offset * (edges[1] - edges[0])
            repeats = -(-(offset + timeline.steps) // steps)
            readings.append(_counted(np.tile(rows, repeats), begins, seconds))
    return readings


def _from_january(rows: Ints, interval: int, timeline: Timeline, zone: tzinfo) -> list[Spans]:
    """A typical year, or its first days, on standard time."""
    edges, year = horizon_edges(timeline), timeline.time_of(0).year
    whole_year = [each for each in _USUAL_SECONDS if len(rows) * each in (365 * DAY, 366 * DAY)]
    readings = []
    for seconds in [interval] if interval else whole_year or {3600, int(edges[1] - edges[0])}:
        days, remainder = divmod(len(rows) * seconds, DAY)
        if remainder or days > 366:
            continue
        elapsed = np.arange(len(rows)) * seconds
        years = [_in_year(rows, elapsed, days, each) for each in (year - 1, year, year + 1)]
        chosen, wall = np.concatenate(years, axis=1)
        starts = instants_of(wall, standard_time(zone, year))[0]
        if ((starts < edges[-1]) & (starts + seconds > edges[0])).any() or days >= 365:
            readings.append(Spans(chosen, starts, starts + seconds))
    return readings


def _in_year(rows: Ints, elapsed: Ints, days: int, year: int) -> Ints:
    """Rows and their clock readings in a year. Only 366 days of rows have a February 29."""
    leap_day = 59 * DAY
    if calendar.isleap(year) and days == 365:
        elapsed = elapsed + DAY * (elapsed >= leap_day)
    elif not calendar.isleap(year) and days == 366:
        kept = (elapsed < leap_day) | (elapsed >= leap_day + DAY)
        rows, elapsed = rows[kept], (elapsed - DAY * (elapsed >= leap_day))[kept]
    return np.stack([rows, (date(year, 1, 1).toordinal() - EPOCH) * DAY + elapsed])
