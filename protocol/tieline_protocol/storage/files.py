"""Result files: written whole or not at all, and safe to open in a spreadsheet."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.disk import make_folder, sync_file, sync_folder, writing

SUMMARY_FILE = "summary.json"
BOUND_FILE = "bound.json"
SIGNATURES_FILE = "signatures.json"
RESULTS_FORMAT = 1
# A spreadsheet runs a cell that starts with one of these as a formula, unless a quote precedes it.
_ESCAPED = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: Path, content: bytes) -> None:
    make_folder(path.parent)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with writing(path):
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                sync_file(file.fileno())
            partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise
    sync_folder(path.parent)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    versioned = {"format": RESULTS_FORMAT, **content}
    write_text(path, json.dumps(versioned, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(_read_text(path))
    except ValueError:
        content = None
    if not isinstance(content, dict) or type(content.get("format")) is not int:
        raise InputError(Problem(str(path), "this is not a Tieline result.", "Restore the file."))
    if content["format"] > RESULTS_FORMAT:
        cause = f"the file has format {content['format']}; this Tieline reads {RESULTS_FORMAT}."
        raise InputError(Problem(str(path), cause, "Upgrade Tieline."))
    return content


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    write_text(path, text.getvalue())


def read_csv(path: Path, columns: Sequence[str]) -> list[list[str]]:
    """The cells of these columns in every row, as they were before `write_csv` guarded them."""
    try:
        header, *rows = [*csv.reader(io.StringIO(_read_text(path), newline=""))] or [[]]
    except csv.Error as error:
        raise InputError(Problem(str(path), f"{error}.", "Restore the file.")) from None
    if missing := [name for name in columns if name not in header]:
        cause = f"the column {missing[0]} is missing."
        raise InputError(Problem(f"{path}:1", cause, "Restore the file."))
    places = [header.index(name) for name in columns]
    for line, row in enumerate(rows, start=2):
        if row and len(row) != len(header):
            cause = f"the row has {len(row)} cells, not {len(header)}."
            raise InputError(Problem(f"{path}:{line}", cause, "Restore the file."))
    return [[row[place].removeprefix("'") for place in places] for row in rows if row]


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_ESCAPED) else value
    # Twelve digits keep a watt in a gigawatt, and drop the solver's noise.
    return f"{round(value, 12) + 0.0:.12g}" if isinstance(value, float) else value


def _read_text(path: Path) -> str:
    try:
        return path.read_bytes().decode("utf-8-sig")
    except OSError as error:
        fix = "Give the folder that a finished run wrote with --out."
        raise InputError(Problem(str(path), f"cannot be read: {error.strerror}.", fix)) from None
    except UnicodeDecodeError:
        raise InputError(Problem(str(path), "this is not UTF-8.", "Restore the file.")) from None
