"""The coordinator's side of a session: ask each round, collect answers, hand out the verdict."""

import time
from collections import Counter
from collections.abc import Collection, Mapping

from tieline_coordinator.session.admission import Admission
from tieline_coordinator.session.attendance import Attendance
from tieline_coordinator.session.courier import Courier
from tieline_coordinator.session.deadlines import SHORT_PATIENCE_SECONDS, Deadlines
from tieline_coordinator.session.ledger import Decision, Ledger, Reason, RoundStatistics
from tieline_coordinator.session.notary import Notary
from tieline_protocol import events
from tieline_protocol.messages.kinds import Reply, Request
from tieline_protocol.messages.session import (
    Ack,
    Answer,
    Bye,
    Hello,
    Idle,
    Lost,
    Part,
    Verdict,
    Wait,
    is_promise,
)

# Deadlines are whole seconds, so they are looked at no more often than this.
REVIEW_SECONDS = 0.25
# Each loss costs everyone a new attempt, so one member may not cause them without end.
MAX_LOSSES = 3


class Server:
    def __init__(
        self,
        ledger: Ledger,
        admission: Admission,
        notary: Notary,
        members: Collection[str],
        deadlines: Deadlines,
    ) -> None:
        self._ledger, self._admission, self._deadlines = ledger, admission, deadlines
        self._members, self._attendance = members, Attendance(members, deadlines)
        self._notary, self._clock = notary, self._attendance.clock
        self._courier = Courier(ledger, admission, notary, self._attendance, deadlines)
        self._losses: Counter[str] = Counter()
        self._pending: dict[str, Request] = {}
        self._replies: dict[str, Reply] = {}
        self._counted = (0, 0)
        self.was_hurried = False

    def negotiate(self) -> Decision:
        while self._ledger.decision is None:
            self._find_signers()
            self._play_round()
        return self._ledger.decision

    def announce(self) -> None:
        for member in set(self._members) - self._ledger.acknowledged:
            if verdict := self._verdict_for(member):
                self._admission.send(member, verdict)

    def repeat_verdict(self) -> None:
        """A member that acknowledged it may since have lost its folder, and be dialling again."""
        began = self._clock.now
        while self._clock.now - began < SHORT_PATIENCE_SECONDS:
            self._listen()

    def collect_acknowledgements(self) -> None:
        """Repeat the verdict to whoever asks, until all have it or have had their time."""
        began = self._clock.now
        while self._clock.now - began < self._deadlines.patience_now():
            awaited = [
                name
                for name in self._members
                if name not in self._ledger.acknowledged
                and (
                    name not in self._ledger.absent
                    or self._attendance.silence(name) < SHORT_PATIENCE_SECONDS
                )
            ]
            if not awaited:
                return
            self._attendance.give_notice(awaited, "to acknowledge the verdict")
            self._listen()

    def _verdict_for(self, member: str) -> Verdict | None:
        return self._ledger.verdict_for(member, signs=self._admission.signs(member))

    def _find_signers(self) -> None:
        """A closing tells each member who will sign, so that must be on record before it."""
        ledger, admission = self._ledger, self._admission
        if ledger.signers is not None or ledger.turn.round == 1:
            return
        present = [name for name in self._members if name not in ledger.absent]
        if all(map(admission.has_met, present)):
            ledger.keep_signers(list(filter(admission.signs, present)))
        elif ledger.is_closing:
            events.warn("new_attempt", "The journal does not say who signs. Starting again.")
            self._start_again({})

    def _play_round(self) -> None:
        ledger, began = self._ledger, time.monotonic()
        attempt, phase = ledger.turn.attempt, ledger.negotiation.progress.phase
        self._pending, self._replies = dict(ledger.negotiation.requests), {}
        asked_at = reviewed_at = self._clock.tick()
        self._notary.begin_round()
        self._courier.begin_round()
        while self._pending:
            self._listen()
            if self._clock.now - reviewed_at >= REVIEW_SECONDS:
                reviewed_at = self._clock.now
                self._review(asked_at)
            if ledger.turn.attempt != attempt:
                return
        self._finish_round(phase, time.monotonic() - began)

    def _finish_round(self, phase: str, waited: float) -> None:
        ledger, admission, began = self._ledger, self._admission, time.thread_time()
        turn = ledger.turn
        versions = {name: admission.version_of(name) for name in self._replies}
        record = ledger.advance(self._replies, versions, self._deadlines.time_limit.share_used())
        if ledger.negotiation.progress.is_cut_short and not self.was_hurried:
            self.was_hurried = True
            events.note("time_limit", "Time is short. Closing on the best agreement within reach.")
        counted, self._counted = self._counted, (admission.bytes_sent, admission.bytes_received)
        statistics = RoundStatistics(
            attempt=turn.attempt,
            phase=phase,
            members_asked=len(self._replies),
            imbalance_mw=float(ledger.negotiation.progress.imbalance_mw),
            slowest_answer_seconds=waited,
            coordinator_seconds=time.thread_time() - began,
            bytes_sent=admission.bytes_sent - counted[0],
            bytes_received=admission.bytes_received - counted[1],
        )
        ledger.commit(record, statistics, self._notary.gathered)
        count, imbalance = len(ledger.rounds), statistics.imbalance_mw
        message = f"{phase}: round {count}, imbalance {imbalance:.3g} MW"
        events.note("round", message, phase=phase, round=count, imbalance_mw=imbalance)
        if ledger.turn.attempt != turn.attempt:
            self.announce()

    def _listen(self) -> None:
        received = self._admission.receive(REVIEW_SECONDS)
        self._clock.tick()
        match received:
            case (member, Hello() as hello):
                self._on_hello(member, hello)
            case (member, Answer() as answer):
                self._on_answer(member, answer)
            case (member, Lost(turn=turn)) if turn == self._ledger.turn and member in self._pending:
                self._on_lost(member)
            case (member, Ack() as ack):
                self._on_ack(member, ack)
            case (member, Part()) if member in self._pending:
                self._attendance.mark_heard(member)
            case (member, Idle(number=number)) if member in self._pending:
                self._courier.on_idle(member, number)

    def _on_hello(self, member: str, hello: Hello) -> None:
        if member in self._pending and self._courier.is_older(member):
            self._on_lost(member)
        elif member in self._pending and not hello.working:
            self._courier.remind(member)
        else:
            self._attendance.mark_heard(member)
            self._admission.respond(member, self._verdict_for(member) or Wait())

    def _on_answer(self, member: str, answer: Answer) -> None:
        if answer.turn != self._ledger.turn or member not in self._pending:
            return
        try:
            self._pending[member].check_reply(answer.reply)
        except ValueError:
            self._admission.complain(member, "the reply does not fit the request")
            return
        request = self._pending.pop(member)
        if is_promise(request, answer.reply) and not self._notary.take(
            member, request, answer, must_sign=self._courier.must_sign(member)
        ):
            self._start_again({member: "bad_signature"})
            return
        self._replies[member] = answer.reply
        self._attendance.mark_heard(member)

    def _on_lost(self, member: str) -> None:
        self._losses[member] += 1
        self._attendance.mark_heard(member)
        message = f"{member} and this journal disagree on where the run stands. Starting again."
        events.warn("new_attempt", message, member=member)
        self._start_again({member: "forgetful"} if self._losses[member] > MAX_LOSSES else {})

    def _on_ack(self, member: str, ack: Ack) -> None:
        verdict = self._ledger.verdict_for(member)
        if verdict and (ack.turn == verdict.turn or verdict.status == "left_out"):
            self._ledger.acknowledge(member)
            self._admission.respond(member, Bye())

    def _review(self, asked_at: float) -> None:
        for name in self._pending:
            # Many agents take long to start on few cores.
            if self._deadlines.is_supervised and not self._admission.has_met(name):
                self._attendance.mark_heard(name)
            self._courier.keep_alive(name)
        gone = self._attendance.overdue(self._pending, asked_at)
        gone |= dict.fromkeys(filter(self._admission.sits_out, self._pending), "declined")
        if gone:
            self._start_again(gone)
        else:
            self._attendance.give_notice(self._pending, "to connect and answer")

    def _start_again(self, without: Mapping[str, Reason]) -> None:
        self._pending = {}
        self._ledger.start_again(without)
        self.announce()
