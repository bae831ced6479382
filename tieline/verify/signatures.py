"""The saved signatures, against the saved exchanges and payment."""

from base64 import b64decode
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from tieline.verify.findings import Inspector
from tieline.verify.member import Member, lines_of
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.messages import codec
from tieline_protocol.messages.bargaining import Close
from tieline_protocol.messages.session import Ask, Turn
from tieline_protocol.messages.sharing import BusClose
from tieline_protocol.storage.files import SIGNATURES_FILE, read_json
from tieline_protocol.transport.signing import Roster
from tieline_protocol.transport.statements import CLOSING, STATEMENT, Statements

# A saved table keeps twelve digits, and twelve decimals.
_ROUNDING = 1e-11


@dataclass(frozen=True)
class _Proof:
    ask: Ask
    cluster_digest: bytes
    groups: dict[bytes, list[str]]
    whole: bytes
    """As `groups`, worked out again from the request."""
    closing: bytes
    signatures: dict[bytes, dict[str, bytes]]
    keys: dict[str, bytes]
    unsigned: set[str]

    @property
    def counterparts(self) -> set[str]:
        return {name for names in self.groups.values() for name in names}


@dataclass
class SignatureCheck:
    keys: Path | None
    """A folder of public keys to trust, in place of those saved with the results."""
    _checked: int = 0
    _unsigned: set[str] = field(default_factory=set)

    def check_day(
        self, cluster: Cluster, members: dict[str, Member], folders: dict[str, Path], day: Inspector
    ) -> None:
        held: dict[str, bytes] = {}
        closings: set[tuple[bytes, Turn]] = set()
        for name, member in members.items():
            check = replace(day, place=str(folders[name]))
            if (proof := self._read(folders[name], cluster, member, check)) is None:
                continue
            _compare(proof.ask, cluster, member, check)
            self._check_signatures(proof, member, check)
            for owner in sorted(proof.keys.keys() & {name, *proof.counterparts}):
                key = proof.keys[owner]
                if held.setdefault(owner, key) != key:
                    check.fail("signature", f"the members hold different keys for {owner}.")
            if closings and (proof.cluster_digest, proof.ask.turn) not in closings:
                check.fail("signature", f"{name} signed another closing than the others did.")
            closings.add((proof.cluster_digest, proof.ask.turn))

    def notes(self) -> list[str]:
        source = f"in {self.keys}" if self.keys else "saved with the results; --keys gives your own"
        notes = [f"Signatures were checked with the keys {source}."] if self._checked else []
        if self._unsigned:
            notes.append(f"The agreement of {', '.join(sorted(self._unsigned))} is unsigned.")
        return notes

    def _read(
        self, folder: Path, cluster: Cluster, member: Member, check: Inspector
    ) -> _Proof | None:
        name, path = member.site.name, folder / SIGNATURES_FILE
        if not path.exists():
            if member.summary.get("signed"):
                check.fail("signature", f"the summary says signed, but {path.name} is missing.")
            elif self.keys and member.summary.get("status") != "alone":
                self._unsigned.add(name)
            return None
        saved = read_json(path)
        try:
            ask = codec.decode_from_coordinator(b64decode(saved["ask"], validate=True))
            if not isinstance(ask, Ask):
                raise ValueError
            statements = Statements(cluster, bytes.fromhex(saved["cluster"]))
            return _Proof(
                ask,
                statements.cluster_digest,
                statements.by_digest(name, ask.turn, ask.request),
                statements.whole(ask.turn, ask.request),
                bytes.fromhex(saved["closing"]),
                {bytes.fromhex(at): _from_hex(each) for at, each in saved["statements"].items()},
                _from_hex(saved["keys"]),
                set(saved["unsigned"]),
            )
        except (KeyError, ValueError, TypeError, AttributeError):
            check.fail("signature", f"{path.name} is damaged, or is of another study.")
            return None

    def _check_signatures(self, proof: _Proof, member: Member, check: Inspector) -> None:
        name, roster = member.site.name, Roster(proof.keys)
        named = proof.counterparts
        excused = set() if member.summary.get("signed") else proof.unsigned - {name}
        if self.keys:
            roster = Roster.read(self.keys, sorted(named), [name, *sorted(named - excused)])
        self._checked += 1
        if not roster.verify(name, CLOSING, proof.whole, proof.closing):
            check.fail("signature", f"the closing in {SIGNATURES_FILE} is not one {name} signed.")
        for digest, counterparts in proof.groups.items():
            for signer in (name, *counterparts):
                signature = proof.signatures.get(digest, {}).get(signer)
                if signer in excused and not (signature and roster.knows(signer)):
                    self._unsigned.add(name)
                elif not roster.verify(signer, STATEMENT, digest, signature or b""):
                    check.fail("signature", f"{signer} has not signed the exchanges of {name}.")


def _from_hex(texts: dict[str, str]) -> dict[str, bytes]:
    return {name: bytes.fromhex(text) for name, text in texts.items()}


def _compare(ask: Ask, cluster: Cluster, member: Member, check: Inspector) -> None:
    """The results must be those of the request that was signed."""
    match ask.request:
        case BusClose() as close:
            _compare_lines(close, cluster, member, check)
            _compare_bus(close, cluster, member, check)
        case Close() as close:
            _compare_lines(close, cluster, member, check)
        case _:
            check.fail("signature", f"what {member.site.name} signed is no closing.")


def _compare_bus(close: BusClose, cluster: Cluster, member: Member, check: Inspector) -> None:
    """A member's own quantities on a bus are in no message. The rules of the bus check them."""
    if (feeder := Feeder.of(cluster, check.timeline, member.site.name)) is None:
        return
    scenarios, steps = np.array(check.timeline.exchange_slots, dtype=int).reshape(-1, 2).T
    saved, signed = member.prices[feeder.bus.name][scenarios, steps], close.bus_prices[0]
    if len(signed) != len(feeder.places) or not np.allclose(
        saved, feeder.energy_prices(signed)[feeder.traded], _ROUNDING, _ROUNDING
    ):
        cause = f"the saved prices on {feeder.bus.name} are not those that were signed."
        check.fail("signature", cause)


def _compare_lines(close: Close, cluster: Cluster, member: Member, check: Inspector) -> None:
    scenarios, steps = np.array(check.timeline.exchange_slots, dtype=int).reshape(-1, 2).T
    for row, end in enumerate(lines_of(member.site.name, cluster)):
        for what, saved, signed in (
            ("imports from", member.imports[end][scenarios, steps], close.imports[row]),
            ("prices with", member.prices[end][scenarios, steps], close.prices[row]),
        ):
            if saved.shape != signed.shape or not np.allclose(saved, signed, _ROUNDING, _ROUNDING):
                check.fail("signature", f"the saved {what} {end} are not those that were signed.")
    if (
        close.payment is not None
        and (saved_payment := member.summary.get("payment")) != close.payment
    ):
        check.fail("signature", f"the payment is {saved_payment}, but {close.payment} was signed.")
