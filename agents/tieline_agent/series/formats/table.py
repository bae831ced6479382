"""Find the table in a file: its heading, and the rows that `where` keeps."""

import difflib
import hashlib
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from tieline_agent.series.faults import FileFaultError, listed, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.cells import Grid, plain
from tieline_agent.series.formats.delimited import (
    decode,
    find_separator,
    heading_text,
    is_heading,
    split_rows,
    unwrap_rows,
)
from tieline_agent.series.formats.numbers import is_missing, is_number
from tieline_agent.series.formats.workbook import is_workbook, read_sheets
from tieline_protocol.arrays import Ints
from tieline_protocol.documents.limits import MAX_SERIES_BYTES
from tieline_protocol.documents.reading import read_bytes
from tieline_protocol.errors import BadValueError

_FILES_REMEMBERED = 4
_parsed: dict[tuple[bytes, str], list[Grid]] = {}


@dataclass(frozen=True)
class Table:
    grid: Grid
    headings: list[str]
    rows: Ints
    """Positions in the grid of the rows under the heading."""

    def cells(self, column: int) -> list[str]:
        whole = self.grid.column(column)
        return [whole[row] for row in self.rows.tolist()]

    def row_number(self, row: int | np.integer) -> int:
        return int(self.grid.row_numbers[self.rows[row]])

    def position_of(self, column: str | int, key: str) -> int:
        if isinstance(column, int):
            if column > len(self.headings):
                cause = f"there is no column {column}; the table has {len(self.headings)}."
                raise FileFaultError(cause, "If that is a heading, put it in quotes.", key=key)
            return column - 1
        found = [i for i, each in enumerate(self.headings) if each == column] or [
            i for i, each in enumerate(self.headings) if heading_text(each) == plain(column)
        ]
        if not found:
            raise _no_such_column(column, self.headings, key)
        if len(found) > 1:
            positions = " and ".join(str(index + 1) for index in found)
            cause = f"columns {positions} are each headed {quoted(column)}."
            raise FileFaultError(cause, f"Give the position: `{key}: {found[0] + 1}`.", key=key)
        return found[0]

    def keeping(self, where: Mapping[str, Sequence[str]]) -> Self:
        keep = np.ones(len(self.rows), dtype=bool)
        for column, wanted in where.items():
            cells = self.cells(self.position_of(column, "where"))
            present = list(dict.fromkeys(cells))
            matches = {cell for text in wanted for cell in _matching(text, present, column)}
            keep &= np.array([cell in matches for cell in cells], dtype=bool)
        if where and not keep.any():
            raise FileFaultError("no row meets all of `where`.", "Drop a condition.", key="where")
        return replace(self, rows=self.rows[keep])


def _matching(wanted: str, present: list[str], column: str) -> list[str]:
    """Cells equal to `wanted`, or failing that those that begin with it as whole words."""
    text = plain(wanted)
    if found := [cell for cell in present if plain(cell) == text]:
        return found
    if text.isdecimal():  # YAML drops the leading zeros of a meter's number
        pattern = rf"0*{text}([.,]0+)?"
    elif text.endswith("*"):
        pattern = re.escape(text[:-1]) + ".*"
    else:
        pattern = re.escape(text) + r"[\W_].*"
    if found := [cell for cell in present if re.fullmatch(pattern, plain(cell))]:
        return found
    cause = f"no row has {quoted(wanted)} in column {quoted(column)}."
    raise FileFaultError(cause, f"In `where`, use one of: {listed(present)}.", key="where")


def _no_such_column(column: str, headings: Sequence[str], key: str) -> FileFaultError:
    nearest = difflib.get_close_matches(column, headings, n=1)
    hint = f"Did you mean {quoted(nearest[0])}? " if nearest else ""
    fix = f"{hint}Set `{key}` to one of: {listed(headings)}."
    return FileFaultError(f"no column is headed {quoted(column)}.", fix, key=key)


