"""Say why several rows have one time, since each cause has another remedy."""

import re
from collections import Counter, defaultdict
from itertools import groupby

import numpy as np

from tieline_agent.series.faults import FileFaultError, as_yaml, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.day_headings import INTERVALS_A_DAY, day_headings
from tieline_agent.series.formats.numbers import is_number
from tieline_agent.series.formats.stacked import DATED, several_tables, stacks_in
from tieline_agent.series.formats.table import Table, several_series
from tieline_agent.series.stamps.clock_readings import Stamps
from tieline_agent.series.stamps.stamp_text import DAY
from tieline_agent.series.stamps.time_columns import TimeColumns
from tieline_agent.series.stamps.words import speaks_of_identity
from tieline_agent.series.stamps.zones import as_datetime
from tieline_protocol.arrays import Ints
from tieline_protocol.documents.units import ENERGY

_COLUMNS_SEEN = 100
_OR_ADD = " To add them all up instead, add `duplicates: sum`."
_STEM = re.compile(r"(.*[^\W_])[\W_]+[^\W_]+\)?")


def _other_columns(table: Table, keys: FileSeries) -> list[int]:
    values = {table.position_of(column, "column") for column in keys.value_columns}
    intervals = None if values else day_headings(table.headings)
    values |= set(intervals.columns if intervals else ())
    return [index for index in range(len(table.headings)) if index not in values][:_COLUMNS_SEEN]


def _labels(table: Table, doubled: Table, keys: FileSeries) -> list[int]:
    """The fewest columns that tell these rows apart, and that name a series."""
    cells = {index: doubled.cells(index) for index in _other_columns(table, keys)}
    worded = [i for i, each in cells.items() if any(c and not is_number(c) for c in each)]
    labels: list[int] = []
    kinds = 1

    def evenness(index: int) -> float:
        """Each series has about as many rows as the next, where a flag has few."""
        counts = Counter(table.cells(index))
        own = [counts[cell] for cell in cells[index]]
        return round(min(own) / max(own), 1)

    differing = [
        index
        for index, own in cells.items()
        if len(set(own)) > 1 and not all(DATED.search(cell) or not cell for cell in own)
    ]
    for index in sorted(differing, key=lambda index: (-evenness(index), index not in worded)):
        own = set(cells[index])
        # A number names a series only if the other rows have no other numbers.
        is_label = index in worded or speaks_of_identity(table.headings[index])
        is_label |= (
            len(table.rows) > 2 * len(doubled.rows) and len(set(table.cells(index)) - own) < 2
        )
        count = len(set(zip(*(cells[each] for each in (*labels, index)), strict=True)))
        if is_label and count > kinds:
            labels, kinds = [*labels, index], count
    return sorted(labels)


def _families(table: Table, doubled: Table, labels: list[int]) -> dict[str, str]:
    """`Offtake Day` and `Offtake Night` take turns, so `Offtake` is the series."""
    found: dict[str, str] = {}
    for index in labels:
        cells, together = table.cells(index), set(doubled.cells(index))
        stems = {cell: match[1] for cell in set(cells) if (match := _STEM.fullmatch(cell))}
        for stem in set(stems.values()) - set(cells):
            turns = [cell for cell, _ in groupby(c for c in cells if stems.get(c) == stem)]
            is_alone = (
                sum(re.match(rf"{re.escape(stem)}[\W_]", c) is not None for c in together) < 2
            )
            if is_alone and len(turns) > len(set(turns)):
                found |= dict.fromkeys(turns, stem)
    return found


def doubled_rows(table: Table, rows: Ints, when: str, keys: FileSeries) -> FileFaultError:
    """`rows` are all for the time `when`."""
    doubled = table.take(np.sort(rows))
    cause, row = f"row {doubled.row_number(0)} is for {when} too.", doubled.row_number(1)
    if labels := _labels(table, doubled, keys):
        fault = several_series(table, labels, cause, row, _families(table, doubled, labels))
        fault.fix += _OR_ADD
        return fault
    tops = [stack.top for stack in stacks_in(table.grid)]
    blocks = np.unique(np.searchsorted(tops, doubled.rows)).tolist()
    if len(blocks) > 1 and blocks[0]:
        fault = several_tables(table.grid, blocks, f"{cause[:-1]}, in another table.")
        fault.fix += " If they are exports of one series that overlap, add `duplicates: last`."
        return fault
    fix = (
        "Add `duplicates: first`, `duplicates: last` or `duplicates: sum`; if the clock changed, "
        "check `timezone`. If the rows are different series, choose one with `where`."
    )
    return FileFaultError(cause, fix, row)


