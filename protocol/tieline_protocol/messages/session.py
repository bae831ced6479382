"""The session messages, which carry the bargaining between an agent and the coordinator.

Any message may be lost or repeated. An agent says `Hello` on connecting and as a heartbeat, and
the coordinator responds with whatever that agent should now have: `Ask`, `Verdict` or `Wait`.

A message belongs to the version that introduced it, and a peer reads all up to its own.
"""

from typing import Annotated, Literal

from pydantic import Field

from tieline_protocol.messages.bargaining import Close, Status
from tieline_protocol.messages.fields import MAX_ROWS, Member, Message, RunId
from tieline_protocol.messages.kinds import Reply, Request
from tieline_protocol.messages.live import Bulletin, OtherMode
from tieline_protocol.messages.terms import Digest, Mismatch, Terms

# Half a second at 128 kbit/s.
PART_BYTES = 8192

Count = Annotated[int, Field(ge=1, lt=2**31)]
Signature = Annotated[bytes, Field(min_length=64, max_length=64)]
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
    cluster: Digest
    """From `digest.cluster_digest`."""
    working: bool
    """Whether the agent has a request in hand, which need not be sent again."""


class HelloWithTerms(Hello):
    """The `Hello` of version 2."""

    terms: Terms


class SigningHello(HelloWithTerms):
    """The `Hello` of version 3."""

    signs: bool
    """Whether the agent has a key to sign its promises with."""


class LiveHello(SigningHello):
    """The `Hello` of an agent that stays up from plan to plan."""

    type: Literal["live_hello"] = "live_hello"  # type: ignore[assignment]
    plan: RunId | None
    """The last call that it has answered."""
    joins: bool
    """Whether it is in that plan, or waits for its verdict."""
    holds: RunId | None
    """The newest agreement that it has accepted."""


class Answer(Message):
    type: Literal["answer"] = "answer"
    turn: Turn
    reply: Reply


class SignedAnswer(Answer):
    """The promise that answers an `AskToSign`."""

    signatures: Annotated[list[Signature], Field(max_length=MAX_ROWS)]
    """One for each distinct digest among the member's statements, in their order."""
    closing: Signature
    """Of the whole request, with its payment. No other member gets it."""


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


class AskToSign(Ask):
    """A closing, for a member that signs."""

    unsigned: Annotated[list[Member], Field(max_length=MAX_ROWS)]
    """The member's counterparts in this closing that cannot sign."""


class Verdict(Message):
    """The `Close` of this turn is final, or the run goes on without this member."""

    type: Literal["verdict"] = "verdict"
    turn: Turn
    status: Ending


class SignedVerdict(Verdict):
    """An agreement, for a member that has signed it."""

    signatures: Annotated[
        list[Annotated[list[Signature | None], Field(max_length=MAX_ROWS)]],
        Field(max_length=MAX_ROWS),
    ]
    """For each digest that the member signed, its counterparts' signatures of the same."""


class Bye(Message):
    """The coordinator has stored the agent's `Ack`."""

    type: Literal["bye"] = "bye"


class Refusal(Message):
    type: Literal["refusal"] = "refusal"
    code: Objection


class RefusalWithTerms(Message):
    """The `Refusal` of version 2. The coordinator's terms let the agent name a mismatch."""

    type: Literal["refusal"] = "refusal"
    code: Objection | Mismatch
    terms: Terms


class RefusalOfVersion(Refusal):
    """Its frame tells a later agent that version 3 is spoken here."""

    code: Literal["other_version"]


class Ping(Message):
    """Travels behind a request, so an agent that has it has had the request, or never will."""

    type: Literal["ping"] = "ping"
    number: Count


class Idle(Message):
    """The agent has had this `Ping` with no request in hand. Any answer travels ahead of this."""

    type: Literal["idle"] = "idle"
    number: Count


class Part(Message):
    """A piece of a frame, which has this size and CRC-32."""

    type: Literal["part"] = "part"
    size: Count
    checksum: Annotated[int, Field(ge=0, lt=2**32)]
    offset: Annotated[int, Field(ge=0, lt=2**31)]
    data: Annotated[bytes, Field(min_length=1, max_length=PART_BYTES)]


FROM_AGENT = {
    1: Hello | Answer | Lost | Ack,
    2: Answer | HelloWithTerms | Idle | Part,
    3: Answer | SigningHello | SignedAnswer | LiveHello,
}
FROM_COORDINATOR = {
    1: Wait | Ask | Verdict | Bye | Refusal,
    2: Ask | RefusalWithTerms | Ping | Part,
    3: Ask | AskToSign | SignedVerdict | RefusalOfVersion | Bulletin | OtherMode,
}
"""By the version that introduced them, or a new request or reply for them to carry."""

FromAgent = (
    Hello
    | Answer
    | Lost
    | Ack
    | HelloWithTerms
    | Idle
    | Part
    | SigningHello
    | SignedAnswer
    | LiveHello
)
FromCoordinator = (
    Wait
    | Ask
    | Verdict
    | Bye
    | Refusal
    | RefusalWithTerms
    | Ping
    | Part
    | AskToSign
    | SignedVerdict
    | RefusalOfVersion
    | Bulletin
    | OtherMode
)


def is_closing(request: Request) -> bool:
    """Whether an `ok` to this request is a promise, which a member signs."""
    return isinstance(request, Close)


def is_promise(request: Request, reply: Reply) -> bool:
    """Whether this reply binds the agent until the coordinator gives its verdict or moves on."""
    return is_closing(request) and isinstance(reply, Status) and reply.code == "ok"
