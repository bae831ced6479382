"""Append-only files of msgpack records that survive a torn last write.

A record is a mark, the payload's length and CRC-32 (little-endian), then the payload. The first
record is a header with the file's `kind` and `format`.
"""

import os
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import msgpack

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.disk import make_folder, sync_file, sync_folder, unwritable, writing
from tieline_protocol.storage.locks import locked

Record: TypeAlias = dict[str, Any]

HOLE: Record = {"record": "hole"}

_MARK = b"\x1eTL\x1f"
_PREFIX = struct.Struct("<4sII")
_SEARCH_BYTES = 1 << 16
_START_AFRESH = "To start afresh, choose another --out or move this folder away."


def read_records(
    path: Path, kind: str, newest_format: int, *, allow_holes: bool = False
) -> Iterator[Record]:
    """The header and then every whole record. A torn end is passed over.

    Other damage is refused, or with `allow_holes` read as a `HOLE`.
    """
    return (record for record, _ in _scan(path, kind, newest_format, allow_holes))


class RecordFile:
    """A file that this process alone appends to."""

    def __init__(
        self, path: Path, kind: str, file_format: int, *, allow_holes: bool = False
    ) -> None:
        self.path, self._kind, self._format = path, kind, file_format
        self._allow_holes = allow_holes
        with ExitStack() as stack:
            try:
                make_folder(path.parent)
                # Unbuffered, so that nothing of a failed write is left to come out later.
                self._file = stack.enter_context(path.open("ab", buffering=0))
            except OSError as error:
                raise unwritable(path, error) from None
            stack.enter_context(locked(path))
            ends = [end for _, end in _scan(path, kind, file_format, allow_holes)]
            self.count = len(ends)
            """Records in the file, with the header."""
            self._cut_to(ends[-1] if ends else 0)
            self._held = stack.pop_all()

    def read(self) -> Iterator[Record]:
        return read_records(self.path, self._kind, self._format, allow_holes=self._allow_holes)

    def begin(self, header: Mapping[str, Any]) -> None:
        """Empty the file and write its header."""
        self._cut_to(0)
        self.count = 0
        self.append({"kind": self._kind, "format": self._format, **header})
        for folder in (self.path.parent, self.path.parent.parent):
            sync_folder(folder)

    def append(self, record: Mapping[str, Any]) -> None:
        """From here on the record outlives this process; after `sync`, a power cut too."""
        payload = msgpack.packb(record)
        whole = _PREFIX.pack(_MARK, len(payload), zlib.crc32(payload)) + payload
        unwritten = memoryview(whole)
        try:
            with writing(self.path):
                while unwritten:
                    unwritten = unwritten[self._file.write(unwritten) :]
        except OSError:
            with suppress(OSError):  # half a record before a later one would read as damage
                self._cut_to(self._size)
            raise
        self._size += len(whole)
        self.count += 1

    def sync(self) -> None:
        with writing(self.path):
            sync_file(self._file.fileno())

    def close(self) -> None:
        with writing(self.path):
            self._held.close()

    def _cut_to(self, size: int) -> None:
        with writing(self.path):
            self._file.truncate(size)
        self._size = size


def _scan(
    path: Path, kind: str, newest_format: int, allow_holes: bool
) -> Iterator[tuple[Record, int]]:
    """Each record with the offset of its end.

    The file is not mapped: a writer that cuts it would kill this reader, or on Windows fail.
    """
    try:
        file = path.open("rb")
    except OSError as error:
        cause = f"cannot be read: {error.strerror}."
        raise InputError(Problem(str(path), cause, "Check the path.")) from None
    with file:
        size = os.fstat(file.fileno()).st_size
        is_foreign = not _MARK.startswith(file.read(len(_MARK)).rstrip(b"\0"))
        if is_foreign and not (allow_holes and _next_record(file, 0, size)):
            fix = "Move this file away." if allow_holes else _START_AFRESH
            raise InputError(Problem(str(path), f"this is not a Tieline {kind}.", fix))
        offset = 0
        while True:
            while (payload := _payload_at(file, offset, size)) is not None:
                record = msgpack.unpackb(payload)
                if offset == 0:
                    _check_header(path, record, kind, newest_format)
                offset += _PREFIX.size + len(payload)
                yield record, offset
            if (later := _next_record(file, offset, size)) is None:
                return
            if not allow_holes:
                cause = f"the {kind} is damaged at byte {offset}, before its end."
                raise InputError(Problem(str(path), cause, _START_AFRESH))
            offset = later
            yield HOLE, offset


def _next_record(file: BinaryIO, after: int, size: int) -> int | None:
    return next((at for at in _marks(file, after + 1, size) if _payload_at(file, at, size)), None)


def _payload_at(file: BinaryIO, offset: int, file_size: int) -> bytes | None:
    file.seek(offset)
    if len(prefix := file.read(_PREFIX.size)) < _PREFIX.size:
        return None
    mark, size, checksum = _PREFIX.unpack(prefix)
    if mark != _MARK or not 0 < size <= file_size - offset - _PREFIX.size:
        return None
    payload = file.read(size)
    return payload if len(payload) == size and zlib.crc32(payload) == checksum else None


def _marks(file: BinaryIO, start: int, end: int) -> Iterator[int]:
    """The offsets at which a record might begin."""
    for offset in range(start, end, _SEARCH_BYTES):
        file.seek(offset)
        piece, found = file.read(_SEARCH_BYTES + len(_MARK) - 1), -1
        while (found := piece.find(_MARK, found + 1)) >= 0:
            yield offset + found


def _check_header(path: Path, header: Record, kind: str, newest_format: int) -> None:
    if header.get("kind") != kind:
        raise InputError(Problem(str(path), f"this is not a Tieline {kind}.", _START_AFRESH))
    if header["format"] > newest_format:
        cause = f"the {kind} has format {header['format']}; this Tieline reads {newest_format}."
        raise InputError(Problem(str(path), cause, "Upgrade Tieline."))