def open_table(path: Path, keys: FileSeries) -> Table:
    grids = _grids_of(path, keys)
    if keys.sheet is not None:
        names = listed(grid.sheet for grid in grids)
        grids = [grid for grid in grids if plain(grid.sheet) == plain(keys.sheet)]
        if not grids:
            fix = f"Set `sheet` to one of: {names}." if names else "Remove `sheet`."
            raise FileFaultError(f"it has no sheet {quoted(keys.sheet)}.", fix, key="sheet")
    grids = [grid for grid in grids if any(map(any, grid.head))]
    if not grids:
        raise FileFaultError("it is empty.", "Export it again.")
    if isinstance(keys.column, int):
        tables = [_table_by_position(grid, keys.column - 1) for grid in grids]
    else:
        tables = [table for grid in grids if (table := _table_by_heading(grid, keys.column))]
    if not tables:
        headings = [cell for grid in grids for cell in _likely_heading(grid)]
        raise _no_such_column(str(keys.column), headings, "column")
    if len(tables) > 1:
        names = listed(table.grid.sheet for table in tables)
        raise FileFaultError(f"sheets {names} each have the column.", "Name one with `sheet`.")
    return tables[0]


def _grids_of(path: Path, keys: FileSeries) -> list[Grid]:
    try:
        content = read_bytes(path, MAX_SERIES_BYTES, "Export a shorter period or fewer columns.")
    except BadValueError as error:
        raise FileFaultError(error.cause, error.fix) from None
    if is_workbook(content):
        return _once(content, "", lambda: read_sheets(content))
    wanted = [text for texts in keys.where.values() for text in texts]
    text = decode(content, [*map(str, (keys.column, *(keys.time or ()))), *keys.where, *wanted])
    text = unwrap_rows(text, keys.column)
    separator = find_separator(text, keys.column)
    return _once(text.encode(), separator, lambda: [Grid(split_rows(text, separator), separator)])


def _once(content: bytes, separator: str, parse: Callable[[], list[Grid]]) -> list[Grid]:
    """Load, generation and price often share a file. Known by content, it is never stale."""
    key = hashlib.sha256(content).digest(), separator
    if key not in _parsed:
        _parsed[key] = parse()
        if len(_parsed) > _FILES_REMEMBERED:
            del _parsed[next(iter(_parsed))]
    return _parsed[key]


def _table_by_heading(grid: Grid, column: str) -> Table | None:
    """A title may repeat the column's name, so take the heading with the most rows under it."""
    starts: list[int] = []
    for index, cells in enumerate(grid.head):
        if is_heading(cells, column) and not (starts and cells == grid.head[starts[-1]]):
            starts.append(index)
    if not starts:
        return None
    spans = zip(starts, [*starts[1:], len(grid.row_numbers)], strict=True)
    start, stop = max(spans, key=lambda span: span[1] - span[0])
    headings = grid.head[start]
    position = [heading_text(cell) for cell in headings].index(plain(column))
    cells = grid.column(position)
    rows = [row for row in range(start + 1, stop) if cells[row] != headings[position]]
    return Table(grid, headings, np.array(rows, dtype=np.int64))


def _first_data_row(grid: Grid, is_data: Callable[[list[str]], bool]) -> int:
    widths = Counter(sum(map(bool, cells)) for cells in grid.head if is_data(cells))
    usual = max(widths, key=widths.__getitem__, default=0)
    rows = (i for i, row in enumerate(grid.head) if is_data(row) and sum(map(bool, row)) >= usual)
    return next(rows, 0)


def _likely_heading(grid: Grid) -> list[str]:
    first = _first_data_row(grid, lambda cells: any(map(is_number, cells)))
    above = grid.head[max(first - 3, 0) : first] or grid.head[:1]
    return max(above, key=lambda cells: sum(map(bool, cells)))


def _table_by_position(grid: Grid, position: int) -> Table:
    def cell(row: list[str]) -> str:
        return row[position] if position < len(row) else ""

    first = _first_data_row(grid, lambda row: is_number(cell(row)))
    while first and any(above := grid.head[first - 1]) and is_missing(cell(above)):
        first -= 1
    headings = [""] * len(grid.head[first])
    if first and len(grid.head[first - 1]) >= len(headings):
        headings = grid.head[first - 1]
    return Table(grid, headings, np.arange(first, len(grid.row_numbers)))
