"""The process that loads the parties' code once, and forks each of them.

It opens no file of a study, solves nothing and starts no thread. A party inherits only code.
"""

import gc
import json
import os
import select
import shutil
import signal
import socket
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

from tieline.launch.supervised import Supervision
from tieline.launch.warm_up import warm_up

_REQUEST_BYTES = 1 << 17


@dataclass(frozen=True)
class Request:
    name: str
    arguments: list[str]
    supervision: Supervision
    descriptors: list[int]
    """Where the party's output goes, and then the coordinator's listening socket."""


def serve(descriptor: int) -> list[str]:
    """Returns only in a forked party, with its arguments."""
    with socket.socket(fileno=descriptor) as launcher:
        request = _Forker(launcher).fork_when_asked()
    output, *listening = request.descriptors
    for stream in (1, 2):
        os.dup2(output, stream)
    os.close(output)
    supervision = replace(request.supervision, descriptor=listening[0] if listening else None)
    os.environ.update(supervision.environment())
    with suppress(OSError):  # `ps` and `top` show this name
        Path("/proc/self/comm").write_bytes(os.fsencode(request.name))
    return request.arguments


class _Forker:
    def __init__(self, launcher: socket.socket) -> None:
        self._launcher = launcher
        self._running: dict[int, str] = {}
        self._scratch: str | None = None

    def fork_when_asked(self) -> Request:
        ear, bell = socket.socketpair()
        with ear, bell:
            bell.setblocking(False)
            signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)
            signal.signal(signal.SIGCHLD, lambda *_: None)
            while True:
                if ear in select.select([self._launcher, ear], [], [])[0]:
                    ear.recv(_REQUEST_BYTES)
                    self._report_endings()
                elif request := self._fork(self._receive()):
                    signal.set_wakeup_fd(-1)
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    return request

    def _receive(self) -> Request:
        message, descriptors, *_ = socket.recv_fds(self._launcher, _REQUEST_BYTES, 2)
        if not message:
            self._end()
        name, arguments, supervision = json.loads(message)
        return Request(name, arguments, Supervision(**supervision), descriptors)

    def _fork(self, request: Request) -> Request | None:
        self._scratch = request.supervision.scratch
        warm_up(request.arguments[0])
        gc.freeze()  # a party's collector would copy every page that it scans
        supervision = replace(request.supervision, warm_up_seconds=time.process_time())
        if not (pid := os.fork()):
            return replace(request, supervision=supervision)
        self._running[pid] = request.name
        for descriptor in request.descriptors:
            os.close(descriptor)
        return None

    def _report_endings(self) -> None:
        while self._running and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if name := self._running.pop(ended[0], None):
                ending = {"party": name, "code": os.waitstatus_to_exitcode(ended[1])}
                with suppress(BrokenPipeError):  # the launcher is gone, which `_receive` finds
                    os.write(sys.stdout.fileno(), f"\n{json.dumps(ending)}\n".encode())

    def _end(self) -> NoReturn:
        for pid in self._running:
            os.kill(pid, signal.SIGKILL)
        for pid in self._running:
            os.waitpid(pid, 0)
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
        os._exit(0)
