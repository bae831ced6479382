"""Read Parquet, with the optional pyarrow."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tieline_agent.series.faults import FileFaultError
from tieline_agent.series.formats.cells import BLOCK_ROWS, JOINT, Block, Grid, too_large
from tieline_protocol.documents.limits import (
    MAX_SERIES_COLUMNS,
    MAX_SERIES_ROWS,
    MAX_SHEET_CELLS,
    MAX_UNPACKED_BYTES,
    show_bytes,
)

_LESS = "Export a shorter period or fewer columns."


def read_parquet(content: bytes) -> Grid:
    try:
        import pyarrow as arrow
        from pyarrow import parquet
    except ImportError:
        cause = "it is Parquet, which needs the package pyarrow."
        fix = "Install Tieline with its `parquet` extra, or run `pip install pyarrow`."
        raise FileFaultError(cause, fix) from None
    try:
        file = parquet.ParquetFile(arrow.BufferReader(content))
        _check_size(file.metadata)
        names = [each.name for each in file.schema_arrow if not arrow.types.is_nested(each.type)]
        grid = Grid([(0, [name.replace(JOINT, "") for name in names])], more=_blocks(file, names))
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        cause = f"it cannot be opened as Parquet ({' '.join(str(error).split())[:200]})."
        raise FileFaultError(cause, "Export it again.") from None
    grid.is_headed, grid.mark = True, "point"
    return grid


def _too_full() -> FileFaultError:
    return FileFaultError(f"it unpacks to more than {show_bytes(MAX_UNPACKED_BYTES)}.", _LESS)


def _check_size(facts: Any) -> None:
    if facts.num_rows > MAX_SERIES_ROWS or facts.num_columns > MAX_SERIES_COLUMNS:
        raise too_large()
    if facts.num_rows * facts.num_columns > MAX_SHEET_CELLS:
        raise FileFaultError(f"it has more than {MAX_SHEET_CELLS:,} cells.", _LESS)
    groups = map(facts.row_group, range(facts.num_row_groups))
    if sum(group.total_byte_size for group in groups) > MAX_UNPACKED_BYTES:
        raise _too_full()


def _blocks(file: Any, names: list[str]) -> Iterator[Block]:
    row, size = 1, 0
    for batch in file.iter_batches(BLOCK_ROWS, columns=names, use_threads=False):
        size += batch.nbytes  # a text that is stored once may stand in every row
        if size > MAX_UNPACKED_BYTES:
            raise _too_full()
        if batch.num_rows:
            columns = [JOINT.join(_texts(column)) for column in batch.columns]
            yield Block(np.arange(row, row + batch.num_rows), columns)
            row += batch.num_rows


def _texts(column: Any) -> list[str]:
    import pyarrow as arrow

    suffix = ""
    if arrow.types.is_timestamp(column.type) and column.type.tz:  # such stamps are stored in UTC
        column, suffix = column.cast(arrow.timestamp(column.type.unit)), "Z"
    try:
        cells = column.cast(arrow.string()).to_pylist()
    except arrow.ArrowException:  # bytes that are no text
        return [""] * len(column)
    return ["" if cell is None else cell.replace(JOINT, "") + suffix for cell in cells]
