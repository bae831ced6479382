"""Read the sheets of an xlsx, xls or ods workbook as text."""

import io
import re
import zipfile
import zlib
from datetime import date, datetime, time, timedelta

from tieline_agent.series.faults import FileFaultError
from tieline_agent.series.formats.cells import Grid
from tieline_protocol.documents.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, show_bytes

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HALF_SECOND = timedelta(milliseconds=500)
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,7})(\d{1,10})"[^>/]*>')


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
            if "sheet" in name and _cells_spanned(archive.read(name)) > MAX_SHEET_CELLS:
                raise FileFaultError(f"a sheet spans more than {MAX_SHEET_CELLS:,} cells.", fix)


def _cells_spanned(sheet: bytes) -> int:
    """The reader lays out the rectangle around the filled cells, whatever size is declared."""
    letters, rows = set(), 0
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = (sum((code - 64) * 26**i for i, code in enumerate(each[::-1])) for each in letters)
    return rows * max(columns, default=0)


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        # A fourth decimal shows that the point is not a thousands mark.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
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
    return str(cell).replace("\0", "")
