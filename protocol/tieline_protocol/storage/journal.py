"""A party's journal: what it needs to carry on after a crash, tied to the inputs it began with."""

import time
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.records import Record, RecordFile

FILE_NAME = "journal.bin"
FORMAT = 1
# Waiting for the disk in every round would cost more than the round. Rounds lost in a power cut
# are noticed, and cost only a new attempt; promises and verdicts are always waited for.
SYNC_SECONDS = 1.0

_FIX = "Choose another --out, or move this folder away."


class Journal:
    def __init__(self, folder: Path, kind: str, inputs: bytes, own: Collection[str] = ()) -> None:
        """`inputs` is their fingerprint. `own` names files that a start may have left here."""
        if not (folder / FILE_NAME).is_file():
            require_unused(folder, own)
        self._file = RecordFile(folder / FILE_NAME, kind, FORMAT)
        self._synced_at = time.monotonic()
        try:
            if self._file.count <= 1:
                require_unused(folder, {FILE_NAME, *own})
                self._file.begin({"inputs": inputs})
            elif next(self._file.read())["inputs"] != inputs:
                cause = "holds a run with other inputs or options, which cannot be resumed."
                raise InputError(Problem(str(folder), cause, _FIX))
        except BaseException:
            self.close()
            raise

    def records(self) -> Iterator[Record]:
        return islice(self._file.read(), 1, None)

    def write(self, record: Mapping[str, Any], *, binding: bool = False) -> None:
        """A `binding` record is on the disk before this returns."""
        self._file.append(record)
        if binding or time.monotonic() - self._synced_at > SYNC_SECONDS:
            self._file.sync()
            self._synced_at = time.monotonic()

    def clear(self) -> None:
        """Forget a run that came to nothing, so that corrected inputs can use the folder."""
        self._file.begin({"inputs": b""})

    def close(self) -> None:
        self._file.close()


def require_unused(folder: Path, own: Collection[str] = ()) -> None:
    """Refuse a folder whose files the results could replace."""
    if folder.is_dir():
        names = sorted(path.name for path in folder.iterdir())
        if taken := [name for name in names if name not in own and not name.startswith(".")]:
            cause = f"already holds {taken[0]}, and results never replace earlier files."
            raise InputError(Problem(str(folder), cause, _FIX))
