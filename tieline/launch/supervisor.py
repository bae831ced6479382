"""The parties' processes: pass on what they report, and leave none behind."""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from tieline.launch.forked import CAN_FORK, KEPT_LINES, Forked, Template
from tieline.launch.supervised import Supervision
from tieline_protocol import events
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.exits import ExitCode, RunError

# A child inherits a chosen descriptor only where it is forked, so not on Windows.
CAN_PASS_SOCKETS = hasattr(os, "fork")
_ENDINGS = (ExitCode.OK, ExitCode.NOT_CONVERGED, ExitCode.ALONE)
# The launcher says these itself, once for all parties.
_SAID_ONCE = ("insecure", "finished", "listening", "connected", "error")
# On Windows, Ctrl-C is noticed only between waits.
_WAIT_SECONDS = 0.2
_STOP_SECONDS = 10.0


@dataclass
class Party:
    name: str
    is_agent: bool
    process: subprocess.Popen[bytes] | Forked
    has_ended: bool = False
    last: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The latest event of each name."""
    stray_lines: deque[str] = field(default_factory=lambda: deque(maxlen=KEPT_LINES))


class Supervisor:
    def __init__(self, *, has_agents: bool, is_live: bool = False) -> None:
        self._is_live = is_live
        self._forks = CAN_FORK and has_agents
        self._template: Template | None = None
        self.parties: dict[str, Party] = {}
        self._readers: list[threading.Thread] = []
        self._lines: SimpleQueue[tuple[Party, bytes | None]] = SimpleQueue()

    def start(self, name: str, arguments: Sequence[str], supervision: Supervision) -> None:
        command, *rest = arguments
        arguments = [command, "--log-format=json", *rest]
        process: subprocess.Popen[bytes] | Forked
        if self._forks:
            self._template = self._template or Template()
            process = self._template.fork(name, arguments, supervision)
        else:
            process = _spawn(arguments, supervision)
        party = self.parties[name] = Party(name, supervision.member is not None, process)
        # A thread each, since Windows cannot wait on several pipes at once.
        reader = threading.Thread(target=self._read, args=(party,), daemon=True)
        reader.start()
        self._readers.append(reader)

    def wait_for(self, name: str, event: str) -> dict[str, Any]:
        """The facts of that party's event. Raises if the party ends first."""
        party = self.parties[name]
        while event not in party.last:
            if party.has_ended:
                raise self._failure(party)
            self._take_next()
        return party.last[event]

    def watch(self) -> None:
        """Return when all have ended well, and raise as soon as one has not."""
        for party in self.parties.values():
            while not party.has_ended:
                self._take_next()

    def watch_until(self, is_over: Callable[[], bool]) -> None:
        """For live parties, none of which should end before."""
        while not is_over():
            self._take_next()
            if ended := [party for party in self.parties.values() if party.has_ended]:
                raise self._failure(ended[0])

    def stop(self) -> None:
        """Ask every party to end, and give it a moment to save what it holds."""
        for party in self.parties.values():
            if not party.has_ended and "live" in party.last:
                with suppress(OSError):
                    os.kill(party.last["live"]["pid"], signal.SIGTERM)
        ends = time.monotonic() + _STOP_SECONDS
        for reader in self._readers:
            reader.join(max(ends - time.monotonic(), 0))

    def close(self) -> None:
        """Killing is safe at any moment, since the journals are built for it."""
        if self._template:
            self._template.close()
        processes = [party.process for party in self.parties.values()]
        spawned = [each for each in processes if not isinstance(each, Forked)]
        for process in spawned:
            process.kill()
        for reader in self._readers:
            reader.join()
        for process in spawned:
            with process:  # closes its pipes and waits
                pass

    def _read(self, party: Party) -> None:
        assert party.process.stdout
        try:
            with party.process.stdout as lines:
                for line in lines:
                    self._lines.put((party, line.rstrip(b"\r\n")))
        finally:
            self._lines.put((party, None))

    def _take_next(self) -> None:
        try:
            party, line = self._lines.get(timeout=_WAIT_SECONDS)
        except Empty:
            return
        if line is not None:
            self._take_line(party, line)
            return
        party.has_ended = True
        if party.process.wait() not in _ENDINGS:
            raise self._failure(party)

    def _take_line(self, party: Party, line: bytes) -> None:
        try:
            facts = json.loads(line)
            event, message, level = facts.pop("event"), facts["message"], facts["level"]
        except (ValueError, TypeError, KeyError, AttributeError):
            party.stray_lines.append(line.decode(errors="replace"))
            return
        party.last[event] = facts
        is_quiet = event in _SAID_ONCE or (party.is_agent and level == "info")
        shown = logging.DEBUG if is_quiet else logging.getLevelNamesMapping()[level.upper()]
        passed = {key: facts[key] for key in facts.keys() - {"message", "level"}}
        text = f"{party.name}: {message}" if party.is_agent else message
        events.note(event, text, shown, **passed | {"party": party.name})
        if event == "left_out" and not self._is_live and facts.get("reason") in ("silent", "slow"):
            raise RunError(
                f"The agent of {facts['member']} is stuck, or the machine is overloaded. "
                "Every party has been stopped.\nRun again with another --out, and a longer "
                "--patience or --answer-limit."
            )

    def _failure(self, party: Party) -> Exception:
        code, error = party.process.returncode, party.last.get("error", {})
        if problems := error.get("problems"):
            return InputError(Problem(**each) for each in problems)
        if code is None:
            assert self._template
            code, account = self._template.close(), "\n".join(self._template.stray_lines)
            return _ended("The process that starts the parties", code, account)
        account = error.get("message") or "\n".join(party.stray_lines)
        if code == ExitCode.BAD_INPUT:
            return InputError(Problem("options", account))
        title = f"The agent of {party.name}" if party.is_agent else f"The {party.name} process"
        return _ended(title, code, account, can_resume=not self._is_live)


def _spawn(arguments: Sequence[str], supervision: Supervision) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "tieline", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=supervision.environment(),
        pass_fds=() if supervision.descriptor is None else (supervision.descriptor,),
        # Ctrl-C goes to the launcher alone, which says what happened. Each system ignores
        # the other's way to ask for that.
        process_group=0,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _ended(title: str, code: int, account: str, *, can_resume: bool = True) -> RunError:
    how = f"was killed by {_signal_name(-code)}" if code < 0 else f"failed (exit {code})"
    if how.endswith("SIGKILL"):
        account = "If no one killed it, the machine may have run out of memory."
    advice = "Every other party has been stopped." + " The same --out resumes the run." * can_resume
    return RunError("\n".join(filter(None, [f"{title} {how}.", account, advice])))


def _signal_name(number: int) -> str:
    with suppress(ValueError):
        return signal.Signals(number).name
    return f"signal {number}"
