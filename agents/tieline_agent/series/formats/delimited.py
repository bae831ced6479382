"""Find the encoding and the separator of a text file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from tieline_agent.series.faults import FileFaultError
from tieline_agent.series.formats.cells import (
    BLOCK_ROWS,
    HEAD_ROWS,
    JOINT,
    Block,
    Grid,
    block_of,
    plain,
    too_large,
)
from tieline_protocol.documents.limits import MAX_SERIES_COLUMNS, MAX_SERIES_ROWS
from tieline_protocol.documents.reading import decode_unicode

# Tab and semicolon come first: where they split a file, its commas are decimal marks.
_SEPARATORS = "\t;|,"
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp", "iso8859_15", "iso8859_2", "koi8_r"),
    *("mac_roman", "cp850", "cp852", "cp866", "cp437"),
)
_HEAD_LETTERS = 500_000
_BLOCK_LETTERS = 100_000
_LONGEST_ROW = 100 * MAX_SERIES_COLUMNS
_WRAPPED_ROW = re.compile(r'"(?:[^"]|"")*+"')


def decode(content: bytes, words: Sequence[str]) -> str:
    """A code page cannot be told from its bytes, so take one that spells the user's `words`.

    Digits and separators are the same in all of them, so the choice cannot change a value.
    """
    text = decode_unicode(content)
    if text is None:
        wanted = [plain(word).strip("*") for word in words if not word.isascii()]

        def words_spelt(page: str) -> int:
            head = plain(content[:_HEAD_LETTERS].decode(page, "replace"))
            return sum(word in head for word in wanted)

        page = max(_CODE_PAGES, key=words_spelt) if wanted else _likely_page(content)
        text = content.decode(page, "replace")
    text = text.rstrip("\0")
    if (zero := text.find("\0")) >= 0:
        cause = "it holds a zero byte, so it is damaged, or is neither text nor a workbook."
        raise FileFaultError(cause, "Export it as CSV or xlsx.", text.count("\n", 0, zero) + 1)
    text = text.replace("\r\r\n", "\n")
    _refuse_past_limits(text)
    return text


def _likely_page(content: bytes) -> str:
    """Only for showing headings. Japanese is the one code page that its letters give away."""
    head = content[:4096].decode("cp932", "replace")[:-1]
    return "cp932" if "\ufffd" not in head and re.search("[ぁ-ー]{2}", head) else "cp1252"


def _refuse_past_limits(text: str) -> None:
    """Counting line ends takes a moment, where splitting so many cells would take a minute."""
    pieces = (
        text[end - _LONGEST_ROW : end] for end in range(_LONGEST_ROW, len(text), _LONGEST_ROW)
    )
    is_wide = any("\n" not in piece and "\r" not in piece for piece in pieces)
    if is_wide or max(text.count("\n"), text.count("\r")) > MAX_SERIES_ROWS:
        raise too_large()


def split_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, with the line on which it begins."""
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline=None)
    source = map(str.strip, lines) if separator == " " else lines
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        cause = "a cell is too long, or its quotation mark is never closed."
        raise FileFaultError(cause, "Mend that row, or export the file again.", line) from None


def read_grid(text: str, separator: str) -> Grid:
    """Rows without quotation marks are split a block at a time, which is several times faster."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    head = re.match(rf"(?:.*\n){{{BLOCK_ROWS}}}", text)
    if not head or separator == " " or text.find('"', head.end()) >= 0 or head[0].count('"') % 2:
        return Grid(split_rows(text, separator), separator)
    more = _plain_blocks(text, head.end(), separator)
    return Grid(split_rows(head[0], separator), separator, more=more)


def _plain_blocks(text: str, start: int, separator: str) -> Iterator[Block]:
    line = BLOCK_ROWS + 1
    while start < len(text):
        stop = text.find("\n", start + _BLOCK_LETTERS) + 1 or len(text)
        piece = text[start:stop].removesuffix("\n")
        count = piece.count("\n") + 1
        # Each line end becomes a cell, so rows of one width put them all in one column.
        cells = f"{piece}\n".replace("\n", f"{separator}\n{separator}").split(separator)[:-1]
        stride = cells.index("\n") + 1
        if cells[stride - 1 :: stride] == ["\n"] * count:
            columns = [JOINT.join(cells[index::stride]) for index in range(stride - 1)]
            yield Block(np.arange(line, line + count), columns)
        else:
            rows = list(enumerate((each.split(separator) for each in piece.split("\n")), line))
            yield from (block_of(rows[i : i + BLOCK_ROWS]) for i in range(0, count, BLOCK_ROWS))
        start, line = stop, line + count


def unwrap_rows(text: str, column: str | int | None) -> str:
    """A spreadsheet that opened the file as a single column saves each whole row in quotes."""
    lines = text[:_HEAD_LETTERS].splitlines()[:HEAD_ROWS]
    wrapped = (line for line in lines if _WRAPPED_ROW.fullmatch(line))
    is_wrapped = any(
        is_heading([cell.strip('"') for cell in line.split(separator)], column)
        for line in wrapped
        for separator in _SEPARATORS
        if separator in line
    )
    if column is None:  # with no heading to look for, every row must show it
        filled = [line for line in lines[:-1] if line]
        is_wrapped = all(map(_WRAPPED_ROW.fullmatch, filled)) and any(
            sum(separator in line for line in filled) > len(filled) / 2 for separator in _SEPARATORS
        )
    if not is_wrapped or not all(_WRAPPED_ROW.fullmatch(line) or '"' not in line for line in lines):
        return text
    return "\n".join(
        line[1:-1].replace('""', '"') if line.startswith('"') else line
        for line in text.splitlines()
    )


def find_separator(text: str, column: str | int | None) -> str:
    """The separator that sets the column's heading apart, or else the one most rows agree on."""
    head = text[:_HEAD_LETTERS]
    if declared := re.match(r'"?sep=([^\r\n"])', head):
        return declared[1]

    def merit(separator: str) -> tuple[bool, int]:
        rows: list[list[str]] = []
        with suppress(FileFaultError):  # a wrong separator can leave a quotation open
            rows.extend(cells for _, cells in islice(split_rows(head, separator), HEAD_ROWS))
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        headings = [cells for cells in rows if is_heading(cells, column)]
        if any(len(cells) > 1 for cells in headings):
            return True, max(widths.values())
        # Under a lone heading, a comma is a decimal mark.
        return bool(headings), 0 if headings else max(widths.values(), default=0)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if column is None:  # decimal commas, and a title's, may outnumber the true separator
        best = next(each for each in _SEPARATORS if merits[each][1] >= 0.8 * merits[best][1])
    if not isinstance(column, str) and column != 1 and not merits[best][1]:
        return " " if merit(" ")[1] > 2 else best
    if merits[best][0] or not merit(" ")[0]:
        is_lone_column = isinstance(column, int) and best == "," and column == 1
        return "\t" if is_lone_column and not re.search(r"\d\.\d|,.*,", head) else best
    return best if merits[best][1] else " "


def is_heading(cells: Sequence[str], column: str | int | None) -> bool:
    if not isinstance(column, str):
        return False
    wanted = plain(column)
    is_worded = not wanted[:1].isdigit()  # then most cells need no closer look
    return any(
        heading_text(cell) == wanted for cell in cells if not (is_worded and "0" <= cell[:1] <= "9")
    )


def heading_text(cell: str) -> str:
    return plain(cell.strip("\ufeff'").removeprefix("# "))
