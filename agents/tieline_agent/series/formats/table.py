"""A table in a file: its heading, and the rows that `where` keeps."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Self

import numpy as np

from tieline_agent.series.faults import FileFaultError, as_yaml, listed, quoted
from tieline_agent.series.formats.cells import Grid, plain
from tieline_agent.series.formats.delimited import heading_text
from tieline_protocol.arrays import Flags, Ints
from tieline_protocol.documents.key_hints import closest


@dataclass(frozen=True)
class Table:
    grid: Grid
    headings: list[str]
    rows: Ints
    """Positions in the grid of the rows under the heading, in ascending order."""
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """What has been chosen already."""

    def cells(self, column: int) -> list[str]:
        return list(chain.from_iterable(self.grid.pieces(column, self.rows)))

    def texts(self, column: int) -> list[str]:
        """The distinct cells of a column."""
        texts, codes = self.grid.coded(column)
        return [texts[code] for code in np.flatnonzero(np.bincount(codes[self.rows])).tolist()]

    def take(self, chosen: Ints | Flags | slice) -> Self:
        return replace(self, rows=self.rows[chosen])

    def row_number(self, row: int | np.integer) -> int:
        return self.grid.row_number(int(self.rows[row]))

    def name_of(self, position: int) -> str | int:
        """What a key must say to mean this column."""
        heading = self.headings[position]
        is_plain = heading.strip() and "\ufffd" not in heading
        return heading if is_plain and self.headings.count(heading) == 1 else position + 1

    def position_of(self, column: str | int, key: str) -> int:
        if key == "where" and str(column).isdecimal() and column not in self.headings:
            column = int(column) or column
        if isinstance(column, int):
            if column > len(self.headings):
                cause = f"there is no column {column}; the table has {len(self.headings)}."
                raise FileFaultError(cause, "If that is a heading, put it in quotes.", key=key)
            return column - 1
        found = [i for i, each in enumerate(self.headings) if each == column] or [
            i for i, each in enumerate(self.headings) if heading_text(each) == plain(column)
        ]
        if not found:
            raise no_such_column(column, self.headings, key)
        if len(found) > 1:
            positions = " and ".join(str(index + 1) for index in found)
            cause = f"columns {positions} are each headed {quoted(column)}."
            forms = (f"{{{i + 1}: ...}}" if key == "where" else i + 1 for i in found)
            fix = f"Give the position: {' or '.join(f'`{key}: {form}`' for form in forms)}."
            raise FileFaultError(cause, fix, key=key)
        return found[0]

    def keeping(self, where: Mapping[str, Sequence[str]]) -> Self:
        keep = np.ones(len(self.rows), dtype=bool)
        for column, wanted in where.items():
            position = self.position_of(column, "where")
            present = self.texts(position)
            matches = {cell for text in wanted for cell in _matching(text, present, column)}
            texts, codes = self.grid.coded(position)
            keep &= np.array([text in matches for text in texts])[codes[self.rows]]
        if where and not keep.any():
            raise FileFaultError("no row meets all of `where`.", "Drop a condition.", key="where")
        return replace(self.take(keep), where=where) if where else self


def several_series(
    table: Table,
    labels: Sequence[int],
    cause: str,
    row: int,
    families: Mapping[str, str] | None = None,
) -> FileFaultError:
    """`labels` are the columns that tell its series apart. `families` offers texts as another."""
    names, columns = [table.name_of(each) for each in labels], map(table.cells, labels)
    earlier = {
        key: texts[0] if len(texts) == 1 else list(texts) for key, texts in table.where.items()
    }
    kinds = dict.fromkeys(
        tuple((families or {}).get(text, text) for text in kind)
        for kind in dict.fromkeys(zip(*columns, strict=True))
        if any(kind) or table.grid.standard
    )
    choices = [{**earlier, **dict(zip(names, kind, strict=True))} for kind in kinds]
    offers = "; ".join(
        f"column {quoted(str(name))} has {listed(kind[at] for kind in kinds)}"
        for at, name in enumerate(names)
    )
    return FileFaultError(
        cause,
        f"Choose rows with `where`: {offers}. For the first, set `where: {as_yaml(choices[0])}`.",
        row,
        remedies=[{"where": each} for each in choices],
    )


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


def no_such_column(column: str, headings: Sequence[str], key: str) -> FileFaultError:
    nearest = " or ".join(map(quoted, closest(column, headings)))
    hint = f"Did you mean {nearest}? " if nearest else ""
    lead = "In `where`, name" if key == "where" else f"Set `{key}` to"
    fix = f"{hint}{lead} one of: {listed(headings)}."
    return FileFaultError(f"no column is headed {quoted(column)}.", fix, key=key)
