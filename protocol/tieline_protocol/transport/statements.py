"""What members sign when they accept a closing. protocol/README.md gives the bytes."""

import hashlib
import struct
from typing import NamedTuple

import numpy as np

from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.messages.bargaining import Close
from tieline_protocol.messages.codec import pack
from tieline_protocol.messages.kinds import Request
from tieline_protocol.messages.session import Turn
from tieline_protocol.messages.sharing import BusClose

# The purposes of signatures: what counterparts share, and a member's whole closing.
STATEMENT, CLOSING = "statement", "closing"


class Statement(NamedTuple):
    """A digest that a member and this counterpart must both have signed."""

    counterpart: str
    digest: bytes


def counterparts_of(cluster: Cluster, member: str) -> list[str]:
    """Everyone whose signature the member can come to need."""
    groups = [line.between for line in cluster.tie_lines] + [bus.members for bus in cluster.buses]
    return sorted({name for group in groups if member in group for name in group} - {member})


class Statements:
    def __init__(self, cluster: Cluster, cluster_digest: bytes) -> None:
        self._cluster, self.cluster_digest = cluster, cluster_digest

    def of(self, member: str, turn: Turn, request: Request) -> list[Statement]:
        """All who sign one digest must name each other. The request must fit the member."""
        match request:
            case BusClose():
                common = self.digest(turn, b"bus", request.after(request.history))
                others = [name for name in request.members if name != member]
                on_bus = [Statement(name, common) for name in others]
                return self._of_lines(member, turn, request) + on_bus
            case Close():
                return self._of_lines(member, turn, request)
        return []

    def by_digest(self, member: str, turn: Turn, request: Request) -> dict[bytes, list[str]]:
        """Each distinct digest with its counterparts, in the order that the wire gives them."""
        grouped: dict[bytes, list[str]] = {}
        for counterpart, digest in self.of(member, turn, request):
            grouped.setdefault(digest, []).append(counterpart)
        return {digest: sorted(names) for digest, names in grouped.items()}

    def whole(self, turn: Turn, request: Request) -> bytes:
        """The digest of a member's whole closing, with its payment."""
        return self.digest(turn, b"request", pack(request))

    def digest(self, turn: Turn, subject: bytes, *content: bytes) -> bytes:
        """It holds for one round of one run, on one day of one cluster."""
        when = turn.run + struct.pack("<2q", turn.attempt, turn.round)
        parts = (self.cluster_digest, when, subject, b"\0", *content)
        return hashlib.sha256(b"".join(parts)).digest()

    def _of_lines(self, member: str, turn: Turn, close: Close) -> list[Statement]:
        own = [each for each in enumerate(self._cluster.tie_lines) if member in each[1].between]
        statements = []
        for (index, line), imports, prices in zip(own, close.imports, close.prices, strict=True):
            if not imports.any():
                continue
            first, second = line.between
            # The coordinator got the receiver's import by this same product, so no bit differs.
            arriving = np.where(imports < 0, imports * (1 - line.loss), imports)
            flows = arriving if member == second else -arriving
            # Adding zero clears negative zeros.
            rows = ((row + 0.0).astype("<f8").tobytes() for row in (flows, prices))
            digest = self.digest(turn, b"line", struct.pack("<q", index), *rows)
            statements.append(Statement(first if member == second else second, digest))
        return statements
