"""The results folder of a run."""

import itertools
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.disk import FREE_SPACE, is_full, make_folder, sync_folder
from tieline_protocol.storage.locks import locked

SUMMARY_FILE = "summary.json"


@contextmanager
def claim(out: Path | None, study: Path, parties: Iterable[str]) -> Iterator[Path]:
    """Hold the folder against other runs. After bad input, nothing that this run made is left."""
    was_there = out is not None and out.exists()
    folder = _make(out, study.resolve().name)
    with ExitStack() as held:
        held.enter_context(locked(folder))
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
                held.close()  # a lock may be a file in the folder
                with suppress(OSError):
                    folder.rmdir()
            raise


def _make(out: Path | None, study_name: str) -> Path:
    try:
        if out is not None:
            make_folder(out)
            return out
        stem = re.sub(r"[^\w.-]+", "-", f"{study_name[:60]}-{datetime.now():%Y%m%d-%H%M%S}")
        make_folder(Path("results"))
        for count in itertools.count(1):
            folder = Path("results", stem if count == 1 else f"{stem}-{count}")
            with suppress(FileExistsError):
                folder.mkdir()
                break
        sync_folder(folder.parent)
    except OSError as error:
        cause = f"cannot be used as a folder: {error.strerror}."
        fix = FREE_SPACE if is_full(error) else "Choose another --out."
        raise InputError(Problem(str(out or "results"), cause, fix)) from None
    return folder
