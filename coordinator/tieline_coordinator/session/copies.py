"""The last copy of this round's request that went to each member."""

from dataclasses import dataclass
from itertools import count

from tieline_protocol.messages.session import PART_BYTES
from tieline_protocol.transport.listener import Connection

# An agent of version 1 cannot say that a request is still arriving, so a copy gets the time that it
# would take at 32 kbit/s. Each further copy gets twice as long as the last.
SLOWEST_BYTES_PER_SECOND = 4000


@dataclass(frozen=True)
class Copy:
    number: int
    connection: Connection
    size: int
    sent_at: float
    repeats: int
    """Earlier copies on this connection."""

    @property
    def is_first(self) -> bool:
        return self.repeats == 0

    @property
    def is_large(self) -> bool:
        """Whether the answer can be slow to cross. None is larger than its request."""
        return self.size > PART_BYTES

    @property
    def due_at(self) -> float:
        return self.sent_at + (self.size // SLOWEST_BYTES_PER_SECOND << self.repeats)


class Copies:
    def __init__(self) -> None:
        self._last: dict[str, Copy] = {}
        self._numbers = count(1)

    def last(self, member: str) -> Copy | None:
        return self._last.get(member)

    def note(self, member: str, connection: Connection, size: int, now: float) -> None:
        last = self.last(member)
        repeats = last.repeats + 1 if last and last.connection == connection else 0
        self._last[member] = Copy(next(self._numbers), connection, size, now, repeats)

    def clear(self) -> None:
        self._last.clear()
