"""Real `tieline` processes, with their structured logs."""

import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

from tieline_protocol.transport.keys import make_pair

# Only a hang takes this long, even on a busy machine.
HANG_SECONDS = 120


def until(condition, what, pause=0.01):
    ends = time.monotonic() + HANG_SECONDS
    while not (result := condition()):
        assert time.monotonic() < ends, f"gave up waiting for {what}"
        time.sleep(pause)
    return result


def _ports():
    """Each worker has its own, below those that the system hands to outgoing connections."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw11").removeprefix("gw"))
    for turn in itertools.count(os.getpid() * 37):
        yield 20_000 + worker % 12 * 1000 + turn % 1000


_PORTS = _ports()


def free_port():
    for port in itertools.islice(_PORTS, 1000):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("no port is free")


def with_startup_code(folder, code):
    """An environment in which every Python process runs this code first."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(code)
    return os.environ | {"PYTHONPATH": str(folder)}


class Process:
    """A command that can be killed and started again. Its log covers all its starts."""

    def __init__(self, log, *arguments, env=None):
        self.log, self._env = log, env
        self._command = [sys.executable, "-m", "tieline", *map(str, arguments), "--log-format=json"]
        self.start()

    def start(self):
        with self.log.open("ab") as log, self.log.with_suffix(".out").open("wb") as output:
            self.popen = subprocess.Popen(self._command, stdout=output, stderr=log, env=self._env)

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def finish(self):
        return self.popen.wait(HANG_SECONDS)

    @property
    def is_running(self):
        return self.popen.poll() is None

    @property
    def output(self):
        return self.log.with_suffix(".out").read_text()

    def events(self, name):
        lines = self.log.read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if f'"event": "{name}"' in line]

    def wait_for(self, name, count=1):
        until(lambda: len(self.events(name)) >= count or not self.is_running, name)
        assert len(self.events(name)) >= count, self.log.read_text()
        return self.events(name)[-1]

    @property
    def error(self):
        return self.wait_for("error")["message"]


def start_together(processes):
    """Hold each party once it is up until all are, so that slow starts use no one's patience."""
    starting = set(processes)

    def are_all_up():
        for each in list(starting):
            if each.events("listening") or each.events("connecting") or not each.is_running:
                each.popen.send_signal(signal.SIGSTOP)
                starting.remove(each)
        return not starting

    until(are_all_up, "the parties to start")
    for each in processes:
        each.popen.send_signal(signal.SIGCONT)


class Deployment:
    """A study's parties, started one by one as their operators would."""

    def __init__(self, study, folder, members=("A", "B")):
        self.study, self.folder, self.out = study, folder, folder / "out"
        self.keys, self.cluster_file = folder / "keys", study / "cluster.yaml"
        self.port = free_port()
        self.address = f"tcp://127.0.0.1:{self.port}"
        self.members, self.processes, self.env = members, [], None
        self.passes = 0
        """Improving on the first agreement doubles the rounds, and few tests need it."""
        for party in ("coordinator", *members):
            make_pair(self.keys, party)

    def coordinator(self, *flags):
        """Later flags override earlier ones."""
        own = ["coordinator", self.cluster_file, "--bind", self.address, f"--passes={self.passes}"]
        return self._start("coordinator", own, flags)

    def agent(self, name, *flags):
        own = ["agent", self.study / name, "--cluster", self.cluster_file]
        return self._start(name, [*own, "--connect", self.address], flags)

    def _start(self, name, own, flags):
        security = [] if "--insecure" in flags else ["--keys", self.keys]
        log = self.folder / f"{name}-{len(self.processes)}.log"
        arguments = [*own, "--out", self.out, *security, *flags]
        self.processes.append(Process(log, *arguments, env=self.env))
        return self.processes[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
