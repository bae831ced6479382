"""The live agent's process: it holds a plan from its first seconds until it is stopped."""

import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, field
from importlib import import_module
from typing import NoReturn

from tieline_agent.interface.board import Board
from tieline_agent.interface.serving import serve_site
from tieline_agent.live.course import Course
from tieline_agent.live.desk import Desk
from tieline_agent.live.disk import Disk
from tieline_agent.live.line import Access, Line
from tieline_agent.live.membership import Membership
from tieline_agent.live.meter import Meter
from tieline_agent.live.sitting import Seat
from tieline_agent.live.store import Store
from tieline_agent.process import AgentOptions
from tieline_agent.rolling.site import RollingSite
from tieline_agent.session.worker import Worker
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.cluster_file import Cluster, load_cluster
from tieline_protocol.cluster.digest import cluster_digest
from tieline_protocol.cluster.rolling import cluster_at, step_start
from tieline_protocol.storage.locks import owning
from tieline_protocol.storage.plans import DEFAULT_KEPT_PLANS
from tieline_protocol.transport.patience import HEARTBEAT_SECONDS
from tieline_protocol.wall_clock import WallClock

# The loop turns every second. Health fails once it has not for this long.
STUCK_SECONDS = 60.0
# The site's interface opens with the first plan, or after this long without one.
FIRST_PLAN_SECONDS = 30.0
# On the way out, the solver gets this long to come round to saving the history.
PARTING_SECONDS = 3.0


@dataclass(frozen=True)
class LiveOptions:
    http: str | None = None
    mqtt: str | None = None
    insecure: bool = False
    keep_plans: int = DEFAULT_KEPT_PLANS
    clock: WallClock = field(default_factory=WallClock)
    devices: Callable[[Board, Cluster, Microgrid], AbstractContextManager[None]] | None = None
    """Runs simulated devices against the board, from the states of this site."""


def run_live(options: AgentOptions, live: LiveOptions) -> NoReturn:
    """A fault in the files ends it at the start, and is only an alert from then on."""
    cluster, digest = load_cluster(options.cluster_file), cluster_digest(options.cluster_file)
    clock = live.clock
    # Simulated devices draw what the files record, so the agent must not read ahead in them.
    known_until = clock if live.devices else None
    site = RollingSite(options.folder, cluster, options.name, meters_known_until=known_until)
    name = site.keys.name
    folder, board, worker = options.out / name, Board(name, clock, site), Worker()
    with ExitStack() as stack:
        stack.enter_context(owning(folder))
        desk, disk = Desk(site, options.folder, folder, board), Disk(board, worker)
        store = Store(folder, cluster, digest)
        agreements = store.recall(name, site.site_at)
        board.outage_since = agreements.outage_since
        as_it_starts = site.site_at(cluster_at(cluster, step_start(cluster, clock())))
        course = Course(agreements, cluster, desk, worker, board, clock)
        # Loading these later would hold up the heartbeats, and cost the site its first plan.
        for module in ["http.routes"] * bool(live.http) + ["mqtt.link"] * bool(live.mqtt):
            import_module(f"tieline_agent.interface.{module}")
        membership = None
        if options.connect:
            is_strict = options.require_signatures or bool(options.keys and cluster.bus_of(name))
            access = Access(options.connect, options.keys, options.secret, is_strict)
            line = stack.enter_context(closing(Line(access, cluster, digest, worker, board)))
            seat = Seat(name, cluster, digest, folder, is_strict, line, worker, desk, clock)
            membership = Membership(seat, course, store, board, disk, live.keep_plans)
            stack.callback(membership.close)

        def turn() -> None:
            board.beat(STUCK_SECONDS)
            if membership:
                membership.turn()
            else:
                worker.silence_bell(HEARTBEAT_SECONDS)
                course.tend()
                course.provide(0.0)

        course.tend()
        course.provide(0.0)
        opens_by = time.monotonic() + FIRST_PLAN_SECONDS
        while not course.has_begun and time.monotonic() < opens_by:
            turn()
        serving = serve_site(board, folder, http=live.http, mqtt=live.mqtt, insecure=live.insecure)
        stack.enter_context(serving)
        meter = Meter(folder, cluster, course, board)
        stack.callback(_part, meter, desk, disk)
        if live.devices:
            stack.enter_context(live.devices(board, cluster, as_it_starts))
        while True:
            turn()
            with disk.guard("agreements"):
                store.keep(agreements)
            if has_stepped := meter.read():
                with disk.guard("meter"):
                    meter.write()
            if desk.is_history_due() or has_stepped:
                disk.later("history", desk.keep_history)


def _part(meter: Meter, desk: Desk, disk: Disk) -> None:
    meter.read(is_last=True)
    with disk.guard("meter"):
        meter.write()
    wait([disk.later("history", desk.keep_history)], PARTING_SECONDS)
