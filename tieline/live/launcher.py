"""Start every party of a study live, on one clock, and stop them together."""

import math
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from tieline.launch.folder import claim
from tieline.launch.launcher import as_flags
from tieline.launch.supervised import STARTED, Supervision
from tieline.launch.supervisor import Supervisor
from tieline.studies.load import CLUSTER_FILE, find_study
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Day, load_cluster
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import write_bytes
from tieline_protocol.storage.journal import require_unused
from tieline_protocol.transport.keys import COORDINATOR, make_pair
from tieline_protocol.wall_clock import WallClock

_LOOPBACK = "127.0.0.1"
# No plan can be agreed and heard of in less.
LEAST_STEP_SECONDS = 2.0


@dataclass(frozen=True)
class Trial:
    speed: float
    day: Day
    """Its date is where the clock starts."""
    hours: float | None = None
    """Of the clock. None goes on until it is stopped."""
    replan_every: str | None = None
    insecure: bool = False


def run_trial(
    study: str, out: Path | None, trial: Trial, show: Callable[[Path, dict[str, str]], None]
) -> None:
    """`show` gets the results folder and each member's page, once all are up."""
    source = find_study(study)
    cluster = load_cluster(source / CLUSTER_FILE, trial.day)
    members, step = cluster.microgrids, cluster.horizon.step * 3600
    if (seconds := step / trial.speed) < LEAST_STEP_SECONDS:
        cause = f"a step would pass in {seconds:.2g} s, which leaves no time to plan."
        fix = f"Write {math.floor(step / LEAST_STEP_SECONDS)} or less, or use `tieline backtest`."
        raise InputError(Problem("--speed", cause, fix))
    with ExitStack() as stack:
        folder = stack.enter_context(claim(out, source, [COORDINATOR, *members]))
        require_unused(folder)  # the clock would start again, under the old records
        keys = stack.enter_context(tempfile.TemporaryDirectory(prefix="tieline-keys-"))
        for party in (COORDINATOR, *members):
            make_pair(Path(keys), party)
        supervisor = stack.enter_context(closing(Supervisor(has_agents=True, is_live=True)))
        stack.callback(supervisor.stop)
        clock = WallClock(cluster.horizon.begins.timestamp(), time.time(), trial.speed)
        shared = ["--live", *as_flags(out=folder, clock=clock)]
        shared += ["--insecure"] if trial.insecure else as_flags(keys=keys)
        own = as_flags(bind=f"tcp://{_LOOPBACK}:*", replan_every=trial.replan_every)
        arguments = ["coordinator", *shared, *own, "--", str(source / CLUSTER_FILE)]
        supervisor.start(COORDINATOR, arguments, Supervision(STARTED, scratch=keys))
        address = supervisor.wait_for(COORDINATOR, "listening")["address"]
        own = as_flags(cluster=source / CLUSTER_FILE, connect=address, http=f"{_LOOPBACK}:0")
        own += ["--simulate"] + ["--require-signatures"] * (not trial.insecure)
        for name in members:
            arguments = ["agent", *shared, *own, "--", str(source / name)]
            supervisor.start(name, arguments, Supervision(STARTED, member=name, scratch=keys))
        pages = {name: supervisor.wait_for(name, "http")["url"] for name in members}
        # For the bill. Any earlier, and a start with a bad file would leave the folder in use.
        write_bytes(folder / CLUSTER_FILE, (source / CLUSTER_FILE).read_bytes())
        show(folder, pages)
        ends = clock.shows + (trial.hours or math.inf) * 3600
        # The last step's reading comes just after its end.
        supervisor.watch_until(lambda: clock.seconds_until(ends) < -1)
    events.note("finished", f"Every party has stopped. Results: {folder}")
