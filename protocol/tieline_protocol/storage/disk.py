"""Make writes outlive a power cut on any system, and name the path when one fails."""

import errno
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from tieline_protocol.errors import InputError, Problem

FREE_SPACE = "Free some space on that disk, then run the same command again."
# How a file system, often one on a network, says that it has no such way to sync.
_UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY, errno.EBADF)


def is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


@contextmanager
def writing(path: Path | str) -> Iterator[None]:
    """A failed write or sync names no file, and a failed rename or copy names the wrong one."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def unwritable(path: Path, error: OSError) -> InputError:
    """For an --out in which nothing could be begun."""
    fix = FREE_SPACE if is_full(error) else "Choose another --out."
    return InputError(Problem(str(path), f"cannot be written: {error.strerror}.", fix))


def write_fault(error: OSError | InputError) -> str:
    """For a party that stays up, and tries again by itself."""
    named = error if isinstance(error, InputError) else unwritable(Path(str(error.filename)), error)
    place, cause = named.problems[0].place, named.problems[0].cause
    return f"{place}: {cause} Free some space there, or mend that. No restart is needed."


def make_folder(folder: Path) -> None:
    """With its parents. A new folder lasts only once the one that holds it is synced."""
    missing = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    folder.mkdir(parents=True, exist_ok=True)
    for each in missing:
        sync_folder(each.parent)


def create_files(contents: Mapping[Path, bytes], modes: Mapping[Path, int] | None = None) -> None:
    """Write all of these new files or none, so that the same command works after a failure."""
    made: list[Path] = []
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    try:
        for path, content in contents.items():
            make_folder(path.parent)
            descriptor = os.open(path, flags, (modes or {}).get(path, 0o666))
            made.append(path)
            with writing(path), os.fdopen(descriptor, "wb") as file:
                file.write(content)
                file.flush()
                sync_file(descriptor)
        for folder in {path.parent for path in contents}:
            sync_folder(folder)
    except BaseException:
        for path in made:
            with suppress(OSError):
                path.unlink()
        raise


def sync_file(descriptor: int) -> None:
    if sys.platform == "darwin":  # where fsync stops at the drive's cache
        import fcntl

        with _if_supported():
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Make its new and renamed entries last."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # Windows opens no folder, and others none that cannot be listed
        return
    try:
        with writing(folder), _if_supported():
            sync_file(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _if_supported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
