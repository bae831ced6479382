"""The session messages, which carry the bargaining between an agent and the coordinator.

Any message may be lost or repeated. An agent says `Hello` on connecting and as a heartbeat, and
the coordinator responds with whatever that agent should now have: `Ask`, `Verdict` or `Wait`.
"""

from typing import Annotated, Literal

from pydantic import Field

from tieline_protocol.messages.bargaining import Close, Reply, Request, Status
from tieline_protocol.messages.fields import Message

RUN_ID_BYTES = 16

Member = Annotated[str, Field(min_length=1, max_length=64)]
RunId = Annotated[bytes, Field(min_length=RUN_ID_BYTES, max_length=RUN_ID_BYTES)]
Count = Annotated[int, Field(ge=1, lt=2**31)]
Ending = Literal["agreed", "degraded", "not_converged", "left_out"]
Objection = Literal["other_version", "unknown_member", "key_mismatch", "other_cluster"]


class Turn(Message):
    """Names one round. A new attempt starts the bargaining again, and counts rounds from 1."""

    run: RunId
    attempt: Count
    round: Count


class Hello(Message):
    type: Literal["hello"] = "hello"
    member: Member
    cluster: Annotated[bytes, Field(min_length=32, max_length=32)]
    """From `digest.cluster_digest`."""
    working: bool
    """Whether the agent has a request in hand, which need not be sent again."""


class Answer(Message):
    type: Literal["answer"] = "answer"
    turn: Turn
    reply: Reply


class Lost(Message):
    """This request does not follow on the last one that the agent remembers."""

    type: Literal["lost"] = "lost"
    turn: Turn


class Ack(Message):
    """The agent has stored the verdict."""

    type: Literal["ack"] = "ack"
    turn: Turn


class Wait(Message):
    type: Literal["wait"] = "wait"


class Ask(Message):
    type: Literal["ask"] = "ask"
    turn: Turn
    after: Annotated[int, Field(ge=0, lt=2**31)]
    """The last round of this attempt that the member answered, or 0."""
    seconds: Annotated[float, Field(ge=0, le=1e9)] | None
    """How long the agent may search, when the run has a time limit."""
    request: Request


class Verdict(Message):
    """The `Close` of this turn is final, or the run goes on without this member."""

    type: Literal["verdict"] = "verdict"
    turn: Turn
    status: Ending


class Bye(Message):
    """The coordinator has stored the agent's `Ack`."""

    type: Literal["bye"] = "bye"


class Refusal(Message):
    type: Literal["refusal"] = "refusal"
    code: Objection


FromAgent = Hello | Answer | Lost | Ack
FromCoordinator = Wait | Ask | Verdict | Bye | Refusal


def is_promise(request: Request, reply: Reply) -> bool:
    """Whether this reply binds the agent until the coordinator gives its verdict or moves on."""
    return isinstance(request, Close) and isinstance(reply, Status) and reply.code == "ok"
