"""Tables for a terminal."""

from collections.abc import Sequence

from rich.cells import cell_len

from tieline.report.pages import Table


def as_lines(table: Table) -> list[str]:
    rows = [[cell if isinstance(cell, str) else cell.label for cell in row] for row in table.rows]
    return aligned([table.titles, *filter(None, [table.units]), *rows])


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column to the left and the others to the right, with no cell cut short."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        rest = (gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True))
        lines.append("  ".join([row[0] + gaps[0], *rest]).rstrip())
    return lines
