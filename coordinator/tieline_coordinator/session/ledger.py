"""Where a run stands. Every change is in the journal before any agent hears of it."""

import secrets
import zlib
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from tieline_coordinator.method.market import Point
from tieline_coordinator.method.negotiation import Negotiation, Outcome
from tieline_coordinator.method.settings import Settings
from tieline_coordinator.method.settlement import Cancellation
from tieline_coordinator.session.notary import Signatures
from tieline_protocol import events
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.messages.codec import pack
from tieline_protocol.messages.fields import RUN_ID_BYTES
from tieline_protocol.messages.kinds import Reply
from tieline_protocol.messages.session import (
    Answer,
    SignedVerdict,
    Turn,
    Verdict,
    is_closing,
)
from tieline_protocol.messages.terms import Terms
from tieline_protocol.storage.journal import Journal
from tieline_protocol.storage.records import Record

Reason = Literal[
    "away",
    "late",
    "declined",
    "silent",
    "slow",
    "forgetful",
    "unable",
    "refused",
    "objects",
    "bad_signature",
]
RunStatus = Literal["agreed", "degraded", "not_converged"]


@dataclass(frozen=True)
class RoundStatistics:
    attempt: int
    phase: str
    members_asked: int
    imbalance_mw: float
    slowest_answer_seconds: float
    coordinator_seconds: float
    bytes_sent: int
    bytes_received: int


@dataclass(frozen=True)
class Decision:
    status: RunStatus
    turn: Turn
    imbalance_mw: float
    flows: Floats
    prices: Floats
    """By line and exchange slot, as `flows`."""
    cancelled: dict[str, Cancellation]
    member_prices: Floats | None
    """By member and exchange slot. The first release and `subgradient` have none."""
    buses: dict[str, Floats]
    """As in `Outcome`."""


