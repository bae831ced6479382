"""Append-only files of msgpack records that survive a torn last write.

A record is a mark, the payload's length and CRC-32 (little-endian), then the payload. The first
record is a header with the file's `kind` and `format`.
"""

import fcntl
import mmap
import os
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import msgpack

from tieline_protocol.errors import InputError, Problem

Record: TypeAlias = dict[str, Any]

_MARK = b"\x1eTL\x1f"
_PREFIX = struct.Struct("<4sII")
_START_AFRESH = "To start afresh, choose another --out or move this folder away."


def read_records(path: Path, kind: str, newest_format: int) -> Iterator[Record]:
    """The header and then every whole record. A torn end is passed over; other damage is not."""
    return (record for record, _ in _scan(path, kind, newest_format))


class RecordFile:
    """A file that this process alone appends to."""

    def __init__(self, path: Path, kind: str, file_format: int) -> None:
        self.path, self._kind, self._format = path, kind, file_format
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("ab")
        except OSError as error:
            cause = f"cannot be written: {error.strerror}."
            raise InputError(Problem(str(path), cause, "Choose another --out.")) from None
        try:
            lock(self._file.fileno(), path.parent)
            ends = [end for _, end in _scan(path, kind, file_format)]
        except InputError:
            self._file.close()
            raise
        self.count = len(ends)
        """Records in the file, with the header."""
        self._file.truncate(ends[-1] if ends else 0)

    def read(self) -> Iterator[Record]:
        return read_records(self.path, self._kind, self._format)

    def begin(self, header: Mapping[str, Any]) -> None:
        """Empty the file and write its header."""
        self._file.truncate(0)
        self.count = 0
        self.append({"kind": self._kind, "format": self._format, **header})
        for folder in (self.path.parent, self.path.parent.parent):
            _sync_folder(folder)

    def append(self, record: Mapping[str, Any]) -> None:
        """From here on the record outlives this process; after `sync`, a power cut too."""
        payload = msgpack.packb(record)
        self._file.write(_PREFIX.pack(_MARK, len(payload), zlib.crc32(payload)) + payload)
        self._file.flush()
        self.count += 1

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


def lock(descriptor: int, folder: Path) -> None:
    """Hold an open file or folder until it is closed or this process ends, however it ends."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        cause = "another running tieline process is writing here."
        raise InputError(Problem(str(folder), cause, "Stop it, or choose another --out.")) from None


def _sync_folder(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:
        return
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _scan(path: Path, kind: str, newest_format: int) -> Iterator[tuple[Record, int]]:
    """Each record with the offset of its end."""
    try:
        with path.open("rb") as file:
            if not os.fstat(file.fileno()).st_size:
                return
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        cause = f"cannot be read: {error.strerror}."
        raise InputError(Problem(str(path), cause, "Check the path.")) from None
    with content:
        if not _MARK.startswith(content[: len(_MARK)].rstrip(b"\0")):
            raise InputError(Problem(str(path), f"this is not a Tieline {kind}.", _START_AFRESH))
        offset = 0
        while (payload := _payload_at(content, offset)) is not None:
            record = msgpack.unpackb(payload)
            if offset == 0:
                _check_header(path, record, kind, newest_format)
            offset += _PREFIX.size + len(payload)
            yield record, offset
        later = offset
        while (later := content.find(_MARK, later + 1)) >= 0:
            if _payload_at(content, later) is not None:
                cause = f"the {kind} is damaged at byte {offset}, before its end."
                raise InputError(Problem(str(path), cause, _START_AFRESH))


def _payload_at(content: mmap.mmap, offset: int) -> bytes | None:
    start = offset + _PREFIX.size
    if start > len(content):
        return None
    mark, size, checksum = _PREFIX.unpack(content[offset:start])
    if mark != _MARK or not 0 < size <= len(content) - start:
        return None
    payload = content[start : start + size]
    return payload if zlib.crc32(payload) == checksum else None


def _check_header(path: Path, header: Record, kind: str, newest_format: int) -> None:
    if header.get("kind") != kind:
        raise InputError(Problem(str(path), f"this is not a Tieline {kind}.", _START_AFRESH))
    if header["format"] > newest_format:
        cause = f"the {kind} has format {header['format']}; this Tieline reads {newest_format}."
        raise InputError(Problem(str(path), cause, "Upgrade Tieline."))
