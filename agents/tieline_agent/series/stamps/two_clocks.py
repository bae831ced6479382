"""Refuse to read stamps on the horizon's clock where the file shows that they are in UTC."""

import re
from datetime import datetime
from itertools import permutations

import numpy as np

from tieline_agent.series.faults import FileFaultError, as_yaml, quoted
from tieline_agent.series.file_keys import FileSeries, zone_named
from tieline_agent.series.formats.table import Table
from tieline_agent.series.stamps.stamp_text import DAY, Stamp, read_stamp, spell_out_number
from tieline_agent.series.stamps.time_columns import TimeColumns
from tieline_agent.series.stamps.words import (
    speaks_of_end,
    speaks_of_start,
    speaks_of_time,
    zone_in,
)
from tieline_protocol.cluster.timeline import Timeline

_ROWS_SEEN = 12
_LOCAL = re.compile(r"lo[ck]aa?l|ortszeit", re.IGNORECASE)


def _is_off_utc(timeline: Timeline) -> bool:
    return any(timeline.time_of(step).utcoffset() for step in (0, timeline.steps))


def _stamps(cells: list[str], heading: str) -> list[Stamp | None]:
    texts = map(spell_out_number, cells) if speaks_of_time(heading) else cells
    return [stamp if stamp and stamp.clock else None for stamp in map(read_stamp, texts)]


def refuse_utc_beside_local(
    table: Table, sample: list[list[str]], keys: FileSeries, timeline: Timeline
) -> None:
    headings = table.headings
    timed = [i for i, h in enumerate(headings) if any(_stamps([r[i] for r in sample[:2]], h))]
    if not 1 < len(timed) < 10:
        return
    named = [table.position_of(column, "time") for column in keys.time or ()]
    if (named and not (keys.timezone or _is_off_utc(timeline))) or (
        not named and any(zone_in(headings[index]) == "UTC" for index in timed)
    ):
        return
    spread = table.take(np.linspace(0, len(table.rows) - 1, _ROWS_SEEN).astype(np.int64))
    stamps = {index: _stamps(spread.cells(index), headings[index]) for index in timed}
    dated = [index for index in timed if any(each and each.date for each in stamps[index])]
    zone = zone_named(keys.timezone) if keys.timezone else timeline.zone
    seasons = (zone.utcoffset(datetime(timeline.begins.year, month, 1)) for month in (1, 7))
    offsets = {round(offset.total_seconds()) % DAY for offset in seasons if offset is not None}
    for first, second in permutations(timed, 2):
        own, other = headings[first], headings[second]
        both = zip(stamps[first], stamps[second], strict=True)
        pairs = [(a.clock, b.clock) for a, b in both if a and b and a.clock and b.clock]
        if zone_in(own) or _LOCAL.search(own) or any(a.offset is not None for a, _ in pairs):
            continue
        is_read = first in named and second not in named if named else first in dated
        if not (pairs and is_read):
            continue
        leads = {(b.seconds - a.seconds) % DAY for a, b in pairs}
        is_utc = zone_in(other) == "UTC" or all(b.offset == 0 for _, b in pairs)
        if is_utc and not any(leads) and named and not keys.timezone:
            cause = f"column {quoted(own)} shows the same time as {quoted(other)} does in UTC."
            raise _in_utc(table, cause, {}, "")
        is_local, are_dated = leads <= offsets, first in dated and second in dated
        if _LOCAL.search(other):
            is_other_clock = is_local or not keys.timezone
        else:
            is_doubtful = is_local and are_dated and not (keys.timezone or is_utc)
            is_other_clock = is_doubtful and not _are_ends(table, first, second, sample)
        if is_other_clock and any(leads):
            cause = f"column {quoted(own)} seems to be in UTC, and {quoted(other)} in local time."
            time = {"time": table.name_of(first)} if are_dated else {}
            instead = as_yaml(table.name_of(second)) if are_dated and is_local else ""
            raise _in_utc(table, cause, time, instead)


def _in_utc(table: Table, cause: str, time: dict[str, str | int], instead: str) -> FileFaultError:
    """`instead` names a column that is on the horizon's clock."""
    keys = " with ".join(f"`{k}: {as_yaml(v)}`" for k, v in (time | {"timezone": "UTC"}).items())
    fix = f"Set `time: {instead}`, or use {keys}." if instead else f"Set {keys}."
    return FileFaultError(cause, fix, table.row_number(0), remedies=[time | {"timezone": "UTC"}])


def _are_ends(table: Table, first: int, second: int, sample: list[list[str]]) -> bool:
    """An hour's end is as far from its start as Berlin's winter is from UTC."""
    own, other = table.headings[first], table.headings[second]
    if any(says(own) != says(other) for says in (speaks_of_start, speaks_of_end)):
        return True
    earlier, later = (list(dict.fromkeys(row[i] for row in sample)) for i in (first, second))
    return first < second and (earlier[1:4] == later[:3] or later[1:4] == earlier[:3])


def refuse_utc_in_preamble(
    table: Table, columns: TimeColumns, row: list[str], keys: FileSeries, timeline: Timeline
) -> None:
    """A preamble is too free to take a clock from, but it can give cause to ask."""
    if keys.timezone or zone_in(columns.heading) or "zone" in columns.start:
        return
    cells = [row[index] for index in columns.start.values()]
    stamps = filter(None, map(read_stamp, cells))
    if any(s.clock and s.clock.offset is not None for s in stamps) or (
        len(cells[0]) > 9 and cells[0].isdecimal()
    ):
        return
    name = re.escape(columns.heading)
    said = re.compile(
        rf"(?:(?<!\w)(?:{name}|all times|time ?stamps)(?: are| is)? in|time ?zone)"
        r"\W+(?:UTC|GMT)\b(?! ?[-+−/])",
        re.IGNORECASE,
    )
    for index, above in enumerate(table.grid.head[: min(table.rows[0], 100)]):
        text = " ".join(above)[:2000]
        is_own = above != table.headings and not _LOCAL.search(columns.heading)
        if is_own and (match := said.search(text)) and _is_off_utc(timeline):
            raise FileFaultError(
                f"it says {quoted(match[0])}, but its stamps name no clock.",
                f"Add `timezone: UTC`, or `timezone: {timeline.zone}` if they are local after all.",
                table.grid.row_number(index),
                remedies=[{"timezone": "UTC"}],
            )
