"""Gathers the signatures of a closing, and checks those whose keys the coordinator holds."""

from collections.abc import Collection
from dataclasses import dataclass, field

from tieline_protocol.messages.kinds import Request
from tieline_protocol.messages.session import Answer, Ask, AskToSign, SignedAnswer
from tieline_protocol.transport.signing import Roster
from tieline_protocol.transport.statements import CLOSING, STATEMENT, Statements


@dataclass
class Signatures:
    """Those of one closing. A digest that many members share is kept once."""

    by_digest: dict[bytes, dict[str, bytes | None]] = field(default_factory=dict)
    """Everyone who is party to it, with None for one who has not signed."""
    digests: dict[str, list[bytes]] = field(default_factory=dict)
    """What each member has signed, in its order."""
    closings: dict[str, bytes] = field(default_factory=dict)

    def owed_to(self, member: str) -> list[list[bytes | None]]:
        """Its counterparts' signatures of the digests that it signed itself, and no others."""
        groups = (self.by_digest[digest] for digest in self.digests[member])
        return [[group[name] for name in sorted(group) if name != member] for group in groups]


class Notary:
    def __init__(self, statements: Statements, roster: Roster) -> None:
        self._statements, self._roster = statements, roster
        self.gathered = Signatures()

    def begin_round(self) -> None:
        self.gathered = Signatures()

    def to_sign(self, member: str, ask: Ask, signers: Collection[str]) -> AskToSign:
        named = {each.counterpart for each in self._statements.of(member, ask.turn, ask.request)}
        return AskToSign(**dict(ask), unsigned=sorted(named.difference(signers)))

    def take(self, member: str, request: Request, promise: Answer, *, must_sign: bool) -> bool:
        """Keep the signatures of a promise. False if any is wrong or missing."""
        if not isinstance(promise, SignedAnswer):
            return not must_sign
        groups = self._statements.by_digest(member, promise.turn, request)
        if len(groups) != len(promise.signatures):
            return False
        own = dict(zip(groups, promise.signatures, strict=True))
        claims = [(STATEMENT, *pair) for pair in own.items()]
        claims.append((CLOSING, self._statements.whole(promise.turn, request), promise.closing))
        roster, gathered = self._roster, self.gathered
        if roster.knows(member) and not all(roster.verify(member, *each) for each in claims):
            return False
        for digest, signature in own.items():
            gathered.by_digest.setdefault(digest, dict.fromkeys(groups[digest]))[member] = signature
        gathered.digests[member], gathered.closings[member] = list(own), promise.closing
        return True
