"""Signs the agent's promises, and holds a verdict against its counterparts' signatures."""

from base64 import b64encode
from collections.abc import Collection
from pathlib import Path
from typing import Any

from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.exits import ExitCode, RunError
from tieline_protocol.messages import codec
from tieline_protocol.messages.session import (
    Answer,
    Ask,
    AskToSign,
    SignedAnswer,
    SignedVerdict,
    Verdict,
    is_promise,
)
from tieline_protocol.transport.signing import Signer
from tieline_protocol.transport.statements import CLOSING, STATEMENT, Statements, counterparts_of

_NAMES_SHOWN = 5


class DisputeError(Exception):
    """A verdict that the signatures do not bear out. The text is for the owner."""


class Witness:
    def __init__(
        self, member: str, statements: Statements, signer: Signer | None, *, is_strict: bool
    ) -> None:
        """`signer` is None without keys. A strict witness promises only what all will sign."""
        self._member, self._statements = member, statements
        self.signer, self._is_strict = signer, is_strict

    def require_version(self, version: int) -> None:
        if self._is_strict and version < 3:
            raise RunError(
                f"The coordinator speaks protocol version {version}, which has no signatures, and "
                "--require-signatures is set.\nAsk its operator to upgrade, or leave out the flag.",
                ExitCode.REFUSED,
            )

    def objects_to(self, ask: Ask) -> bool:
        """Whether this is a closing that must be refused. The owner's log says why."""
        if not self._is_strict or not (unsigned := self._cannot_sign(ask)):
            return False
        message = (
            f"Refused the closing: the coordinator offers no signature from {_listed(unsigned)}, "
            "and --require-signatures is set. Have every party upgrade, or leave out the flag."
        )
        events.warn("unsigned_refused", message, members=unsigned)
        return True

    def signed(self, ask: Ask, answer: Answer) -> Answer:
        """Ed25519 signs the same bytes alike each time, so a repeated answer needs no record."""
        signer = self.signer
        if not (signer and isinstance(ask, AskToSign) and is_promise(ask.request, answer.reply)):
            return answer
        return SignedAnswer(
            turn=answer.turn,
            reply=answer.reply,
            signatures=[signer.sign(STATEMENT, digest) for digest in self._groups(ask)],
            closing=signer.sign(CLOSING, self._statements.whole(ask.turn, ask.request)),
        )

    def check(self, promise: Ask, verdict: Verdict) -> dict[str, Any] | None:
        """The content of signatures.json for an agreement, or None without keys.

        Raises DisputeError unless every signature that was due is there, and matches.
        """
        groups, signer = self._groups(promise), self.signer
        if signer is None:
            _warn_unsigned(self._counterparts(promise), "--insecure uses no keys")
            return None
        given, excused = _given(groups, verdict), set(self._cannot_sign(promise))
        wrong, missing, unknown = set[str](), set[str](), set[str]()
        for digest, signatures in given.items():
            for name, signature in signatures.items():
                if signature is None:
                    missing.add(name)
                elif not signer.knows(name):
                    unknown.add(name)
                elif not signer.verify(name, STATEMENT, digest, signature):
                    wrong.add(name)
        _dispute(wrong, missing - excused)
        _warn_unsigned(missing, "that party or the coordinator cannot sign, and needs to upgrade")
        _warn_unsigned(
            unknown,
            "the keys folder has no key to check its signature with. Put its .public file there, "
            "as `tieline keys NAME --upgrade` leaves it",
        )
        return self._proof(signer, promise, given) | {"unsigned": sorted(missing | unknown)}

    def _proof(
        self, signer: Signer, promise: Ask, given: dict[bytes, dict[str, bytes | None]]
    ) -> dict[str, Any]:
        whole = self._statements.whole(promise.turn, promise.request)
        statements = {
            digest.hex(): {self._member: signer.sign(STATEMENT, digest).hex()}
            | {name: each.hex() for name, each in signatures.items() if each}
            for digest, signatures in given.items()
        }
        return {
            "cluster": self._statements.cluster_digest.hex(),
            "ask": b64encode(codec.encode(promise)).decode(),
            "closing": signer.sign(CLOSING, whole).hex(),
            "statements": statements,
            "keys": {name: key.hex() for name, key in signer.keys.items()},
        }

    def _groups(self, ask: Ask) -> dict[bytes, list[str]]:
        return self._statements.by_digest(self._member, ask.turn, ask.request)

    def _counterparts(self, ask: Ask) -> set[str]:
        return {name for names in self._groups(ask).values() for name in names}

    def _cannot_sign(self, ask: Ask) -> list[str]:
        """The counterparts whose signatures the coordinator did not offer with this request."""
        named = self._counterparts(ask)
        return sorted(named.intersection(ask.unsigned) if isinstance(ask, AskToSign) else named)


def load_witness(
    member: str,
    cluster: Cluster,
    digest: bytes,
    keys: Path | None,
    secret: Path | None,
    *,
    is_strict: bool,
) -> Witness:
    signer = load_signer(member, cluster, keys, secret, is_strict=is_strict) if keys else None
    return Witness(member, Statements(cluster, digest), signer, is_strict=is_strict)


def load_signer(
    member: str, cluster: Cluster, keys: Path, secret: Path | None, *, is_strict: bool
) -> Signer:
    """The counterparts' keys come from the owner's own folder, and never from the coordinator."""
    others = counterparts_of(cluster, member)
    signer = Signer.load(keys, member, others, others if is_strict else (), secret)
    message = f"Holding the signing keys of {_listed(signer.keys)}. Roster digest: "
    events.note("roster", message + signer.digest(), digest=signer.digest())
    return signer


def _given(
    groups: dict[bytes, list[str]], verdict: Verdict
) -> dict[bytes, dict[str, bytes | None]]:
    if not isinstance(verdict, SignedVerdict):
        return {digest: dict.fromkeys(names) for digest, names in groups.items()}
    if list(map(len, verdict.signatures)) != list(map(len, groups.values())):
        raise DisputeError("Its signatures are not one for each counterpart in the closing.")
    pairs = zip(groups.items(), verdict.signatures, strict=True)
    return {digest: dict(zip(names, row, strict=True)) for (digest, names), row in pairs}


def _dispute(wrong: Collection[str], withheld: Collection[str]) -> None:
    if wrong:
        raise DisputeError(
            f"The signature of {_listed(wrong)} does not match what this microgrid agreed to. "
            "Either the coordinator has told the members different flows or prices, or a key in "
            "the keys folder is not its owner's. Compare exchanges.csv and the output of "
            "`tieline keys NAME --roster` with theirs."
        )
    if withheld:
        raise DisputeError(
            f"It lacks the signature of {_listed(withheld)}, which the coordinator had offered. "
            "The members may have been told different flows. Compare exchanges.csv with theirs."
        )


def _warn_unsigned(names: Collection[str], cause: str) -> None:
    if names:
        message = (
            f"The agreement is unsigned: nothing shows that {_listed(names)} agreed to the same "
            f"exchanges, because {cause}."
        )
        events.warn("unsigned", message, members=sorted(names))


def _listed(names: Collection[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(sorted(names)[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
