"""Read the sheets of an xlsx, xls or ods workbook as text."""

import io
import re
import zipfile
import zlib
from datetime import date, datetime, time, timedelta

from tieline_agent.series.faults import FileFaultError
from tieline_agent.series.formats.cells import Grid, as_text
from tieline_protocol.documents.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, show_bytes

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HALF_SECOND = timedelta(milliseconds=500)
_CELL = re.compile(rb"[<:]c[\s/>]")
_USUAL_CELL = re.compile(rb'<c r="([A-Z]{1,7})(\d{1,10})"(?: [st]="\w*")*(/?)>')
_ROW_OR_CELL = re.compile(rb"""<(?:[\w.-]+:)?(row|c)(?=[\s/>])((?:[^<>"']|"[^"]*"|'[^']*')*+)>""")
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,7})(\d{1,10})""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(content: bytes) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            _check_size(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        RuntimeError,
    ) as error:
        raise FileFaultError(
            f"it cannot be opened as a workbook ({error}).",
            "Unpack it if it is an archive, or save it again as xlsx or CSV with no password.",
        ) from None
    return [
        Grid(enumerate((list(map(_as_text, row)) for row in rows), start=1), sheet=name)
        for name, rows in sheets.items()
    ]


def _check_size(content: bytes) -> None:
    fix = "Copy the columns that you need to a new workbook, or export them as CSV."
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise FileFaultError(f"it unpacks to more than {show_bytes(MAX_UNPACKED_BYTES)}.", fix)
        for name in archive.namelist():
            part = archive.read(name)
            if b"sheetData" in part and _cells_spanned(part) > MAX_SHEET_CELLS:
                raise FileFaultError(f"a sheet spans more than {MAX_SHEET_CELLS:,} cells.", fix)


def _cells_spanned(sheet: bytes) -> int:
    """The reader lays out the rectangle around the filled cells, whatever size is declared."""
    letters, rows, usual = set(), 0, 0
    for cell in _USUAL_CELL.finditer(sheet):
        usual += 1
        if not cell[3]:
            letters.add(cell[1])
            rows = max(rows, int(cell[2]))
    if usual < sum(1 for _ in _CELL.finditer(sheet)):
        return _cells_walked(sheet)
    return rows * max(map(_column_number, letters), default=0)


def _cells_walked(sheet: bytes) -> int:
    """A row or a cell that does not state its place follows the one before."""
    row = column = rows = columns = 0
    for tag in _ROW_OR_CELL.finditer(sheet):
        place = _PLACE.search(tag[2])
        if tag[1] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        column = _column_number(place[1].upper()) if place else column + 1
        if not tag[2].endswith(b"/"):
            rows, columns = max(rows, int(place[2]) if place else row, 1), max(columns, column)
            if rows * columns > MAX_SHEET_CELLS:
                break
    return rows * columns


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * int(26**place) for place, code in enumerate(letters[::-1]))


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return as_text(cell)
    # Times are stored as fractions of a day, so 01:00 may come back as 00:59:59.999.
    if isinstance(cell, datetime):
        if cell.year > 1900:
            return (cell + _HALF_SECOND).isoformat(" ", "seconds")
        cell = timedelta(days=1)  # a time of 24:00 is shown as the calendar's first day
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return as_text(cell)
