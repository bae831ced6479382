"""The members of a backtest, spread over this process and a worker for each further core."""

import logging
import os
import pickle
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import IO, Any, NamedTuple, TypeVar

from tieline.backtest.member import Member
from tieline.launch.supervised import ONE_THREAD
from tieline_protocol import events
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.exits import RunError

T = TypeVar("T")
_SERVE = "from tieline.backtest.crew import serve; serve()"


class _Done(NamedTuple):
    results: dict[str, Any]
    problems: dict[str, tuple[Problem, ...]]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class Crew:
    """The results do not depend on the number of `processes`."""

    def __init__(self, members: Mapping[str, Member], processes: int) -> None:
        names, count = list(members), min(processes, len(members))
        self._own = {name: members[name] for name in names[count - 1 :: count]}
        self._workers = [_Worker(names[first::count]) for first in range(count - 1)]
        self._unsent = dict(members)

    @property
    def cpu_seconds(self) -> float:
        """Of the workers."""
        return sum(each.cpu_seconds for each in self._workers)

    def ask(self, method: Callable[..., T], given: Mapping[str, Sequence[object]]) -> dict[str, T]:
        """Call a method of these members. Raises InputError with the faults of all together."""
        busy = [each for each in self._workers if any(name in given for name in each.names)]
        for worker in busy:
            new = {name: self._unsent.pop(name) for name in worker.names if name in self._unsent}
            worker.send((new, method, {name: given[name] for name in given.keys() & worker.names}))
        parts = [_call(self._own, method, given), *(worker.receive() for worker in busy)]
        results = {name: each for part in parts for name, each in part.results.items()}
        problems = {name: each for part in parts for name, each in part.problems.items()}
        if problems:
            raise InputError(each for name in given for each in problems.get(name, ()))
        return {name: results[name] for name in given}

    def close(self) -> None:
        for worker in self._workers:
            worker.end()


class _Worker:
    def __init__(self, names: list[str]) -> None:
        self.names, self.cpu_seconds = names, 0.0
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            # Ctrl-C goes to the command alone, which says what happened.
            process_group=0,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._to, self._from = self._process.stdin, self._process.stdout

    def send(self, call: object) -> None:
        with suppress(OSError):  # `receive` tells of its end
            _write(self._to, call)

    def receive(self) -> _Done:
        try:
            done, records, self.cpu_seconds = pickle.load(self._from)
        except (EOFError, pickle.UnpicklingError):
            ended = f"The process of {', '.join(self.names)} ended with {self._process.wait()}."
            raise RunError(f"{ended}\nRun the backtest again.") from None
        for record in records:
            if events.LOGGER.isEnabledFor(record.levelno):
                events.LOGGER.handle(record)
        if not isinstance(done, _Done):
            raise RuntimeError(done)
        return done

    def end(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass


class _Records(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.kept: list[logging.LogRecord] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.kept.append(record)


def serve() -> None:
    """A worker's life. It ends when its input does, and so with the command."""
    replies, members, records = os.fdopen(os.dup(1), "wb"), dict[str, Member](), _Records()
    os.dup2(2, 1)  # so that nothing that a library prints is taken for a reply
    events.LOGGER.addHandler(records)
    events.LOGGER.setLevel(logging.DEBUG)
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            new, method, given = pickle.load(sys.stdin.buffer)
            members |= new
            done: _Done | str
            try:
                done = _call(members, method, given)
            except Exception:
                done = traceback.format_exc()
            _write(replies, (done, records.kept, time.process_time()))
            records.kept.clear()
    os._exit(0)


def _call(
    members: Mapping[str, Member], method: Callable[..., Any], given: Mapping[str, Sequence[object]]
) -> _Done:
    done = _Done({}, {})
    for name in (each for each in members if each in given):
        try:
            done.results[name] = method(members[name], *given[name])
        except InputError as error:
            done.problems[name] = error.problems
    return done


def _write(pipe: IO[bytes], content: object) -> None:
    pipe.write(pickle.dumps(content, pickle.HIGHEST_PROTOCOL))
    pipe.flush()
