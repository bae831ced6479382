"""Tell apart tables that stand under one another, each with its own heading."""

import re
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.formats.cells import JOINT, Grid
from tieline_agent.series.formats.day_headings import day_headings
from tieline_agent.series.formats.delimited import is_heading
from tieline_agent.series.formats.numbers import is_missing, is_number
from tieline_agent.series.formats.table import Table

DATED = re.compile(r"\d[-/.]\w+[-/.]\d\d|\d:\d\d")
_NO_LEADING_DIGIT = re.compile(rf"{JOINT}(?![ -]?\d)")
_ROWS_SEEN = 12


@dataclass(frozen=True)
class Stack:
    """One of the tables. Titles and unit rows come with its heading."""

    top: int
    start: int
    stop: int
    above: list[list[str]]
    """The rows from `top` to `start`, the last before the values."""
    title: str
    headings: list[str]

    @property
    def size(self) -> int:
        return self.stop - self.start - 1

    def headings_with(self, column: str | int | None) -> list[str] | None:
        if not isinstance(column, str):
            return self.headings
        return next((row for row in reversed(self.above) if is_heading(row, column)), None)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _heading_among(rows: list[list[str]], data: list[str]) -> list[str]:
    """A comment's commas may split it into more cells than the heading has."""
    fitting = [row for row in rows if row[0][:2] != "# " and abs(_filled(row) - len(data)) <= 1]
    return max(fitting or rows, key=_filled)


def _is_wordy(row: list[str]) -> bool:
    if any(is_number(cell) or DATED.search(cell) for cell in row):
        return day_headings(row) is not None
    return sum(not is_missing(cell) for cell in row) > 1


def _is_data(row: list[str]) -> bool:
    """A stamp and a value, unlike a preamble's name and value."""
    with_digits = sum(re.search(r"\d", cell) is not None for cell in row)
    return with_digits > 1 and (
        any(map(is_number, row)) or DATED.search("\n".join(row[:1])) is not None
    )


def _wordy_rows(grid: Grid) -> list[int]:
    found = [index for index, row in enumerate(grid.head) if _is_wordy(row)]
    for first, block in zip(grid.firsts, grid.blocks, strict=False):
        if all(_NO_LEADING_DIGIT.search(JOINT + joined) for joined in block.columns[:4]):
            rows = (
                enumerate(block.rows(), first)
                if first + len(block.numbers) > len(grid.head)
                else ()
            )
            found += [index for index, row in rows if index >= len(grid.head) and _is_wordy(row)]
    return found


def stacks_in(grid: Grid) -> list[Stack]:
    if "stacks" not in grid.memo:
        grid.memo["stacks"] = [] if grid.is_headed else _find_stacks(grid)
    stacks: list[Stack] = grid.memo["stacks"]
    return stacks


def _find_stacks(grid: Grid) -> list[Stack]:
    stacks: list[Stack] = []
    for _, pairs in groupby(enumerate(_wordy_rows(grid)), lambda pair: pair[1] - pair[0]):
        run = [index for _, index in pairs]
        under = (grid.row(index) for index in range(run[-1] + 1, min(run[-1] + 4, grid.height)))
        data = next((row for row in under if re.search(r"\d", "".join(row))), [])  # past any units
        before = [grid.row(index) for index in range(max(run[0] - 3, 0), run[0])]
        titles = [" ".join(filter(None, row)) for row in before if any(row) and not _is_data(row)]
        above = [grid.row(index) for index in run]
        stack = Stack(
            run[0],
            run[-1],
            grid.height,
            above,
            titles[-1] if titles else "",
            _heading_among(above, data),
        )
        if not _is_data(data) or _filled(stack.headings) < _filled(data) - 1:
            continue
        if stacks:  # a remark among the rows starts no table
            earlier = stacks[-1].headings
            is_alike = any(a and a == b for a, b in zip(earlier, stack.headings, strict=False))
            if not is_alike and _filled(before[-1]) > 1 and _filled(earlier) == _filled(data):
                continue
            stacks[-1] = replace(stacks[-1], stop=stack.top)
        stacks.append(stack)
    return stacks


def chosen_block(grid: Grid, column: str | int | None, block: int) -> Table:
    stacks = stacks_in(grid)
    if block > len(stacks):
        fix = f"Set `block` to at most {len(stacks)}." if len(stacks) > 1 else "Remove `block`."
        raise FileFaultError(f"it has no table {block}.", fix, key="block")
    stack = stacks[block - 1]
    headings = stack.headings_with(column) or stack.headings
    return Table(grid, headings, np.arange(stack.start + 1, stack.stop))


def without_others(grid: Grid, table: Table | None, column: str | int | None) -> Table | None:
    """Tables under the same heading are one table. Those under another are no part of it."""
    stacks = stacks_in(grid)
    own = {number: s for number, s in enumerate(stacks, start=1) if s.headings_with(column)}
    if len(stacks) < 2 or not own:
        return table
    largest = max(own.values(), key=lambda stack: stack.size)
    rivals = {n: stack for n, stack in own.items() if _may_be_meant(grid, stack, largest)}
    if len({tuple(filter(None, s.headings_with(column) or ())) for s in rivals.values()}) > 1:
        raise several_tables(grid, list(rivals), "it has several tables under one another.")
    headings = largest.headings_with(column) or []
    is_own = np.zeros(grid.height, dtype=bool)
    for stack in own.values():
        is_same = list(filter(None, stack.headings_with(column) or ())) == list(
            filter(None, headings)
        )
        is_own[stack.start + 1 : stack.stop] = is_same
    if table and len(table.rows) and is_own[table.rows].any():
        is_own[: stacks[0].top] = True
        if list(filter(None, table.headings)) in (list(filter(None, row)) for row in largest.above):
            is_own[largest.top : largest.start + 1] = True  # unit rows may name the clock
            return table.take(is_own[table.rows])
        is_own[: stacks[0].top] = False
    return Table(grid, headings, np.flatnonzero(is_own))


def _may_be_meant(grid: Grid, stack: Stack, largest: Stack) -> bool:
    """A short summary by days or months is not mistaken for the series."""
    if stack.size * 4 >= largest.size:
        return True
    return stack.size >= _ROWS_SEEN and any(
        re.search(r"(?<![\d:])(?!0?0:00)\d\d?:\d\d", cell) for cell in grid.row(stack.start + 2)
    )


def several_tables(grid: Grid, numbers: list[int], cause: str) -> FileFaultError:
    def show(number: int) -> str:
        stack = stacks[number - 1]
        name = stack.title if is_alike and stack.title else ", ".join(filter(None, stack.headings))
        return f"`block: {number}` for {quoted(name)} in row {grid.row_number(stack.top)}"

    stacks = stacks_in(grid)
    is_alike = len({tuple(filter(None, stacks[number - 1].headings)) for number in numbers}) == 1
    return FileFaultError(
        cause,
        f"Add {', or '.join(map(show, numbers[:10]))}.",
        grid.row_number(stacks[numbers[1] - 1].top),
        remedies=[{"block": number} for number in numbers],
    )
