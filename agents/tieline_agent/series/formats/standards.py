"""What the formats that define their own columns, clock and unit have in common."""

from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import chain

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.cells import Grid, Row
from tieline_agent.series.formats.table import Table, several_series

VALUE = "value"


def standard_grid(
    name: str, choices: tuple[str, ...], labels: tuple[str, ...], rows: Iterable[Row]
) -> Grid:
    """Each row has its start, end, `choices`, other `labels`, unit and value."""
    grid = Grid(chain([(1, ["start", "end", *choices, *labels, "unit", VALUE])], rows))
    grid.is_headed, grid.standard, grid.choices, grid.mark = True, name, choices, "point"
    return grid


def utc_text(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(" ")


def check_choice(table: Table, keys: FileSeries) -> None:
    """`where` must have left one series."""
    name = table.grid.standard
    for key, given in (("column", keys.column), ("minus", keys.minus), ("time", keys.time)):
        if given not in (None, (VALUE,), ("start",)) or (key == "minus" and given):
            cause = f"it is {name}, which defines its own times and values."
            raise FileFaultError(cause, f"Remove `{key}`.", key=key)
    if not len(table.rows):
        raise FileFaultError(f"it is {name}, but has no readings.", "Export it again.")
    chosen = {table.position_of(column, "where") for column in keys.where}
    choices = [i for i in map(table.headings.index, table.grid.choices) if i not in chosen]
    for labels in (choices, [table.headings.index("unit")]):
        if mixed := [index for index in labels if len(table.texts(index)) > 1]:
            raise several_series(table, mixed, "it holds several series.", table.row_number(0))


def stated_unit(table: Table) -> str:
    return table.texts(table.headings.index("unit"))[0]


def stated_kind(table: Table) -> str:
    is_stated = table.grid.standard and "kind" in table.headings
    return table.texts(table.headings.index("kind"))[0] if is_stated else ""


def check_unit(table: Table, unit: str, is_scaled: bool) -> None:
    """`scale` may turn one currency into another, so it excuses that much."""
    stated = stated_unit(table)
    parts = slice(-1 if is_scaled else 0, None)
    if stated and stated.lower().split("/")[parts] != unit.lower().split("/")[parts]:
        is_readable = stated.lower().endswith(("w", "wh"))
        raise FileFaultError(
            f"its values are in {quoted(stated)}, not in {unit}.",
            f"Write `unit: {stated}`." if is_readable else "Choose other rows with `where`.",
            table.row_number(0),
            "unit",
            [{"unit": stated}] if is_readable else [],
        )
