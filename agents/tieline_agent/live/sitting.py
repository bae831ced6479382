"""One plan, from the call to the verdict: the session of a one-off run, on a line that stays up."""

from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tieline_agent.live.agreements import UNCONFIRMED, Held
from tieline_agent.live.desk import Desk
from tieline_agent.live.line import Line
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.session import transcript
from tieline_agent.session.checkpoint import Checkpoint
from tieline_agent.session.client import Client, reach_of
from tieline_agent.session.witness import Witness
from tieline_agent.session.worker import Worker
from tieline_protocol.cluster.cluster_file import Cluster, Day
from tieline_protocol.cluster.digest import fingerprint
from tieline_protocol.cluster.rolling import cluster_at
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.live import Call
from tieline_protocol.messages.session import Ask, FromCoordinator
from tieline_protocol.storage.journal import Journal
from tieline_protocol.storage.plans import plan_folder
from tieline_protocol.transport.own_terms import own_terms
from tieline_protocol.transport.statements import Statements
from tieline_protocol.wall_clock import WallClock, moment


@dataclass(frozen=True)
class Seat:
    """What stays the same from plan to plan."""

    name: str
    cluster: Cluster
    digest: bytes
    folder: Path
    is_strict: bool
    line: Line
    worker: Worker
    desk: Desk
    clock: WallClock


class Sitting:
    def __init__(
        self, seat: Seat, call: Call, on_promise: Callable[[Held], None] | None = None
    ) -> None:
        """`on_promise` must store it. Without one, this only awaits a verdict after a restart."""
        self.call, self._seat, self._on_promise = call, seat, on_promise
        self.cluster = cluster_at(seat.cluster, moment(call.start))
        self.folder = plan_folder(seat.folder, call)
        self.reminders = 0
        """Bulletins that have named this plan as agreed, with no verdict ahead of them."""
        timeline, digest, link = Timeline.of(self.cluster), call.digest(seat.digest), seat.line.link
        with ExitStack() as stack:
            own = [transcript.FILE_NAME]
            journal = Journal(self.folder, "agent journal", fingerprint(digest), own)
            stack.callback(journal.close)
            frames = stack.enter_context(closing(transcript.Transcript(self.folder, seat.name)))
            self.checkpoint = Checkpoint(journal, own_terms(timeline, Day()))
            self._files = stack.pop_all()
        statements, signer = Statements(self.cluster, digest), seat.line.signer
        witness = Witness(seat.name, statements, signer, is_strict=seat.is_strict)
        reach = reach_of(self.cluster, timeline, seat.name)
        self.client = Client(link, self.checkpoint, seat.worker, reach, witness, self._on_answer)
        link.transcript, self._bidder = frames, None
        if on_promise:
            self._bidder = seat.worker.build(partial(seat.desk.bidder, self.cluster, signer))
        else:
            link.answer_call(call.run, joins=True)

    @property
    def is_bargaining(self) -> bool:
        """While it is, the solver's model is this plan's."""
        is_in_time = self._seat.clock.now() <= self.call.decide_by
        return self._bidder is not None and is_in_time and self.checkpoint.verdict is None

    def take(self, message: FromCoordinator | None) -> None:
        """Raises InputError if the site's files are bad, and OSError if the disk is."""
        link = self._seat.line.link
        if self._bidder and link.plan != self.call.run:
            if self._bidder.done():
                self._bidder.result()
                link.answer_call(self.call.run, joins=True)
            return
        if self.is_bargaining:
            self.client.deliver()
        if self.checkpoint.verdict is None and self._is_for_me(message):
            self.client.take(message)

    def close(self) -> None:
        link = self._seat.line.link
        link.transcript = None
        link.answer_call(self.call.run, joins=False)
        if self._bidder:
            self._bidder.cancel()
        with suppress(OSError):  # whatever was binding has been synced
            self._files.close()

    def _is_for_me(self, message: FromCoordinator | None) -> bool:
        turn = getattr(message, "turn", None)
        if turn and turn.run != self.call.run:
            return False
        return self.is_bargaining or not isinstance(message, Ask)

    def _on_answer(self) -> None:
        if not (self.checkpoint.promise and self._bidder and self._on_promise):
            return
        deal, site, call = self._bidder.result().deal, self._seat.desk.site.planned, self.call
        assert deal
        run, start = call.run.hex(), moment(call.start)
        self._on_promise(Held(call, PlanInForce(deal, site, self.cluster, UNCONFIRMED, start, run)))
