"""The results folder of a run."""

import itertools
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.records import lock

SUMMARY_FILE = "summary.json"


@contextmanager
def claim(out: Path | None, study: Path, parties: Iterable[str]) -> Iterator[Path]:
    """Hold the folder against other runs. After bad input, nothing that this run made is left."""
    was_there = out is not None and out.exists()
    folder = _make(out, study.resolve().name)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        lock(descriptor, folder)
        if (folder / SUMMARY_FILE).exists():
            cause = "holds the results of an earlier run, which are never replaced."
            fix = "Choose another --out, or move this folder away."
            raise InputError(Problem(str(folder), cause, fix))
        fresh = [folder / name for name in parties if not os.path.lexists(folder / name)]
        try:
            yield folder
        except InputError:
            for each in fresh:
                shutil.rmtree(each, ignore_errors=True)
            if not was_there:
                with suppress(OSError):
                    folder.rmdir()
            raise
    finally:
        os.close(descriptor)


def _make(out: Path | None, study_name: str) -> Path:
    try:
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
            return out
        stem = re.sub(r"[^\w.-]+", "-", f"{study_name[:60]}-{datetime.now():%Y%m%d-%H%M%S}")
        Path("results").mkdir(exist_ok=True)
        for count in itertools.count(1):
            folder = Path("results", stem if count == 1 else f"{stem}-{count}")
            with suppress(FileExistsError):
                folder.mkdir()
                break
    except OSError as error:
        cause = f"cannot be used as a folder: {error.strerror}."
        raise InputError(Problem(str(out or "results"), cause, "Choose another --out.")) from None
    return folder
