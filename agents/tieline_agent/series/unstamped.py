"""Place the rows of a file that has no time stamps, by counting them."""

import calendar
import re
from datetime import date, tzinfo

import numpy as np

from tieline_agent.series.faults import FileFaultError
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.numbers import is_missing, is_number
from tieline_agent.series.spans import Spans, horizon_edges
from tieline_agent.series.stamp_text import DAY
from tieline_agent.series.stamps import EPOCH
from tieline_agent.series.table import Table
from tieline_agent.series.zones import instants_of, standard_time
from tieline_protocol.arrays import Ints
from tieline_protocol.timeline import Timeline

_USUAL_SECONDS = (3600, 1800, 900, 600, 300, 60)
_SUMMARY = re.compile(r"(grand )?(total|sum|summe|gesamt|average|mean|min|max)\w*\b", re.IGNORECASE)


def is_row_counter(cells: list[str]) -> bool:
    """Whether a column merely numbers the rows, on past the end of a day."""
    numbers = [int(cell) for cell in cells if cell.isdecimal()]
    return len(numbers) > 25 and numbers[0] < 2 and bool((np.diff(numbers) == 1).all())


def place_by_count(
    table: Table, column: int, cells: list[str], keys: FileSeries, timeline: Timeline, zone: tzinfo
) -> Spans:
    labels = table.cells(0) if column else [""] * len(cells)
    is_data = [
        not _SUMMARY.match(label)
        and (is_number(cell) or cell[:1].isdigit() or (bool(cell) and is_missing(cell)))
        for label, cell in zip(labels, cells, strict=True)
    ]
    data = np.flatnonzero(is_data)
    is_hourly = re.search(r"(?<!half.)\bhourly", table.headings[column].lower()) is not None
    interval = round((keys.interval or 0) * 3600) or (3600 if is_hourly else 0)
    # An empty line is a missing value if the count works out with it, and otherwise nothing.
    for rows in (np.arange(data[0], data[-1] + 1), data):
        if keys.start is not None:
            return _from_start(rows, keys, interval, zone)
        readings = _over_horizon(rows, interval, timeline)
        if not readings or len(rows) != timeline.steps:
            readings += _from_january(rows, interval, timeline, zone)
        if len({_signature(spans, timeline) for spans in readings}) == 1:
            return readings[0]
        if readings:
            break
    fits = (
        "fit the horizon in several ways"
        if readings
        else "are neither the horizon nor days from January 1 that reach it"
    )
    raise FileFaultError(
        f"it has no time stamps, and its {len(data)} values {fits}.",
        "Say when the first row begins with `start`, and how long each lasts with `interval`.",
        table.row_number(data[0]),
    )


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
    edges = horizon_edges(timeline)
    seconds, remainder = divmod(int(edges[-1] - edges[0]), len(rows))
    likely = (interval,) if interval else (*_USUAL_SECONDS, edges[1] - edges[0])
    return [_counted(rows, edges[0], seconds)] if not remainder and seconds in likely else []


def _from_january(rows: Ints, interval: int, timeline: Timeline, zone: tzinfo) -> list[Spans]:
    """A typical year, or its first days, on standard time."""
    edges, year = horizon_edges(timeline), timeline.time_of(0).year
    whole_year = [each for each in _USUAL_SECONDS if len(rows) * each in (365 * DAY, 366 * DAY)]
    readings = []
    for seconds in [interval] if interval else whole_year or {3600, int(edges[1] - edges[0])}:
        days, remainder = divmod(len(rows) * seconds, DAY)
        if (remainder and not interval) or days > 366:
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
