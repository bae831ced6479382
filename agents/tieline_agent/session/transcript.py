"""Every frame that an agent sent or received, as it was inside the encryption."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tieline_protocol.storage.records import HOLE, RecordFile, read_records

FILE_NAME = "transcript.bin"
FORMAT = 1
_KIND = "transcript"

Direction = Literal["sent", "received"]


@dataclass(frozen=True)
class Entry:
    time: float
    """Seconds since 1970, in UTC."""
    direction: Direction
    frame: bytes
    """For `tieline_protocol.messages.codec`. What was received may be malformed."""
    holes_before: int
    """Damaged stretches so far, whose frames are lost."""


class Transcript:
    """Carries on across restarts, and past a hole that a power cut has left."""

    def __init__(self, folder: Path, member: str) -> None:
        self._file = RecordFile(folder / FILE_NAME, _KIND, FORMAT, allow_holes=True)
        if not self._file.count:
            self._file.begin({"member": member})

    def record(self, direction: Direction, frame: bytes) -> None:
        self._file.append({"time": time.time(), "direction": direction, "frame": frame})

    def close(self) -> None:
        self._file.close()


def read_transcript(folder: Path) -> Iterator[Entry]:
    """The entries in a member's result folder, oldest first."""
    holes = 0
    for record in read_records(folder / FILE_NAME, _KIND, FORMAT, allow_holes=True):
        if record is HOLE:
            holes += 1
        elif "frame" in record:
            yield Entry(record["time"], record["direction"], record["frame"], holes)
