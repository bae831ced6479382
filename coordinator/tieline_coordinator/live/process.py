"""The live coordinator's process: it calls plan after plan until it is stopped."""

import secrets
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from typing import NoReturn

from tieline_coordinator.live.door import AWAY_SECONDS, Door, OverdueError
from tieline_coordinator.live.member_keys import MemberKeys
from tieline_coordinator.live.plan import CalledOffError, Chair
from tieline_coordinator.live.standing import Standing
from tieline_coordinator.live.timetable import Times, Timetable
from tieline_coordinator.process import CoordinatorOptions, require_method
from tieline_coordinator.results import write_results
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Day, load_cluster
from tieline_protocol.cluster.digest import cluster_digest, timeline_digest
from tieline_protocol.cluster.rolling import cluster_at
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError
from tieline_protocol.messages.codec import live_frame_limit
from tieline_protocol.messages.fields import RUN_ID_BYTES
from tieline_protocol.messages.live import Call
from tieline_protocol.monitoring.monitor import Monitor
from tieline_protocol.storage.disk import write_fault
from tieline_protocol.storage.locks import owning
from tieline_protocol.storage.plans import DEFAULT_KEPT_PLANS, plan_folder, prune
from tieline_protocol.transport.keys import COORDINATOR, Keyring
from tieline_protocol.transport.listener import Listener
from tieline_protocol.transport.own_terms import own_terms
from tieline_protocol.transport.signing import Roster
from tieline_protocol.wall_clock import WallClock, moment

# How often the timetable, and the key files, are looked at.
IDLE_SECONDS, KEY_SECONDS = 0.1, 1.0
# Health fails once the coordinator has not listened for this long.
STUCK_SECONDS = 120.0


@dataclass(frozen=True)
class LiveOptions:
    every: float | None = None
    """Seconds between plans. None is a step."""
    http: str | None = None
    """Where health and metrics are served."""
    keep_plans: int = DEFAULT_KEPT_PLANS
    clock: WallClock = field(default_factory=WallClock)


def run_live(options: CoordinatorOptions, live: LiveOptions) -> NoReturn:
    cluster, digest = load_cluster(options.cluster_file), cluster_digest(options.cluster_file)
    require_method(cluster, options.settings)
    monitor = Monitor(live.clock)
    folder, timeline = options.out / COORDINATOR, Timeline.of(cluster)
    keyring = keys = None
    if options.keys:
        keys = MemberKeys(options.keys, cluster.microgrids)
        keys.refresh()
        own = Keyring.load(options.keys, COORDINATOR, (), options.secret)
        keyring = replace(own, peers=keys.peers)
    with ExitStack() as stack:
        stack.enter_context(owning(folder))
        limit = live_frame_limit(len(timeline.slots))
        listener = Listener(options.bind, keyring, limit, options.descriptor)
        stack.enter_context(closing(listener))
        door = Door(listener, cluster, digest, own_terms(timeline, Day()), live.clock)
        timetable = Timetable(cluster, live.every, live.clock.speed)
        settings, deadlines = options.settings, options.deadlines
        chair = Chair(cluster, digest, settings, deadlines, folder, live.clock, door, timetable)
        door.standing = chair.recall()
        if live.http:
            from tieline_protocol.monitoring.server import serve_monitor

            url = stack.enter_context(serve_monitor(monitor, live.http))
            events.note("serving", f"Health and metrics are at {url}", address=url)
        events.note("listening", f"Listening at {listener.address}.", address=listener.address)
        _Hub(chair, listener, keys, monitor, live.keep_plans).run()


