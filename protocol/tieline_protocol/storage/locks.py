"""Keep two processes from writing the same results."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.disk import make_folder, unwritable


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a file or folder until the block or this process ends, however it ends."""
    folder = path if path.is_dir() else path.parent
    with ExitStack() as stack:
        try:
            import fcntl
        except ImportError:
            name = ".lock" if path == folder else f".{path.name}.lock"
            stack.enter_context(_lock_file(folder / name))
        else:
            # The first release locks the path itself, and would not notice a file beside it.
            descriptor = os.open(path, os.O_RDONLY if path == folder else os.O_WRONLY)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise _taken(folder) from None
        yield


def owning(folder: Path) -> AbstractContextManager[None]:
    """Hold a folder, which is made if it is not there."""
    try:
        make_folder(folder)
    except OSError as error:
        raise unwritable(folder, error) from None
    return locked(folder)


@contextmanager
def _lock_file(path: Path) -> Iterator[None]:
    """For Windows, which cannot lock a folder, and whose lock on a file shuts readers out."""
    import filelock  # slow to load, so only where it is needed

    lock = filelock.FileLock(path, timeout=0, thread_local=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise _taken(path.parent) from None
    except OSError as error:
        raise unwritable(path.parent, error) from None
    try:
        yield
    finally:
        lock.release()


def _taken(folder: Path) -> InputError:
    cause = "another running tieline process is writing here."
    return InputError(Problem(str(folder), cause, "Stop it, or choose another --out."))