def refuse_rows_without_time(
    table: Table, columns: TimeColumns, stamps: Stamps, keys: FileSeries
) -> None:
    """The intervals of a day that share its date are no duplicates: one would stand for all."""
    is_days_energy = keys.duplicates == "sum" and keys.unit in ENERGY.factors
    if (stamps.wall % DAY).any() or is_days_energy or stamps.repeats == "daily":
        return
    days, counts = np.unique(stamps.days, return_counts=True)
    count = int(np.sort(counts)[len(counts) // 2])
    if count < 3:
        return
    day = table.take(stamps.rows[stamps.days == days[counts == count][0]])
    cause = f"{count} rows share this date, and no time of day was found for them."
    is_counted, is_many = False, count >= INTERVALS_A_DAY[0] - 1
    for index in _other_columns(table, keys):
        cells = day.cells(index)
        if len(set(cells)) < count or speaks_of_identity(table.headings[index]):
            continue
        if all(re.match(r"\d\d?:\d\d", cell) for cell in cells) and (
            is_many or not keys.duplicates
        ):
            time = [table.name_of(each) for each in (*columns.start.values(), index)]
            fix = f"Set `time: {as_yaml(time)}`."
            raise FileFaultError(cause, fix, day.row_number(1), remedies=[{"time": time}])
        is_counted |= cells in (list(map(str, range(at, at + count))) for at in (0, 1))
    if not (is_many or (is_counted and not keys.duplicates)):
        return
    if not is_counted and _labels(table, day, keys) and count not in INTERVALS_A_DAY:
        return
    fix = "Name the column of times with `time`, or choose one series with `where`."
    remedies = []
    if (np.diff(stamps.days) >= 0).all() and (np.diff(days) == 1).all() and not 1440 % count:
        start = f"{as_datetime(days[0] * DAY):%Y-%m-%d}"
        if (abs(counts - count) <= count // 24).all():
            remedies = [{"start": start, "interval": f"{1440 // count} min"}]
            fix += (
                f" If they are the day's intervals in order, add `start: {start}` and "
                f"`interval: {1440 // count} min`."
            )
    raise FileFaultError(cause, fix, day.row_number(1), remedies=remedies)


def logs_in(table: Table, times: Ints, taken: list[int], keys: FileSeries) -> list[Ints]:
    """The rows of each sensor. Logs hardly ever share a stamp, so only names tell them apart."""
    labels = []
    for index in _other_columns(table, keys):
        cells = [] if index in taken else table.cells(index)
        names = set(cells) - {""}
        if not 1 < len(names) <= len(cells) / 2 or any(map(DATED.search, names)):
            continue
        is_named = speaks_of_identity(table.headings[index])
        if is_named or (not any(map(is_number, names)) and _are_in_turn(cells, times)):
            labels.append(index)
    if not labels:
        return [np.arange(len(times))]
    if keys.duplicates != "sum":
        cause = f"column {quoted(table.headings[labels[0]])} shows that it holds several series."
        fault = several_series(table, labels[:1], cause, table.row_number(0))
        fault.fix += _OR_ADD
        raise fault
    logs = defaultdict(list)
    for row, name in enumerate(zip(*map(table.cells, labels), strict=True)):
        logs[name].append(row)
    return list(map(np.array, logs.values()))


def _are_in_turn(cells: list[str], times: Ints) -> bool:
    """Unlike a flag, a name changes where time starts again, or all the time."""
    changes = np.array(cells[1:]) != np.array(cells[:-1])
    moves = np.diff(times)
    is_against = moves * np.sign(np.median(moves)) < -3600
    return bool((changes & is_against).any() or changes.mean() > 0.25)