class _Hub:
    def __init__(
        self, chair: Chair, listener: Listener, keys: MemberKeys | None, monitor: Monitor, keep: int
    ) -> None:
        self._chair, self._listener, self._keys = chair, listener, keys
        self._monitor, self._keep = monitor, keep
        self._door, self._clock = chair.door, chair.clock
        self._looked_at = 0.0
        self._door.on_tick = self._look_round

    def run(self) -> NoReturn:
        door, members = self._door, self._chair.cluster.microgrids
        # Parties that start together do not come up in the same second.
        gathers_until = None
        while True:
            door.receive(IDLE_SECONDS)
            there = list(map(door.is_there, members))
            if not any(there):
                gathers_until = None
                continue
            gathers_until = gathers_until or time.monotonic() + AWAY_SECONDS
            if not all(there) and time.monotonic() < gathers_until:
                continue
            now, holds_from = self._clock.now(), door.standing.holds_from if door.standing else None
            has_newcomer = bool(door.newcomers())
            if times := self._chair.timetable.due(now, holds_from, has_newcomer=has_newcomer):
                self._plan(times, now)

    def _plan(self, times: Times, called_at: float) -> None:
        chair, door = self._chair, self._door
        timeline = Timeline.of(cluster_at(chair.cluster, moment(times.start)))
        call = Call(
            run=secrets.token_bytes(RUN_ID_BYTES),
            start=times.start,
            decide_by=times.decide_by,
            firm_until=times.firm_until,
            timeline=timeline_digest(timeline),
        )
        prune(chair.folder, self._keep - 1, [door.standing.call] if door.standing else [])
        standing, was_pressed = self._agree(call, is_extra=times.is_extra)
        door.end(standing)
        was_whole = standing is not None and standing.members >= {*chair.cluster.microgrids}
        now = self._clock.now()
        chair.timetable.note(times, called_at, now, was_pressed=was_pressed, was_whole=was_whole)
        if standing:
            self._report(standing, (now - called_at) / self._clock.speed)
        else:
            chair.timetable.pause(now)

    def _agree(self, call: Call, *, is_extra: bool) -> tuple[Standing | None, bool]:
        """The agreement, and whether time was too short."""
        try:
            standing = self._chair.agree(call, self._keys or Roster({}), is_extra=is_extra)
        except CalledOffError as error:
            why, was_pressed = str(error), error.was_pressed
        except OverdueError:
            why, was_pressed = "it was not decided in time", True
        except (OSError, InputError) as error:
            self._monitor.alert("disk", write_fault(error))
            why, was_pressed = "it could not be stored", False
        else:
            self._monitor.clear("disk")
            assert standing.ledger
            return standing, bool({"late", "slow"} & {*standing.ledger.absent.values()})
        self._monitor.count("plans_called_off")
        message = f"The plan from {self._shown(call.start)} is called off: {why}."
        events.warn("called_off", f"{message} Every member keeps to what it has.", why=why)
        return None, was_pressed

    def _report(self, standing: Standing, seconds: float) -> None:
        ledger, call = standing.ledger, standing.call
        assert ledger
        assert ledger.decision
        status, rounds = ledger.decision.status, len(ledger.rounds)
        self._monitor.count(f"plans_{status}")
        self._monitor.gauge("plan_rounds", rounds)
        self._monitor.gauge("plan_seconds", seconds)
        self._monitor.gauge("members_left_out", len(ledger.absent))
        message = f"Agreed from {self._shown(standing.holds_from)}, in {rounds} rounds"
        message += f", without {', '.join(ledger.absent)}." if ledger.absent else "."
        facts = {"run": call.run.hex(), "holds_from": standing.holds_from, "rounds": rounds}
        events.note("agreed", message, status=status, left_out=ledger.absent, **facts)
        try:
            folder, cluster = plan_folder(self._chair.folder, call), self._chair.cluster_of(call)
            was_hurried = ledger.negotiation.progress.is_cut_short
            write_results(folder, cluster, ledger, was_hurried=was_hurried)
        except OSError as error:
            self._monitor.alert("disk", write_fault(error))

    def _look_round(self) -> None:
        if time.monotonic() - self._looked_at < KEY_SECONDS:
            return
        self._looked_at = time.monotonic()
        self._monitor.beat(STUCK_SECONDS)
        there = sum(map(self._door.is_there, self._chair.cluster.microgrids))
        self._monitor.gauge("members_connected", there)
        if (keys := self._keys) is None:
            return
        if changed := keys.refresh():
            self._listener.admit_only(keys.peers)
            for name in changed:
                self._door.unseat(name)
        if keys.faults:
            self._monitor.alert("keys", "\n".join(map(str, keys.faults)))
        else:
            self._monitor.clear("keys")

    def _shown(self, seconds: float) -> str:
        local = moment(seconds).astimezone(self._chair.cluster.horizon.zone)
        return f"{local:%Y-%m-%d %H:%M:%S %Z}"
