"""Find the table that a series' keys mean, among a file's sheets, titles and other tables."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tieline_agent.series.faults import FileFaultError, as_yaml, listed, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.cells import Grid, plain
from tieline_agent.series.formats.day_headings import day_headings
from tieline_agent.series.formats.delimited import heading_text, is_heading
from tieline_agent.series.formats.numbers import is_missing, is_number
from tieline_agent.series.formats.sources import grids_of
from tieline_agent.series.formats.stacked import chosen_block, stacks_in, without_others
from tieline_agent.series.formats.table import Table, no_such_column

# A preamble may name the column too, but it has fewer numbers under the name.
_FEWEST_VALUES = 20


def open_table(path: Path, keys: FileSeries) -> Table:
    grids = grids_of(path, keys)
    if keys.sheet is not None:
        names = listed(grid.sheet for grid in grids)
        grids = [grid for grid in grids if plain(grid.sheet) == plain(keys.sheet)]
        if not grids:
            fix = f"Set `sheet` to one of: {names}." if names else "Remove `sheet`."
            raise FileFaultError(f"it has no sheet {quoted(keys.sheet)}.", fix, key="sheet")
    grids = [grid for grid in grids if any(map(any, grid.head))]
    if not grids:
        raise FileFaultError("it is empty.", "Export it again.")
    column = keys.column[0] if keys.column else None
    if keys.block and len(grids) > 1:
        grids = [grid for grid in grids if len(stacks_in(grid)) >= keys.block] or grids
    tables = [table for grid in grids if (table := _table_in(grid, column, keys.block))]
    if not tables and column is None:
        raise FileFaultError("it has no table of numbers.", "Export it again.")
    if not tables:
        headings = [cell for grid in grids for cell in _likely_heading(grid)]
        if any(day_headings(row) for grid in grids for row in grid.head[:50]):
            cause = f"no column is headed {quoted(str(column))}, and each row is a day."
            raise FileFaultError(cause, "Remove `column` to read every interval.", key="column")
        raise no_such_column(str(column), headings, "column")
    if len(tables) > 1:
        sheets = [table.grid.sheet for table in tables]
        raise FileFaultError(
            f"sheets {listed(sheets)} each have {'the column' if column else 'a table'}.",
            f"Name one with `sheet`, as in `sheet: {as_yaml(sheets[0])}`.",
            remedies=[{"sheet": name} for name in sheets],
        )
    return tables[0]


def _table_in(grid: Grid, column: str | int | None, block: int | None) -> Table | None:
    if block:
        return chosen_block(grid, column, block)
    if grid.is_headed:
        if isinstance(column, str) and not (grid.standard or is_heading(grid.head[0], column)):
            return None
        return Table(grid, grid.head[0], np.arange(1, grid.height))
    if isinstance(column, str):
        table = _table_by_heading(grid, column)
    else:
        table = _table_by_position(grid, column - 1) if column else _likely_table(grid)
    return without_others(grid, table, column)


def _table_by_heading(grid: Grid, column: str) -> Table | None:
    """A title may repeat the column's name, so take the heading with the most rows under it."""
    starts: list[int] = []
    for index, cells in enumerate(grid.head):
        if is_heading(cells, column) and not (starts and cells == grid.head[starts[-1]]):
            starts.append(index)
    if not starts:
        return None
    spans = list(zip(starts, [*starts[1:], grid.height], strict=True))
    rivals = [start for start, stop in spans if _has_values(grid, start, stop, column)]
    if len(rivals) > 1 and len(stacks_in(grid)) < 2:
        cause = f"row {grid.row_number(rivals[0])} heads a column {quoted(column)} too."
        fix = "Give each table a file of its own, or the same heading if they are one."
        raise FileFaultError(cause, fix, grid.row_number(rivals[1]))
    start, stop = max(spans, key=lambda span: span[1] - span[0])
    headings = grid.head[start]
    position = [heading_text(cell) for cell in headings].index(plain(column))
    is_kept = np.ones(grid.height, dtype=bool)
    is_kept[grid.rows_with(position, headings[position])] = False
    is_kept[: start + 1] = is_kept[stop:] = False
    return Table(grid, headings, np.flatnonzero(is_kept))


def _has_values(grid: Grid, start: int, stop: int, column: str) -> bool:
    at = [heading_text(cell) for cell in grid.head[start]].index(plain(column))
    cells = (row[at] for row in grid.head[start + 1 : stop][: 2 * _FEWEST_VALUES] if at < len(row))
    return sum(map(is_number, cells)) >= _FEWEST_VALUES


def _likely_table(grid: Grid) -> Table | None:
    for index, cells in enumerate(grid.head):
        if day_headings(cells):
            return Table(grid, cells, np.arange(index + 1, grid.height))
    if stacks := stacks_in(grid):
        largest = max(stacks, key=lambda stack: stack.size)
        first = next(stack for stack in stacks if stack.headings == largest.headings)
        return Table(grid, first.headings, np.arange(first.start + 1, grid.height))
    counts = Counter(i for row in grid.head for i, cell in enumerate(row) if is_number(cell))
    return _table_by_position(grid, counts.most_common(1)[0][0]) if counts else None


def _first_data_row(grid: Grid, is_data: Callable[[list[str]], bool]) -> int:
    widths = Counter(sum(map(bool, cells)) for cells in grid.head if is_data(cells))
    usual = max(widths, key=widths.__getitem__, default=0)
    rows = (i for i, row in enumerate(grid.head) if is_data(row) and sum(map(bool, row)) >= usual)
    return next(rows, 0)


def _likely_heading(grid: Grid) -> list[str]:
    if grid.is_headed:
        return grid.head[0]
    if len(stacks := stacks_in(grid)) > 1:
        return [cell for stack in stacks for cell in stack.headings]
    first = _first_data_row(grid, lambda cells: any(map(is_number, cells)))
    above = grid.head[max(first - 3, 0) : first] or grid.head[:1]
    return max(above, key=lambda cells: sum(map(bool, cells)))


def _table_by_position(grid: Grid, position: int) -> Table:
    def cell(row: list[str]) -> str:
        return row[position] if position < len(row) else ""

    first = _first_data_row(grid, lambda row: is_number(cell(row)))
    headings = [""] * len(grid.head[first])
    while first and any(above := grid.head[first - 1]) and is_missing(cell(above)):
        first -= 1
    if first and len(grid.head[first - 1]) >= len(headings):
        headings = grid.head[first - 1]
    return Table(grid, headings, np.arange(first, grid.height))
