"""The coordinator's side of a session: ask each round, collect answers, hand out the verdict."""

import time
from collections import Counter
from collections.abc import Collection, Mapping

from tieline_coordinator.session.admission import Admission
from tieline_coordinator.session.copies import Copies
from tieline_coordinator.session.deadlines import SHORT_PATIENCE_SECONDS, Deadlines
from tieline_coordinator.session.ledger import Decision, Ledger, Reason, RoundStatistics
from tieline_coordinator.session.notary import Notary
from tieline_protocol import events
from tieline_protocol.messages.kinds import Reply, Request
from tieline_protocol.messages.session import (
    Ack,
    Answer,
    Ask,
    Bye,
    Hello,
    Idle,
    Lost,
    Part,
    Ping,
    Verdict,
    Wait,
    is_closing,
    is_promise,
)
from tieline_protocol.transport.patience import ListeningClock

# Deadlines are whole seconds, so they are looked at no more often than this.
REVIEW_SECONDS = 0.25
FIRST_NOTICE_SECONDS, NOTICE_SECONDS = 5.0, 30.0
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
        self._notary, self._clock = notary, ListeningClock()
        self._heard_at = dict.fromkeys(members, 0.0)
        self._losses: Counter[str] = Counter()
        self._pending: dict[str, Request] = {}
        self._replies: dict[str, Reply] = {}
        self._copies = Copies()
        self._counted = (0, 0)
        self._next_notice = FIRST_NOTICE_SECONDS
        self.was_hurried = False

    def negotiate(self) -> Decision:
        while self._ledger.decision is None:
            self._find_signers()
            self._play_round()
        return self._ledger.decision

    def announce(self) -> None:
        for member in self._heard_at.keys() - self._ledger.acknowledged:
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
                for name in self._heard_at
                if name not in self._ledger.acknowledged
                and (
                    name not in self._ledger.absent or self._silence(name) < SHORT_PATIENCE_SECONDS
                )
            ]
            if not awaited:
                return
            self._give_notice(awaited, "to acknowledge the verdict")
            self._listen()

    def _verdict_for(self, member: str) -> Verdict | None:
        return self._ledger.verdict_for(member, signs=self._admission.signs(member))

    def _find_signers(self) -> None:
        """A closing tells each member who will sign, so that must be on record before it."""
        ledger, admission = self._ledger, self._admission
        if ledger.signers is not None or ledger.turn.round == 1:
            return
        present = [name for name in self._heard_at if name not in ledger.absent]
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
        self._copies.clear()
        self._notary.begin_round()
        for member in self._pending:
            self._ask(member)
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

    def _ask(self, member: str) -> None:
        if (connection := self._admission.connection_of(member)) is None:
            return
        if self._is_older(member):  # its next heartbeat starts a new attempt
            return
        ask = Ask(
            turn=self._ledger.turn,
            after=self._ledger.last_answered.get(member, 0),
            seconds=self._deadlines.search_seconds(),
            request=self._pending[member],
        )
        if is_closing(ask.request) and self._admission.signs(member):
            ask = self._notary.to_sign(member, ask, self._ledger.signers or ())
        self._copies.note(member, connection, self._admission.send(member, ask), self._clock.now)

    def _is_older(self, member: str) -> bool:
        """Whether it has come back on an earlier version or without keys, and may not keep up."""
        if self._must_sign(member) and not self._admission.signs(member):
            return True
        return self._admission.version_of(member) < self._ledger.versions.get(member, 1)

    def _must_sign(self, member: str) -> bool:
        return member in (self._ledger.signers or ())

    def _ask_again(self, member: str) -> None:
        if self._admission.may_respond(member):
            self._ask(member)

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
                self._heard_at[member] = self._clock.now
            case (member, Idle(number=number)) if member in self._pending:
                if (copy := self._copies.last(member)) and copy.number == number:
                    self._ask_again(member)

    def _on_hello(self, member: str, hello: Hello) -> None:
        if member in self._pending and self._is_older(member):
            self._on_lost(member)
        elif member in self._pending and not hello.working:
            self._remind(member)
        else:
            self._heard_at[member] = self._clock.now
            self._admission.respond(member, self._verdict_for(member) or Wait())

    def _remind(self, member: str) -> None:
        """Send the request again, but not while a copy may be under way.

        These heartbeats do not count as word from the member: one that never takes up its request
        must not hold up the others.
        """
        copy, admission = self._copies.last(member), self._admission
        if copy is None or copy.connection != admission.connection_of(member):
            self._ask_again(member)
        elif admission.version_of(member) > 1:
            admission.respond(member, Ping(number=copy.number))
        elif self._clock.now >= copy.due_at:
            self._ask_again(member)
        else:
            if copy.is_first:
                self._heard_at[member] = self._clock.now
            admission.respond(member, Wait())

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
            member, request, answer, must_sign=self._must_sign(member)
        ):
            self._start_again({member: "bad_signature"})
            return
        self._replies[member], self._heard_at[member] = answer.reply, self._clock.now

    def _on_lost(self, member: str) -> None:
        self._losses[member] += 1
        self._heard_at[member] = self._clock.now
        message = f"{member} and this journal disagree on where the run stands. Starting again."
        events.warn("new_attempt", message, member=member)
        self._start_again({member: "forgetful"} if self._losses[member] > MAX_LOSSES else {})

    def _on_ack(self, member: str, ack: Ack) -> None:
        verdict = self._ledger.verdict_for(member)
        if verdict and (ack.turn == verdict.turn or verdict.status == "left_out"):
            self._ledger.acknowledge(member)
            self._admission.respond(member, Bye())

    def _review(self, asked_at: float) -> None:
        patience = self._deadlines.patience_now()
        if self._deadlines.is_supervised:  # many agents take long to start on few cores
            starting = (name for name in self._pending if not self._admission.has_met(name))
            self._heard_at |= dict.fromkeys(starting, self._clock.now)
        for name in self._pending:
            # Heartbeats queue behind a large answer, and an agent that hears nothing hangs up.
            if (copy := self._copies.last(name)) and copy.is_large:
                self._admission.keep_alive(name)
        is_overdue = self._clock.now - asked_at > self._deadlines.answer_limit
        gone: dict[str, Reason] = {
            name: "silent" if self._silence(name) > patience else "slow"
            for name in self._pending
            if is_overdue or self._silence(name) > patience
        }
        gone |= dict.fromkeys(filter(self._admission.sits_out, self._pending), "declined")
        if gone:
            self._start_again(gone)
        else:
            self._give_notice(self._pending, "to connect and answer")

    def _start_again(self, without: Mapping[str, Reason]) -> None:
        self._pending = {}
        self._ledger.start_again(without)
        self.announce()

    def _silence(self, member: str) -> float:
        return self._clock.now - self._heard_at[member]

    def _give_notice(self, awaited: Collection[str], purpose: str) -> None:
        if self._clock.now < self._next_notice:
            return
        if silent := [name for name in awaited if self._silence(name) >= FIRST_NOTICE_SECONDS]:
            self._next_notice = self._clock.now + NOTICE_SECONDS
            left = max(self._deadlines.patience_now() - max(map(self._silence, silent)), 0)
            message = f"Waiting up to {left:.0f} s more for {', '.join(silent)} {purpose}."
            events.note("waiting", message, members=silent)
