"""The latest agreement. It stands from the moment that it is in this file, and not before."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from tieline_coordinator.session.ledger import Ledger
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.messages.live import Call
from tieline_protocol.storage.files import read_json, write_json

FILE_NAME = "agreement.json"
_BINARY = ("run", "timeline")


@dataclass(frozen=True)
class Standing:
    call: Call
    holds_from: float
    members: frozenset[str]
    ledger: Ledger | None = field(default=None, repr=False)
    """With the verdicts, for a member that has missed its own."""

    def bars(self, cluster: Cluster, present: frozenset[str], holds_from: float) -> list[str]:
        """Who is missing from a new plan, and may then still use its part of a shared limit."""
        buses = [bus for bus in cluster.buses if bus.import_limit or bus.export_limit]
        sharing = {name for bus in buses for name in bus.members}
        return sorted(sharing & self.members - present) if holds_from < self.call.firm_until else []

    def write(self, folder: Path) -> None:
        call = dict(self.call) | {key: getattr(self.call, key).hex() for key in _BINARY}
        content = {"call": call, "holds_from": self.holds_from, "members": sorted(self.members)}
        write_json(folder / FILE_NAME, content)

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        if not (path := folder / FILE_NAME).exists():
            return None
        content = read_json(path)
        try:
            call = content["call"] | {key: bytes.fromhex(content["call"][key]) for key in _BINARY}
            return cls(Call(**call), float(content["holds_from"]), frozenset(content["members"]))
        except (KeyError, TypeError, ValueError):
            fix = "Move it away. The next agreement takes its place."
            raise InputError(Problem(str(path), "this file is damaged.", fix)) from None