class Ledger:
    def __init__(
        self,
        cluster: Cluster,
        settings: Settings,
        journal: Journal,
        terms: Terms,
        folder: Path,
        start: Point | None = None,
        run: bytes | None = None,
    ) -> None:
        self._cluster, self._settings, self._journal = cluster, settings, journal
        self._terms, self._folder, self._start = terms, folder, start
        self.turn = Turn(run=run or secrets.token_bytes(RUN_ID_BYTES), attempt=1, round=1)
        self.absent: dict[str, Reason] = {}
        self.rounds: list[RoundStatistics] = []
        self.decision: Decision | None = None
        self.acknowledged: set[str] = set()
        self.last_answered: dict[str, int] = {}
        self.versions: dict[str, int] = {}
        """The protocol version in which each member answered this attempt's `Begin`.

        It is on record, so a method that depends on it replays the same.
        """
        self.signers: frozenset[str] | None = None
        """The members that sign in this attempt, once all have been met."""
        self._signatures = Signatures()
        self.is_resumed = False
        played = self._read_journal()
        self._is_on_record = self.is_resumed
        self.negotiation = Negotiation(cluster, settings, frozenset(self.absent), start)
        if self.decision is None and not all(map(self._replay, played)):
            events.warn("new_attempt", "The journal replays differently here. Starting again.")
            self.start_again({})
        self._conclude()

    @property
    def is_closing(self) -> bool:
        return any(map(is_closing, self.negotiation.requests.values()))

    def keep_signers(self, signers: Collection[str]) -> None:
        self._journal.write({"record": "signers", "members": list(signers)})
        self.signers = frozenset(signers)

    def advance(
        self, replies: Mapping[str, Reply], versions: Mapping[str, int], time_used: float
    ) -> Record:
        """Take a round's replies. Pass the record to `commit` before anything is sent."""
        dumped = {name: reply.model_dump() for name, reply in replies.items()}
        record: Record = {
            "record": "round",
            "asked": self._checksum(),
            "replies": dumped,
            "hurry": time_used,  # format 1 knew only false and true
        }
        if self.turn.round == 1:
            record["versions"] = self.versions = dict(versions)
        self._step(replies, time_used)
        return record

    def commit(self, record: Record, statistics: RoundStatistics, signed: Signatures) -> None:
        if signed.closings:
            self._signatures, record = signed, record | {"signatures": vars(signed)}
        # A run that no one has joined stays off the record, so that its inputs may still change.
        if not self._is_on_record:
            self._record_attempt()
        self._journal.write({**record, "statistics": asdict(statistics)}, binding=self.is_closing)
        self.rounds.append(statistics)
        self._conclude()

    def start_again(self, without: Mapping[str, Reason]) -> None:
        self.absent |= without
        self.turn = Turn(run=self.turn.run, attempt=self.turn.attempt + 1, round=1)
        self.last_answered, self.versions = {}, {}
        self.signers, self._signatures = None, Signatures()
        self._record_attempt()
        self.negotiation = Negotiation(
            self._cluster, self._settings, frozenset(self.absent), self._start
        )
        for name, reason in without.items():
            message = f"{name} {_REASONS[reason]}, and is left out with its lines."
            events.warn("left_out", message, member=name, reason=reason)

    def verdict_for(self, member: str, *, signs: bool = False) -> Verdict | None:
        if member in self.absent:
            return Verdict(turn=self.turn, status="left_out")
        if self.decision is None:
            return None
        turn, status, signed = self.decision.turn, self.decision.status, self._signatures
        if signs and member in signed.closings and status != "not_converged":
            return SignedVerdict(turn=turn, status=status, signatures=signed.owed_to(member))
        return Verdict(turn=turn, status=status)

    def acknowledge(self, member: str) -> None:
        if member not in self.acknowledged:
            self.acknowledged.add(member)
            self._journal.write({"record": "ack", "member": member})

    def _step(self, replies: Mapping[str, Reply], time_used: float) -> None:
        self.last_answered |= dict.fromkeys(replies, self.turn.round)
        # In the order asked, so that the order of arrival cannot change a sum.
        ordered = {name: replies[name] for name in self.negotiation.requests}
        older = [name for name, version in self.versions.items() if version == 1]
        self.negotiation.advance(ordered, time_used, older)
        if self.negotiation.outcome is None:
            self.turn = self.turn.model_copy(update={"round": self.turn.round + 1})

    def _conclude(self) -> None:
        outcome = self.negotiation.outcome
        if self.decision or outcome is None:
            return
        if outcome.objections:
            self.start_again(outcome.objections)
        else:
            self._decide(outcome)

    def _decide(self, outcome: Outcome) -> None:
        status = "degraded" if self.absent and outcome.status == "agreed" else outcome.status
        record = {
            "record": "decision",
            "status": status,
            "turn": self.turn.model_dump(),
            "imbalance_mw": float(self.negotiation.progress.imbalance_mw),
            "flows": outcome.flows.tolist(),
            "prices": outcome.prices.tolist(),
            "cancelled": outcome.cancelled,
        }
        if outcome.buses:
            record["buses"] = {name: table.tolist() for name, table in outcome.buses.items()}
        if self._settings.method == "negotiate":
            record["member_prices"] = outcome.member_prices.tolist()
        self._journal.write(record, binding=True)
        self.decision = _read_decision(record)

    def _record_attempt(self) -> None:
        record = {"record": "attempt", "turn": self.turn.model_dump() | {"round": 1}}
        known = {"absent": self.absent, "terms": self._terms.model_dump()}
        self._journal.write(record | known, binding=True)
        self._is_on_record = True

    def _read_journal(self) -> list[Record]:
        """Take up what is on record, and return the rounds of the last attempt."""
        played: list[Record] = []
        for record in self._journal.records():
            self.is_resumed = True
            match record["record"]:
                case "attempt":
                    self.turn, self.absent, played = Turn(**record["turn"]), record["absent"], []
                    self.signers, self._signatures = None, Signatures()
                    if "terms" in record:  # the first release kept none
                        self._terms.require_as_begun(Terms(**record["terms"]), self._folder)
                case "round":
                    played.append(record)
                    self.rounds.append(RoundStatistics(**record["statistics"]))
                    if "signatures" in record:
                        self._signatures = Signatures(**record["signatures"])
                case "signers":
                    self.signers = frozenset(record["members"])
                case "decision":
                    self.decision = _read_decision(record)
                    self.turn = self.decision.turn
                case "ack":
                    self.acknowledged.add(record["member"])
        return played

    def _replay(self, record: Record) -> bool:
        """False if other code or another processor now asks something else than was answered."""
        if record["asked"] != self._checksum():
            return False
        replies = {
            name: Answer(turn=self.turn, reply=reply).reply
            for name, reply in record["replies"].items()
        }
        if self.turn.round == 1:
            self.versions = record.get("versions", dict.fromkeys(replies, 1))
        self._step(replies, float(record["hurry"]))
        return True

    def _checksum(self) -> int:
        checksum = 0
        for name, request in self.negotiation.requests.items():
            checksum = zlib.crc32(name.encode() + pack(request), checksum)
        return checksum


_REASONS: dict[Reason, str] = {
    "away": "is not connected",
    "late": "has not joined this plan in time",
    "declined": "sits this plan out",
    "silent": "has not answered within --patience",
    "slow": "has worked on one request for longer than --answer-limit",
    "forgetful": "keeps losing track of the run",
    "unable": "has no schedule for the closing exchanges",
    "refused": "refuses an agreement that would lose it money, or that lacks a signature",
    "objects": "refuses to go on, as its own log explains",
    "bad_signature": "has accepted the closing without a valid signature",
}


def _read_decision(record: Record) -> Decision:
    flows, prices = (np.array(record[key], dtype=float) for key in ("flows", "prices"))
    turn, cancelled = Turn(**record["turn"]), record.get("cancelled", {})
    own = np.array(record["member_prices"], dtype=float) if "member_prices" in record else None
    buses = {name: np.array(table, dtype=float) for name, table in record.get("buses", {}).items()}
    status, imbalance = record["status"], record["imbalance_mw"]
    return Decision(status, turn, imbalance, flows, prices, cancelled, own, buses)
