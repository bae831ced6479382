"""Tell a file's format by its content, and read it into grids. Each reader is loaded on demand."""

import hashlib
import re
from collections.abc import Hashable
from pathlib import Path

from tieline_agent.series.faults import FileFaultError
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.cells import Grid
from tieline_agent.series.formats.delimited import decode, find_separator, read_grid, unwrap_rows
from tieline_agent.series.formats.nem12 import is_meter_data_file, read_nem12
from tieline_agent.series.formats.workbook import is_workbook, read_sheets
from tieline_protocol.documents.limits import MAX_SERIES_BYTES
from tieline_protocol.documents.reading import read_bytes
from tieline_protocol.errors import BadValueError

_XML = re.compile(r"\s*<(?:\?xml|!|(?:\w+:)?(?:feed|entry|html|\w+_MarketDocument)\b)")
_JSON = re.compile(r"\s*[\[{]")
_PARQUET = b"PAR1\x15"  # its mark, and the first byte of a page or of its footer
_FILES_REMEMBERED = 4
_parsed: dict[Path, tuple[bytes, dict[Hashable, list[Grid]]]] = {}


def grids_of(path: Path, keys: FileSeries) -> list[Grid]:
    try:
        content = read_bytes(path, MAX_SERIES_BYTES, "Export a shorter period or fewer columns.")
    except BadValueError as error:
        raise FileFaultError(error.cause, error.fix) from None
    known, asked = _known_of(path, content), (keys.column, *keys.words)
    if asked in known:
        return known[asked]
    if is_workbook(content) or content.startswith(_PARQUET):
        known[asked] = known["binary"] = known.get("binary") or _read_binary(content)
    else:
        text = decode(content, keys.words)
        del content
        known[asked] = _read_text(text, path.suffix.lower(), keys, known)
    return known[asked]


def _known_of(path: Path, content: bytes) -> dict[Hashable, list[Grid]]:
    """Load, generation and price often share a file. Known by content, it is never stale."""
    digest = hashlib.sha256(content).digest()
    earlier, known = _parsed.pop(path, (b"", {}))
    _parsed[path] = digest, known if earlier == digest else {}
    if len(_parsed) > _FILES_REMEMBERED:
        del _parsed[next(iter(_parsed))]
    return _parsed[path][1]


def _read_binary(content: bytes) -> list[Grid]:
    if is_workbook(content):
        return list(map(_as_its_standard, read_sheets(content)))
    from tieline_agent.series.formats.parquet import read_parquet

    return [read_parquet(content)]


def _read_text(
    text: str, suffix: str, keys: FileSeries, known: dict[Hashable, list[Grid]]
) -> list[Grid]:
    if _XML.match(text) or (suffix == ".xml" and text.lstrip().startswith("<")):
        known["xml"] = known.get("xml") or [_read_xml(text)]
        return known["xml"]
    if _JSON.match(text):
        from tieline_agent.series.formats.json_tables import read_json

        if grids := read_json(text, keys.words, is_sure="json" in suffix):
            return grids
    column = keys.column[0] if keys.column else None
    text = unwrap_rows(text, column)
    separator = find_separator(text, column)
    if (key := (hash(text), len(text), separator)) not in known:
        known[key] = [_as_its_standard(read_grid(text, separator))]
    return known[key]


def _as_its_standard(grid: Grid) -> Grid:
    return read_nem12(grid) if is_meter_data_file(grid) else grid


def _read_xml(text: str) -> Grid:
    from tieline_agent.series.formats.entsoe import read_market_document
    from tieline_agent.series.formats.green_button import read_green_button
    from tieline_agent.series.formats.xml_tree import parse_xml

    root = parse_xml(text)
    if root.tag.endswith("_MarketDocument"):
        return read_market_document(root)
    if root.find(".//IntervalReading") is not None:
        return read_green_button(root)
    raise FileFaultError(
        "it is XML or HTML, but neither Green Button readings nor an ENTSO-E document.",
        "Export it as CSV, or open it in a spreadsheet and save it as xlsx.",
    )
