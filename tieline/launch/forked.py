"""The launcher's end of the template process, and the parties that are forked from it."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict

from tieline.launch.supervised import ONE_THREAD, TEMPLATE_FLAG, Supervision

# On macOS, the system's libraries may crash in a process that was forked and not replaced.
CAN_FORK = sys.platform == "linux" and hasattr(os, "fork")
KEPT_LINES = 30
# A template that is still loading does not listen, and is killed after this long.
_GRACE_SECONDS = 2.0


class Forked:
    """A party's process. Only the template, its parent, learns how it ends."""

    def __init__(self, output: int) -> None:
        self.stdout = os.fdopen(output, "rb")
        self.returncode: int | None = None
        self.is_settled = threading.Event()

    def wait(self) -> int | None:
        """None if the template ended first."""
        self.is_settled.wait()
        return self.returncode


class Template:
    """A fresh process, since the launcher's may hold threads, a solver or a user's data."""

    def __init__(self) -> None:
        self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "tieline", TEMPLATE_FLAG, str(theirs.fileno())],
                stdin=subprocess.PIPE,  # every party inherits it, and ends when it closes
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=os.environ | ONE_THREAD,
                pass_fds=[theirs.fileno()],
                process_group=0,
            )
        self.stray_lines: deque[str] = deque(maxlen=KEPT_LINES)
        self._parties: dict[str, Forked] = {}
        self._has_ended = False
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def fork(self, name: str, arguments: Sequence[str], supervision: Supervision) -> Forked:
        ours, theirs = os.pipe()
        party = self._parties[name] = Forked(ours)
        if self._has_ended:
            party.is_settled.set()
        request = json.dumps([name, arguments, asdict(supervision)]).encode()
        listening = [] if supervision.descriptor is None else [supervision.descriptor]
        try:
            with suppress(ConnectionError):  # the template has ended, which `wait` tells
                socket.send_fds(self._requests, [request], [theirs, *listening])
        finally:
            os.close(theirs)
        return party

    def close(self) -> int:
        """End the template and all its parties. Returns its exit code."""
        if self._process.returncode is None:
            self._requests.shutdown(socket.SHUT_RDWR)
            self._reader.join(_GRACE_SECONDS)
            self._kill_all()
            self._reader.join()
            with self._requests, self._process:  # closes its pipes and waits
                pass
        return self._process.wait()

    def _read(self) -> None:
        assert self._process.stdout
        try:
            for line in filter(None, map(bytes.rstrip, self._process.stdout)):
                self._take_line(line)
        finally:
            self._kill_all()
            self._has_ended = True
            for party in list(self._parties.values()):
                party.is_settled.set()

    def _take_line(self, line: bytes) -> None:
        try:
            ending = json.loads(line)
            party, code = self._parties[ending["party"]], ending["code"]
        except (ValueError, TypeError, KeyError):
            self.stray_lines.append(line.decode(errors="replace"))
            return
        party.returncode = code
        party.is_settled.set()

    def _kill_all(self) -> None:
        """No other group can have this number until the template has been waited for."""
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
