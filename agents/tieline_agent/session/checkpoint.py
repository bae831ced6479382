"""What an agent remembers of a run. Every change is in the journal before it is acted on."""

import hashlib
from typing import Literal

from tieline_protocol.messages.codec import pack
from tieline_protocol.messages.kinds import Request
from tieline_protocol.messages.session import Answer, Ask, AskToSign, Turn, Verdict, is_promise
from tieline_protocol.messages.terms import Terms
from tieline_protocol.storage.journal import Journal
from tieline_protocol.storage.records import Record

Placing = Literal["next", "repeat", "lost", "foreign"]


class Checkpoint:
    def __init__(self, journal: Journal, terms: Terms) -> None:
        self._journal, self._terms = journal, terms
        self.begun_with: Terms | None = None
        """The terms of the first answer. The first release kept none."""
        self.answer: Answer | None = None
        self.snapshot: bytes | None = None
        self.promise: Ask | None = None
        """The `Close` agreed to in the last answer. The neighbours may be relying on it."""
        self.verdict: Verdict | None = None
        self.proof: Record | None = None
        """The signatures with which the verdict was accepted, as the results give them."""
        self.is_released = False
        """Whether the coordinator is known to have the acknowledgement of the verdict."""
        self.has_withdrawn = False
        self.has_missed_closing = False
        """Whether the coordinator holds a promise from this member that is not on record here."""
        self.written: str | None = None
        """The status of the results in the folder, unless they have lapsed with their promise."""
        self._asked = b""
        for record in journal.records():
            self._apply(record)

    def place(self, ask: Ask) -> Placing:
        """How a request stands to the last one answered."""
        turn, last = ask.turn, self.answer.turn if self.answer else None
        if last is None or last.run != turn.run:
            return "foreign" if self.promise else "next" if ask.after == 0 else "lost"
        if turn == last and _digest(ask.request) == self._asked:
            return "repeat"
        follows = last.round if turn.attempt == last.attempt else 0
        return "next" if _order(turn) > _order(last) and ask.after == follows else "lost"

    def has_passed(self, turn: Turn) -> bool:
        """Whether this turn of the present run, or a later one, has had its answer."""
        last = self.answer.turn if self.answer else None
        return last is not None and last.run == turn.run and _order(turn) <= _order(last)

    def fits(self, verdict: Verdict) -> bool:
        if verdict.status != "left_out":
            return self.promise is not None and self.promise.turn == verdict.turn
        if self.answer is None or self.answer.turn.run != verdict.turn.run:
            return self.promise is None
        return verdict.turn.attempt > self.answer.turn.attempt

    def has_missed(self, verdict: Verdict) -> bool:
        """Whether a verdict rests on a promise of which this folder has no record."""
        if verdict.status == "left_out":
            return False
        if self.answer is None or self.answer.turn.run != verdict.turn.run:
            return self.promise is None
        return _order(verdict.turn) > _order(self.answer.turn)

    def keep_answer(self, ask: Ask, answer: Answer, snapshot: bytes) -> None:
        binds = is_promise(ask.request, answer.reply)
        record = {
            "record": "answer",
            "asked": _digest(ask.request),
            "answer": answer.model_dump(),
            "promise": ask.model_dump() if binds else None,
            "snapshot": None if snapshot == self.snapshot else snapshot,
            "terms": None if self.begun_with else self._terms.model_dump(),
        }
        self._keep(record, binding=binds or self.promise is not None)

    def keep_verdict(self, verdict: Verdict, proof: Record | None = None) -> None:
        plain = verdict.model_dump(exclude={"signatures"})
        self._keep({"record": "verdict", "verdict": plain, "proof": proof}, binding=True)

    def keep_release(self) -> None:
        self._keep({"record": "released"}, binding=False)

    def keep_missed_closing(self) -> None:
        self._keep({"record": "missed"}, binding=True)

    def withdraw(self) -> None:
        """Never promise anything in this run: the stand-alone schedule is about to be written."""
        self._keep({"record": "withdrawn"}, binding=True)

    def keep_written(self, status: str) -> None:
        self._keep({"record": "written", "status": status}, binding=False)

    def _keep(self, record: Record, *, binding: bool) -> None:
        self._journal.write(record, binding=binding)
        self._apply(record)

    def _apply(self, record: Record) -> None:
        match record["record"]:
            case "answer":
                self.answer, self._asked = Answer(**record["answer"]), record["asked"]
                promise = record["promise"]
                self.promise = promise and (AskToSign if "unsigned" in promise else Ask)(**promise)
                self.snapshot = record["snapshot"] or self.snapshot
                self.written, self.has_missed_closing = None, False
                if record.get("terms"):
                    self.begun_with = Terms(**record["terms"])
            case "verdict":
                self.verdict, self.proof = Verdict(**record["verdict"]), record.get("proof")
                if self.verdict.status == "left_out":
                    self.written = None
            case "missed":
                self.has_missed_closing, self.promise, self.written = True, None, None
            case "released":
                self.is_released = True
            case "withdrawn":
                self.has_withdrawn = True
            case "written":
                self.written = record["status"]


def _order(turn: Turn) -> tuple[int, int]:
    return turn.attempt, turn.round


def _digest(request: Request) -> bytes:
    return hashlib.sha256(pack(request)).digest()
