"""Run a study with a process per party. The launcher itself never opens a microgrid's files."""

import socket
import tempfile
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from tieline.launch.folder import claim
from tieline.launch.open_files import raise_open_file_limit, warn_if_too_few_files
from tieline.launch.options import Method, RunOptions
from tieline.launch.summary import gather
from tieline.launch.supervised import Supervision
from tieline.launch.supervisor import CAN_PASS_SOCKETS, Supervisor
from tieline.report import offer_report
from tieline.studies.load import CLUSTER_FILE, find_study
from tieline.studies.sharing import idle_links
from tieline_coordinator.start import read_start
from tieline_coordinator.status import in_words
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Cluster, load_cluster
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, read_json, write_json
from tieline_protocol.storage.journal import require_unused
from tieline_protocol.transport.keys import COORDINATOR, make_pair

_LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class RunResult:
    folder: Path
    summary: dict[str, Any]
    """The content of summary.json."""


def launch(
    study: str | Path,
    out: Path | None = None,
    options: RunOptions | None = None,
    *,
    started: float | None = None,
) -> RunResult:
    """Raises InputError or RunError, and leaves no process behind however it ends.

    It works from any thread. Progress goes to the `tieline` logger. `started` is when the time
    limit began, on the monotonic clock.
    """
    options, started = options or RunOptions(), started or time.monotonic()
    if options.method not in get_args(Method):
        fix = f"Use one of: {', '.join(get_args(Method))}."
        raise InputError(Problem("method", f"{options.method!r} is not a method.", fix))
    if options.certify and options.method != "negotiate":
        cause = "the bound needs the prices that `negotiate` finds."
        raise InputError(Problem("--certify", cause, "Leave out --method."))
    source = find_study(study)
    cluster = load_cluster(source / CLUSTER_FILE, options.day)
    if options.start_from:  # a fault in it shows before any party starts
        read_start(options.start_from, cluster, options.method)
    for each in idle_links(source / CLUSTER_FILE, cluster):
        events.warn("notice", f"{each.place}: {each.cause} {each.fix}")
    if limit := raise_open_file_limit():
        warn_if_too_few_files(limit, len(cluster.microgrids))
    with ExitStack() as stack:
        folder = stack.enter_context(claim(out, source, [COORDINATOR, *cluster.microgrids]))
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="tieline-keys-"))
        supervisor = stack.enter_context(
            closing(Supervisor(has_agents=options.method != "central"))
        )
        message = f"Scheduling {cluster.name} by {options.method}, into {folder}"
        events.note("started", message, method=options.method, folder=str(folder))
        _Plan(source, cluster, folder, options, started, scratch).start(supervisor)
        supervisor.watch()
        parties = {name: party.last for name, party in supervisor.parties.items()}
        write_json(folder / SUMMARY_FILE, gather(folder, cluster, options, parties, started))
        summary = read_json(folder / SUMMARY_FILE)
        offer_report(folder)
    ending = in_words(summary["status"], summary["cancelled"])
    events.note("finished", f"Finished: {ending}.", status=summary["status"])
    return RunResult(folder, summary)


@dataclass(frozen=True)
class _Plan:
    source: Path
    cluster: Cluster
    folder: Path
    options: RunOptions
    started: float
    scratch: str

    def start(self, supervisor: Supervisor) -> None:
        if self.options.is_negotiated:
            self._start_negotiation(supervisor)
            return
        require_unused(self.folder / COORDINATOR)
        limit = as_flags(time_limit=self.options.time_limit)
        if self.options.method == "alone":
            self._start_agents(supervisor, ["--alone", *limit])
            return
        for name in self.cluster.microgrids:
            require_unused(self.folder / name)
        message = "central is not private: one process reads every microgrid's data."
        events.warn("not_private", message)
        arguments = ["pooled", *self._day(after=self.options.after), *limit, "--", str(self.source)]
        supervisor.start("central", arguments, Supervision(self.started, scratch=self.scratch))

    def _start_negotiation(self, supervisor: Supervisor) -> None:
        options = self.options
        shared = [*self._security(), *as_flags(patience=options.patience)]
        if CAN_PASS_SOCKETS:
            # Listening first leaves no race for the port, and lets all parties start at once.
            with socket.create_server((_LOOPBACK, 0), backlog=socket.SOMAXCONN) as server:
                server.setblocking(False)
                address = f"tcp://{_LOOPBACK}:{server.getsockname()[1]}"
                self._start_coordinator(supervisor, shared, address, server.fileno())
        else:
            self._start_coordinator(supervisor, shared, f"tcp://{_LOOPBACK}:*", None)
            address = supervisor.wait_for(COORDINATOR, "listening")["address"]
        own = ["--certify"] * options.certify + ["--require-signatures"] * (not options.insecure)
        self._start_agents(supervisor, [*shared, *as_flags(connect=address), *own])

    def _start_coordinator(
        self, supervisor: Supervisor, shared: list[str], address: str, descriptor: int | None
    ) -> None:
        options = self.options
        own = as_flags(
            bind=address,
            method=options.method,
            passes=options.passes,
            step=options.step,
            max_rounds=options.max_rounds,
            time_limit=options.time_limit,
            answer_limit=options.answer_limit,
            start_from=options.start_from,
        )
        cluster_file = str(self.source / CLUSTER_FILE)
        arguments = ["coordinator", *shared, *own, *self._day(), "--", cluster_file]
        supervision = Supervision(self.started, descriptor=descriptor, scratch=self.scratch)
        supervisor.start(COORDINATOR, arguments, supervision)

    def _start_agents(self, supervisor: Supervisor, extra: list[str]) -> None:
        shared = self._day(cluster=self.source / CLUSTER_FILE, after=self.options.after)
        for name in self.cluster.microgrids:
            arguments = ["agent", *shared, *extra, "--", str(self.source / name)]
            supervisor.start(
                name, arguments, Supervision(self.started, member=name, scratch=self.scratch)
            )

    def _day(self, **more: object) -> list[str]:
        hours = self.options.look_ahead
        look_ahead = None if hours is None else f"{hours!r} h"
        return as_flags(out=self.folder, date=self.options.date, look_ahead=look_ahead, **more)

    def _security(self) -> list[str]:
        if self.options.insecure:
            return ["--insecure"]
        for party in (COORDINATOR, *self.cluster.microgrids):
            make_pair(Path(self.scratch), party)
        return as_flags(keys=self.scratch)


def as_flags(**values: object) -> list[str]:
    given = {name: value for name, value in values.items() if value is not None}
    return [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
