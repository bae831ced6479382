"""The cells of a file or a sheet, as text."""

import unicodedata
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import chain, count, islice, zip_longest
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tieline_agent.series.faults import FileFaultError
from tieline_protocol.arrays import Ints
from tieline_protocol.documents.limits import MAX_SERIES_COLUMNS, MAX_SERIES_ROWS

HEAD_ROWS = 1000
"""The heading is looked for in this many rows."""
BLOCK_ROWS = 2000
JOINT = "\0"
Row: TypeAlias = tuple[int, list[str]]
"""Its number in the file, and its cells."""


def plain(text: str) -> str:
    """Text as it is compared: capitals, spacing and the form of accents make no difference."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def too_large() -> FileFaultError:
    return FileFaultError(
        f"it is past the limit of {MAX_SERIES_ROWS:,} rows or {MAX_SERIES_COLUMNS:,} columns.",
        "Export a shorter period or fewer columns.",
    )


def _bare(cell: str) -> str:
    """A cell without padding, or the guards that keep a spreadsheet from converting it."""
    cell = cell.strip().strip("\ufeff\u200b\u200e\u200f\x1a")
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") else cell


class Block(NamedTuple):
    """Some rows. Each column is one string, a tenth the memory of its cells."""

    numbers: Ints
    columns: list[str]

    def cells(self, index: int) -> list[str]:
        if index >= len(self.columns):
            return [""] * len(self.numbers)
        joined = self.columns[index]
        is_simple = joined.isascii() and not any(guard in joined for guard in "='\x1a")
        return list(map(str.strip if is_simple else _bare, joined.split(JOINT)))

    def rows(self) -> list[list[str]]:
        columns = map(self.cells, range(max(len(self.columns), 1)))
        return list(map(list, zip(*columns, strict=True)))


def block_of(rows: list[Row]) -> Block:
    cells = [row for _, row in rows]
    if max(map(len, cells)) > MAX_SERIES_COLUMNS:
        raise too_large()
    columns = [JOINT.join(column) for column in zip_longest(*cells, fillvalue="")]
    return Block(np.array([number for number, _ in rows], dtype=np.int64), columns)


class Grid:
    """Cells by column. `more` follows `rows`, from a reader that can make blocks faster."""

    def __init__(
        self, rows: Iterable[Row], separator: str = "", sheet: str = "", more: Iterable[Block] = ()
    ) -> None:
        self.separator, self.sheet = separator, sheet
        self.is_headed = False
        """Whether the format makes the first row the heading of its only table."""
        self.standard = ""
        """The name of the standard that defines its columns, if one does."""
        self.choices: tuple[str, ...] = ()
        """The standard's columns whose texts stand for different series."""
        self.mark = ""
        """The decimal mark, if the format defines it."""
        self.memo: dict[Hashable, Any] = {}
        """What was worked out from the cells, for a site that reads them again and again."""
        remaining = iter(rows)
        first = list(islice(remaining, BLOCK_ROWS))
        self.head = [list(map(_bare, row)) for _, row in first[:HEAD_ROWS]]
        later = iter(lambda: list(islice(remaining, BLOCK_ROWS)), [])
        self.blocks: list[Block] = []
        self.firsts = [0]
        """The position of each block's first row, and then the count of rows."""
        for block in chain(map(block_of, chain([first] if first else [], later)), more):
            self.blocks.append(block)
            self.firsts.append(self.firsts[-1] + len(block.numbers))
            if self.firsts[-1] > MAX_SERIES_ROWS or len(block.columns) > MAX_SERIES_COLUMNS:
                raise too_large()
        self.height = self.firsts[-1]
        self.width = max((len(block.columns) for block in self.blocks), default=0)
        self._opened: tuple[int, list[list[str]]] = -1, []

    def _find(self, index: int) -> tuple[int, int]:
        block = bisect_right(self.firsts, index) - 1
        return block, index - self.firsts[block]

    def row_number(self, index: int) -> int:
        block, within = self._find(index)
        return int(self.blocks[block].numbers[within])

    def row(self, index: int) -> list[str]:
        if index < len(self.head):
            return self.head[index]
        block, within = self._find(index)
        opened = self._opened
        if opened[0] != block:
            opened = self._opened = block, self.blocks[block].rows()
        return opened[1][within]

    def pieces(self, index: int, rows: Ints) -> Iterator[list[str]]:
        """A column's cells in these ascending rows. Only the blocks that hold them are split."""
        cuts = np.searchsorted(rows, self.firsts)
        for block in np.flatnonzero(np.diff(cuts)).tolist():
            cells = self.blocks[block].cells(index)
            within = rows[cuts[block] : cuts[block + 1]] - self.firsts[block]
            yield [cells[row] for row in within.tolist()]

    def coded(self, index: int, letters: int | None = None) -> tuple[list[str], Ints]:
        """A column's distinct texts, or their first letters, and which of them each row has."""
        if (key := ("coded", index, letters)) not in self.memo:
            codes: dict[str, int] = defaultdict(count().__next__)
            cells = chain.from_iterable(block.cells(index) for block in self.blocks)
            texts = map(itemgetter(slice(letters)), cells)
            found = np.fromiter(map(codes.__getitem__, texts), np.int32, self.height)
            self.memo[key] = list(codes), found
        known: tuple[list[str], Ints] = self.memo[key]
        return known

    def rows_with(self, index: int, text: str) -> list[int]:
        return [
            first + within
            for first, block in zip(self.firsts, self.blocks, strict=False)
            if index < len(block.columns) and text in block.columns[index]
            for within, cell in enumerate(block.cells(index))
            if cell == text
        ]


def as_text(cell: object) -> str:
    """A typed value of a workbook or of JSON."""
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        # A fourth decimal shows that the point is not a thousands mark.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    return "" if cell is None else str(cell).replace(JOINT, "")
