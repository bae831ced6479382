"""A write that fails is an alert, and the agent goes on."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from tieline_agent.interface.board import Board
from tieline_agent.session.worker import Worker
from tieline_protocol.errors import InputError
from tieline_protocol.storage.disk import write_fault


class Disk:
    """Each kind of record has an alert of its own, until it is next written."""

    def __init__(self, board: Board, worker: Worker) -> None:
        self._board, self._worker = board, worker
        self._jobs: list[Future[None]] = []

    def report(self, what: str, error: OSError | InputError) -> None:
        self._board.alert(f"disk_{what}", write_fault(error))

    @contextmanager
    def guard(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, InputError) as error:
            self.report(what, error)
        else:
            self._board.clear(f"disk_{what}")

    def later(self, what: str, write: Callable[[], None]) -> Future[None]:
        """On the solver's thread, so that heartbeats go on."""
        for job in [each for each in self._jobs if each.done()]:
            self._jobs.remove(job)
            job.result()  # a fault in the program must not pass unseen
        self._jobs.append(self._worker.run(self.guard(what)(write)))
        return self._jobs[-1]
