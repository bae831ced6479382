"""The one thread that owns the solver, so that heartbeats go on during a long solve."""

import select
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from tieline_agent.bargaining.choice import AnyBidder

ResultT = TypeVar("ResultT")


class Worker:
    """Jobs run in order. A daemon, since a solve cannot be waited for on Ctrl-C."""

    def __init__(self) -> None:
        self._ear, self._bell = socket.socketpair()  # on Windows, ZeroMQ cannot poll a pipe
        self.wake = self._ear.fileno()
        """Readable when a job is done."""
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._bidder: Future[AnyBidder] = Future()
        threading.Thread(target=self._work, name="solver", daemon=True).start()

    def build(self, make: Callable[[], "AnyBidder"]) -> Future["AnyBidder"]:
        """The bidder for the jobs that are submitted from now on. They share any error of its."""
        self._bidder = self.run(make)
        return self._bidder

    def submit(self, job: Callable[["AnyBidder"], ResultT]) -> Future[ResultT]:
        bidder = self._bidder
        return self.run(lambda: job(bidder.result()))

    def run(self, job: Callable[[], ResultT]) -> Future[ResultT]:
        future: Future[ResultT] = Future()
        self._jobs.put((job, future))
        return future

    def silence_bell(self, wait_seconds: float = 0.0) -> None:
        if select.select([self._ear], [], [], wait_seconds)[0]:
            self._ear.recv(4096)

    def _work(self) -> None:
        while True:
            job, future = self._jobs.get()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except BaseException as error:
                    future.set_exception(error)
            self._bell.send(b"!")
