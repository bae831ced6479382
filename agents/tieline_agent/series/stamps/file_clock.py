"""Decide which clock a file's stamps are on, where they carry no offset."""

import re
from datetime import datetime, timedelta, tzinfo

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.file_keys import FileSeries, zone_named
from tieline_agent.series.stamps.time_columns import TimeColumns
from tieline_agent.series.stamps.words import ZONE_HOURS, capitals_in, place_in, zone_in
from tieline_agent.series.stamps.zones import standard_time
from tieline_protocol.cluster.timeline import Timeline

_FIX = "Give the file's clock with `timezone`: an IANA name, or a fixed offset such as `-05:00`."


def zone_of_file(
    keys: FileSeries, columns: TimeColumns | None, row: list[str], timeline: Timeline
) -> tzinfo:
    """`row` is any row that has a value."""
    if keys.timezone or columns is None:
        return zone_named(keys.timezone) if keys.timezone else timeline.zone
    stamp = " ".join(row[index] for index in columns.start.values())
    if name := place_in(stamp) or zone_in(columns.heading):
        return zone_named(name)
    if re.search(r"\bLST\b|(?i:local standard)", columns.heading):
        return standard_time(timeline.zone, timeline.begins.year)
    _refuse_doubtful_heading(columns.heading, timeline)
    _refuse_shared_name(stamp, timeline)
    return timeline.zone


def _refuse_doubtful_heading(heading: str, timeline: Timeline) -> None:
    """`EST` in a heading may or may not include summer time, which matters only in summer."""
    moments = [timeline.time_of(step) for step in (0, timeline.steps)]
    for name in capitals_in(heading):
        hours = ZONE_HOURS.get(name.lower())
        if name.lower() in ZONE_HOURS and not any(
            moment.tzname() == name
            or (hours is not None and moment.utcoffset() == timedelta(hours=hours))
            for moment in moments
        ):
            cause = f"the heading {quoted(heading)} names {name}, which is not the horizon's clock."
            raise FileFaultError(cause, _FIX)


def _refuse_shared_name(stamp: str, timeline: Timeline) -> None:
    own = {timeline.zone.tzname(datetime(timeline.begins.year, month, 1)) for month in (1, 7)}
    for name in capitals_in(stamp):
        if ZONE_HOURS.get(name.lower(), 0) is None and name not in own:
            raise FileFaultError(f"{name} in {quoted(stamp)} names several time zones.", _FIX)
