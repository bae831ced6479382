"""Refuse to read stamps on the horizon's clock where the file shows that they are in UTC."""

import re
from datetime import datetime
from itertools import permutations

import numpy as np

from tieline_agent.series.faults import FileFaultError, as_yaml, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.table import Table
from tieline_agent.series.stamps.stamp_text import DAY, Clock, read_stamp
from tieline_agent.series.stamps.time_columns import TimeColumns
from tieline_agent.series.stamps.words import speaks_of_end, speaks_of_start, zone_in
from tieline_protocol.cluster.timeline import Timeline

_ROWS_SEEN = 12
_LOCAL = re.compile(r"lo[ck]aa?l|ortszeit", re.IGNORECASE)


def _is_off_utc(timeline: Timeline) -> bool:
    return any(timeline.time_of(step).utcoffset() for step in (0, timeline.steps))


def _clocks(cells: list[str]) -> list[Clock | None]:
    return [stamp.clock if (stamp := read_stamp(cell)) and stamp.date else None for cell in cells]


def refuse_utc_beside_local(
    table: Table, sample: list[list[str]], keys: FileSeries, timeline: Timeline
) -> None:
    stamped = [i for i in range(len(table.headings)) if any(_clocks([r[i] for r in sample[:2]]))]
    if keys.timezone or not 1 < len(stamped) < 10:
        return
    named = [table.position_of(column, "time") for column in keys.time or ()]
    if (named and not _is_off_utc(timeline)) or (
        not named and any(zone_in(table.headings[index]) == "UTC" for index in stamped)
    ):
        return
    spread = table.take(np.linspace(0, len(table.rows) - 1, _ROWS_SEEN).astype(np.int64))
    clocks = {index: _clocks(spread.cells(index)) for index in stamped}
    seasons = (timeline.zone.utcoffset(datetime(timeline.begins.year, m, 1)) for m in (1, 7))
    offsets = {round(offset.total_seconds()) % DAY for offset in seasons if offset is not None}
    for first, second in permutations(stamped, 2):
        own, other = table.headings[first], table.headings[second]
        pairs = [(a, b) for a, b in zip(clocks[first], clocks[second], strict=True) if a and b]
        leads = {(b.seconds - a.seconds) % DAY for a, b in pairs}
        says_its_clock = (
            zone_in(own) or _LOCAL.search(own) or any(a.offset is not None for a, _ in pairs)
        )
        if says_its_clock or not any(leads) or (named and (first not in named or second in named)):
            continue
        is_horizons = leads <= offsets
        if _LOCAL.search(other) or (is_horizons and not _are_ends(table, first, second, sample)):
            utc = {"time": table.name_of(first), "timezone": "UTC"}
            local = (
                f"Set `time: {as_yaml(table.name_of(second))}`, or use" if is_horizons else "Use"
            )
            raise FileFaultError(
                f"column {quoted(own)} seems to be in UTC, beside the local time in "
                f"{quoted(other)}.",
                f"{local} `time: {as_yaml(utc['time'])}` with `timezone: UTC`.",
                table.row_number(0),
                "time" if named else "file",
                [utc],
            )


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
