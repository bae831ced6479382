"""The one thread that owns the solver, so that heartbeats go on during a long solve."""

import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.transport.signing import Signer

if TYPE_CHECKING:
    from tieline_agent.bargaining.choice import AnyBidder

ResultT = TypeVar("ResultT")


class Worker:
    """Starts building the model at once. A daemon, since a solve cannot be waited for on Ctrl-C."""

    def __init__(
        self, site: Microgrid, cluster: Cluster, snapshot: bytes | None, keys: Signer | None
    ) -> None:
        self._ear, self._bell = socket.socketpair()  # on Windows, ZeroMQ cannot poll a pipe
        self.wake = self._ear.fileno()
        """Readable when a job is done."""
        self._jobs: SimpleQueue[tuple[Callable[[AnyBidder], Any], Future[Any]]] = SimpleQueue()
        arguments = (site, cluster, snapshot, keys)
        threading.Thread(target=self._work, args=arguments, name="solver", daemon=True).start()

    def submit(self, job: Callable[["AnyBidder"], ResultT]) -> Future[ResultT]:
        future: Future[ResultT] = Future()
        self._jobs.put((job, future))
        return future

    def silence_bell(self) -> None:
        self._ear.recv(1)

    def _work(
        self, site: Microgrid, cluster: Cluster, snapshot: bytes | None, keys: Signer | None
    ) -> None:
        built: Future[AnyBidder] = Future()
        _settle(built, _build, site, cluster, snapshot, keys)
        while True:
            job, future = self._jobs.get()
            if error := built.exception():
                future.set_exception(error)
            else:
                _settle(future, job, built.result())
            self._bell.send(b"!")


def _settle(future: Future[ResultT], job: Callable[..., ResultT], *arguments: object) -> None:
    try:
        future.set_result(job(*arguments))
    except BaseException as error:
        future.set_exception(error)


def _build(
    site: Microgrid, cluster: Cluster, snapshot: bytes | None, keys: Signer | None
) -> "AnyBidder":
    # Pyomo loads while the main thread connects.
    from tieline_agent.bargaining.choice import bidder_for

    return bidder_for(site, cluster, snapshot, keys)
