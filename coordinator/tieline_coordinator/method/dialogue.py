"""A stretch of negotiation as a generator: it yields requests and is sent the replies."""

from collections.abc import Generator, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from tieline_protocol.arrays import Floats
from tieline_protocol.messages.bargaining import Quantities
from tieline_protocol.messages.kinds import Reply, Request

ResultT = TypeVar("ResultT")
Dialogue: TypeAlias = Generator[Mapping[str, Request], Mapping[str, Reply], ResultT]


@dataclass
class Progress:
    phase: str = "alone"
    imbalance_mw: float = 0.0
    time_used: float = 0.0
    """The share of the time for bargaining that has passed. Without a limit it stays 0."""
    is_cut_short: bool = False

    def is_past(self, share: float) -> bool:
        """Whether work that must end by this share of the time has to be left undone."""
        self.is_cut_short |= self.time_used >= share
        return self.time_used >= share


class UnableError(Exception):
    """Some members have no schedule within what they were offered."""

    def __init__(self, members: Iterable[str]) -> None:
        self.members = tuple(members)
        super().__init__(self.members)


class ObjectionError(Exception):
    """Some members refuse to go on, and the attempt cannot do without them."""

    def __init__(self, members: Iterable[str]) -> None:
        self.members = tuple(members)
        super().__init__(self.members)


def quantities(requests: Mapping[str, Request]) -> Dialogue[dict[str, Floats]]:
    """One round of requests that are answered with quantities."""
    replies = yield requests
    answers = {
        name: reply.imports for name in requests if isinstance(reply := replies[name], Quantities)
    }
    if len(answers) < len(requests):
        raise UnableError(name for name in requests if name not in answers)
    return answers


def together(dialogues: Iterable[Dialogue[object]]) -> Dialogue[None]:
    """Run dialogues with different members in the same rounds."""
    waiting = [(each, asked) for each in dialogues if (asked := next(each, None)) is not None]
    while waiting:
        replies = yield {name: request for _, asked in waiting for name, request in asked.items()}
        answered, waiting = waiting, []
        for dialogue, asked in answered:
            try:
                waiting.append((dialogue, dialogue.send({name: replies[name] for name in asked})))
            except StopIteration:
                continue
