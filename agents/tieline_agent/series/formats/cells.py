"""The cells of a text file or a sheet, as text."""

import unicodedata
from collections.abc import Iterable
from itertools import islice, zip_longest

import numpy as np

from tieline_agent.series.faults import FileFaultError
from tieline_protocol.documents.limits import MAX_SERIES_COLUMNS, MAX_SERIES_ROWS

HEAD_ROWS = 1000
"""The heading is looked for in this many rows."""
_BLOCK_ROWS = 2000
_JOINT = "\0"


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


class Grid:
    """Cells by column. Each block of a column is one string, a tenth the memory of its cells."""

    def __init__(
        self, rows: Iterable[tuple[int, list[str]]], separator: str = "", sheet: str = ""
    ) -> None:
        self.separator, self.sheet = separator, sheet
        self.head: list[list[str]] = []
        self._blocks: list[tuple[int, list[str]]] = []
        numbers: list[int] = []
        remaining = iter(rows)
        while block := list(islice(remaining, _BLOCK_ROWS)):
            cells = [row for _, row in block]
            numbers += [number for number, _ in block]
            if len(numbers) > MAX_SERIES_ROWS or max(map(len, cells)) > MAX_SERIES_COLUMNS:
                raise too_large()
            self.head = self.head or [list(map(_bare, row)) for row in cells[:HEAD_ROWS]]
            columns = [_JOINT.join(column) for column in zip_longest(*cells, fillvalue="")]
            self._blocks.append((len(cells), columns))
        self.row_numbers = np.array(numbers, dtype=np.int64)
        self.width = max((len(columns) for _, columns in self._blocks), default=0)

    def column(self, index: int) -> list[str]:
        cells: list[str] = []
        for count, columns in self._blocks:
            joined = columns[index] if index < len(columns) else _JOINT * (count - 1)
            is_simple = joined.isascii() and not any(guard in joined for guard in "='\x1a")
            cells += map(str.strip if is_simple else _bare, joined.split(_JOINT))
        return cells

    def row(self, index: int) -> list[str]:
        block, within = divmod(index, _BLOCK_ROWS)
        return [_bare(joined.split(_JOINT)[within]) for joined in self._blocks[block][1]]
