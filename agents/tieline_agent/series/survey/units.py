"""Find a series' unit in its file."""

import re

from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.standards import stated_unit
from tieline_agent.series.formats.stated_units import unit_in
from tieline_agent.series.formats.table import Table

_UNIT_COLUMN = re.compile(
    r"(?:\w+[ _])?(?:units?|uom|einheit|eenheid|unité|unidad|unità|enhe[dt])(?:[ _]of[ _]\w+)?",
    re.IGNORECASE,
)
_ROWS_SEEN = 5


def unit_of(table: Table, keys: FileSeries) -> str | None:
    """By the standard, the cells, the heading and the rows under it, or a column of units."""
    if table.grid.standard:
        return stated_unit(table) or None
    named = [table.position_of(column, "column") for column in keys.value_columns]
    top = table.take(slice(_ROWS_SEEN))
    columns = named or range(len(table.headings))
    cells = [cell for index in columns for cell in top.cells(index)]
    suffixes = {match[1] for cell in cells if (match := re.search(r"\d ?([kM]?Wh?)$", cell))}
    notes = [cell for cell in cells if named and not re.search(r"\d", cell)]
    for units in (suffixes, map(unit_in, [*(table.headings[i] for i in columns), *notes])):
        if len(found := set(units) - {None}) == 1:
            return found.pop()
    for index, heading in enumerate(table.headings):
        if _UNIT_COLUMN.fullmatch(heading) and len(texts := set(table.texts(index)) - {""}) == 1:
            return unit_in(texts.pop())
    return None
