"""An agent's side of a session: answer each request once, in order, until the verdict."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from tieline_agent.session.checkpoint import Checkpoint
from tieline_agent.session.link import Link
from tieline_agent.session.witness import DisputeError, Witness
from tieline_agent.session.worker import Worker
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import columns_of
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.exits import RunError
from tieline_protocol.messages.bargaining import Begin, Reach, Status
from tieline_protocol.messages.kinds import Reply
from tieline_protocol.messages.session import (
    Ack,
    Answer,
    Ask,
    Bye,
    FromCoordinator,
    Idle,
    Lost,
    Ping,
    Verdict,
    Wait,
)
from tieline_protocol.messages.sharing import BusQuestion

if TYPE_CHECKING:
    from tieline_agent.bargaining.choice import AnyBidder

# The results do not depend on the `Bye`; this only spares the coordinator a long wait. It
# takes longer to come round to each member, the more of them there are.
PARTING_SECONDS, PARTING_SECONDS_A_MEMBER = 10.0, 0.5


class _Work(NamedTuple):
    reply: Reply
    snapshot: bytes
    cpu_seconds: float


class Client:
    def __init__(
        self,
        link: Link,
        checkpoint: Checkpoint,
        worker: Worker,
        reach: Reach,
        witness: Witness,
        on_answer: Callable[[], None],
    ) -> None:
        """`on_answer` is called when an answer makes or ends a promise, before it is sent."""
        self._link, self._checkpoint, self._worker = link, checkpoint, worker
        self._reach, self._witness, self._on_answer = reach, witness, on_answer
        self._has_begun = False
        self.is_disputed = False
        """Whether a verdict came that the signatures did not bear out."""
        self._job: tuple[Ask, Future[_Work]] | None = None
        self.answer_seconds: dict[str, float] = {}
        """CPU time by `attempt.round`. It stays on this side of the wire."""

    def negotiate(self) -> None:
        """Returns with a verdict stored or disputed, or once the coordinator is given up."""
        while self._checkpoint.verdict is None and self._link.silence < self._link.patience:
            message, has_rung = self._link.listen(working=self._job is not None)
            if self._checkpoint.promise is None:  # one that is already made needs its verdict
                self._witness.require_version(self._link.version)
            if has_rung:
                self._worker.silence_bell()
                self.deliver()
            if not self.take(message):
                return

    @property
    def is_working(self) -> bool:
        return self._job is not None

    def take(self, message: FromCoordinator | None) -> bool:
        """False for a verdict that cannot be accepted, and ends the session."""
        match message:
            case Wait():
                self._link.mark_heard()
            case Ask():
                self._on_ask(message)
            case Ping(number=number) if self._job is None:
                self._link.respond(Idle(number=number))
            case Verdict() if self._checkpoint.has_missed(message):
                self._checkpoint.keep_missed_closing()
                return False
            case Verdict():
                self._on_verdict(message)
        return not self.is_disputed

    def part(self, members: int) -> None:
        """Repeat the acknowledgement until the coordinator has it, or for a short while."""
        verdict = self._checkpoint.verdict
        seconds = max(PARTING_SECONDS, PARTING_SECONDS_A_MEMBER * members)
        ends = time.monotonic() + min(self._link.patience, seconds)
        while verdict and not self._checkpoint.is_released and time.monotonic() < ends:
            try:
                message, has_rung = self._link.listen(working=False)
            except RunError:
                return  # another run's coordinator has taken the address
            if has_rung:
                self._worker.silence_bell()
            if isinstance(message, Bye):
                self._checkpoint.keep_release()
            elif isinstance(message, Verdict):
                self._link.respond(Ack(turn=verdict.turn))

    def _on_ask(self, ask: Ask) -> None:
        try:
            ask.request.check(self._reach)
        except ValueError:
            self._link.complain("the request does not fit this microgrid's lines")
            return
        placing = self._checkpoint.place(ask)
        if placing == "foreign":
            self._link.complain("it is from another run, and the last one's verdict is still open")
            return
        self._link.mark_heard()
        if self._job:
            return
        if placing == "next" and isinstance(ask.request, BusQuestion) and not self._has_begun:
            self._link.complain("it asks on in an attempt whose masks went with a restart")
            self._link.respond(Lost(turn=ask.turn))
        elif placing == "next" and self._witness.objects_to(ask):
            self._job = ask, self._worker.submit(_refuse)
        elif placing == "next":
            self._job = ask, self._worker.submit(partial(_answer, ask, time.monotonic()))
        elif placing == "repeat" and self._checkpoint.answer:
            self._link.respond(self._witness.signed(ask, self._checkpoint.answer))
        else:
            if self._checkpoint.has_passed(ask.turn):
                self._link.complain("it asks again in a round that this site has answered")
            self._link.respond(Lost(turn=ask.turn))

    def deliver(self) -> None:
        """Send the answer that is in hand, if the solver has finished it."""
        if self._job is None or not self._job[1].done():
            return
        (ask, future), self._job = self._job, None
        work, turn = future.result(), ask.turn
        answer = Answer(turn=turn, reply=work.reply)
        self._has_begun |= isinstance(ask.request, Begin)
        had_promised = self._checkpoint.promise is not None
        self._checkpoint.keep_answer(ask, answer, work.snapshot)
        if had_promised or self._checkpoint.promise:
            self._on_answer()
        self._link.send(self._witness.signed(ask, answer))
        self.answer_seconds[f"{turn.attempt}.{turn.round}"] = work.cpu_seconds
        message = f"Answered round {turn.round}."
        events.note("answered", message, round=turn.round, request=ask.request.kind)

    def _on_verdict(self, verdict: Verdict) -> None:
        if not self._checkpoint.fits(verdict) or (verdict.status != "left_out" and self._job):
            self._link.complain("a verdict on a closing that this agent did not agree to")
            return
        proof, promise = None, self._checkpoint.promise
        if promise and verdict.status in ("agreed", "degraded"):
            try:
                proof = self._witness.check(promise, verdict)
            except DisputeError as error:
                events.warn("disputed", f"The coordinator's verdict is not accepted. {error}")
                self.is_disputed = True
                return
        self._checkpoint.keep_verdict(verdict, proof)
        self._link.mark_heard()
        self._link.send(Ack(turn=verdict.turn))


def reach_of(cluster: Cluster, timeline: Timeline, member: str) -> Reach:
    lines = Network.of(cluster, timeline).import_limits(member)
    return Reach(*lines, columns_of(cluster, timeline, member))


def _refuse(bidder: "AnyBidder") -> _Work:
    return _Work(Status(code="refused"), bidder.snapshot(), 0.0)


def _answer(ask: Ask, received_at: float, bidder: "AnyBidder") -> _Work:
    began, queued = time.thread_time(), time.monotonic() - received_at
    seconds = None if ask.seconds is None else max(ask.seconds - queued, 0.0)
    reply = bidder.answer(ask.request, seconds)
    return _Work(reply, bidder.snapshot(), time.thread_time() - began)
