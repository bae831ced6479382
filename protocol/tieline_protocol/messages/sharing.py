"""The bargaining around a bus: all of its members get one request, and only their sum is read.

A table has the columns of the bus's `Feeder`. A member's own tie lines have a table of their own,
by exchange slot. A member that only lines join to a bus answers in a group of one, with no columns.
"""

import hashlib
from typing import Annotated, ClassVar, Literal, NamedTuple

import msgpack
import numpy as np
from pydantic import Field

from tieline_protocol.messages.bargaining import (
    Close,
    Money,
    Probe,
    Question,
    Reach,
    Search,
    Status,
    Tiers,
    require,
    require_rising,
    require_within,
)
from tieline_protocol.messages.fields import MAX_MAGNITUDE, MAX_ROWS, Message, Table
from tieline_protocol.messages.fixed_point import Integers
from tieline_protocol.messages.terms import Digest

# With fewer members a sum hides nothing from those in it.
LEAST_CROWD = 3
NO_HISTORY = bytes(32)
NO_TABLE = np.zeros((0, 0))

Names = Annotated[list[Annotated[str, Field(max_length=64)]], Field(max_length=MAX_ROWS)]
Witness = Annotated[bytes, Field(min_length=16, max_length=16)]
Positive = Annotated[float, Field(gt=0, le=MAX_MAGNITUDE)]


class Totals(NamedTuple):
    """The single numbers of a `Tally`. Money is counted in the request's `unit`."""

    unable: float = 0.0
    """1 from a member that has no answer. The rest of its tally is then noise."""
    missed: float = 0.0
    gain: float = 0.0
    loss: float = 0.0
    dependants: float = 0.0
    """1 from a member that has no schedule to compare with."""


class Introduction(Message):
    """An X25519 key for this attempt only, signed unless the run has no keys."""

    SINCE = 3
    kind: Literal["introduction"] = "introduction"
    key: Digest
    signature: Annotated[bytes, Field(min_length=64, max_length=64)] | None


class Tally(Message):
    """`rows` and `totals` are masked, and mean something only in the group's sum."""

    SINCE = 3
    kind: Literal["tally"] = "tally"
    rows: Integers
    totals: Integers
    line: Table
    """The net import over the member's tie lines, unmasked, if the request asks for one."""
    witness: Witness | None
    """Shows the next member of the group which requests this one has had."""


class BusQuestion(Question):
    SINCE = 3
    OWN: ClassVar[set[str]] = {
        *("witness", "line", "line_ladder", "line_tariff"),
        *("imports", "prices", "payment"),
    }
    """The fields that may differ between the members of a group."""

    def after(self, history: bytes) -> bytes:
        """The digest of all that a group has been asked, with this added."""
        return hashlib.sha256(history + msgpack.packb(self.model_dump(exclude=self.OWN))).digest()

    def check(self, reach: Reach) -> None:
        require(reach.columns is not None, "no bus")


class Introduce(BusQuestion):
    kind: Literal["introduce"] = "introduce"

    def check_reply(self, reply: Message) -> None:
        require(isinstance(reply, Introduction | Status), "wrong kind of reply")


class Poll(BusQuestion):
    """A request that is answered with a `Tally`, or refused."""

    kind: str  # named here so that it comes first in the bytes that are hashed
    witness: Witness | None = None
    """From the last tally of the member before this one."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the tally's rows."""
        return 0, 0

    @property
    def line_rows(self) -> int:
        """How many the tally's `line` has."""
        return 0

    def check_reply(self, reply: Message) -> None:
        if reply != Status(code="refused"):
            require(isinstance(reply, Tally), "wrong kind of reply")
            assert isinstance(reply, Tally)
            require(reply.rows.shape == self.shape, "wrong shape")
            require(reply.totals.shape == (1, len(Totals._fields)), "wrong shape")
            require(len(reply.line) == self.line_rows, "wrong shape")


class Roll(Poll):
    """These members make up the group, in the bus's order. A masked one has their introductions."""

    kind: Literal["roll"] = "roll"
    members: Names
    introductions: Annotated[list[Introduction], Field(max_length=MAX_ROWS)]


class _WithLine(Poll):
    ROWS: ClassVar[int]
    terms: Table
    """Its first row is a price, and its second is above 0."""
    line: Table
    """For the tie lines, if any: a target, the price there, its rise, the least and the most."""

    def check(self, reach: Reach) -> None:
        require(self.terms.shape == (self.ROWS, reach.columns), "wrong shape")
        require((self.terms[1] > 0).all(), "the price must rise")
        require(len(self.line) == (5 if len(reach.lowest) else 0), "wrong shape")
        if len(self.line):
            require((self.line[2] > 0).all(), "the price must rise")
            require_rising(self.line[3:])
            reach.check_net(self.line[3:])

    def check_reply(self, reply: Message) -> None:
        super().check_reply(reply)
        if isinstance(reply, Tally) and self.line_rows:
            require(reply.line.shape[1] == self.line.shape[1], "wrong shape")
            require_within(reply.line, *self.line[3:])


class BusOffer(_WithLine):
    """Move your own target, and answer a price that rises smoothly about it.

    `terms` are the price, its rise over one span, and the spans by which each target moves down.
    The tally's rows are the answer, its distance from the target, and the member's span.
    """

    ROWS = 3
    kind: Literal["bus_offer"] = "bus_offer"
    states: Probe
    relaxation: Annotated[float, Field(ge=0, le=2)]
    """How far the target first moves towards the last answer. 0 starts afresh, at that answer."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.terms.shape

    @property
    def line_rows(self) -> int:
        return min(len(self.line), 1)


class BusSurvey(_WithLine):
    """Answer each row of flat prices in `ladder`. `terms` are a `BusOffer`'s first two rows."""

    ROWS = 2
    kind: Literal["bus_survey"] = "bus_survey"
    states: Probe
    loosened: Names
    """The members that treat their states as `states` says. The others hold theirs."""
    ladder: Table
    line_ladder: Table = Field(default_factory=lambda: NO_TABLE)
    """Flat prices for the tie lines, if their supply curve is wanted too."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.ladder.shape

    @property
    def line_rows(self) -> int:
        return len(self.line_ladder)

    def check(self, reach: Reach) -> None:
        super().check(reach)
        require(len(self.ladder) > 1 and self.ladder.shape[1] == reach.columns, "wrong shape")
        require_rising(self.ladder)
        if len(self.line_ladder):
            require(len(self.line), "no tie line")
            require(self.line_ladder.shape[1] == self.line.shape[1], "wrong shape")
            require_rising(self.line_ladder)


class BusChoice(_WithLine):
    """The `choosers` take new states, against what the others answered to the last survey."""

    ROWS = 2
    kind: Literal["bus_choice"] = "bus_choice"
    states: Search
    choosers: Names
    sums: Table
    """The group's answer to that survey."""
    scale: Positive
    """An ordinary price. Far above it, a ladder's rungs are read as logarithmic."""
    line_tariff: Tiers | None = None
    """What a chooser's tie lines can supply, in place of the smooth price of `line`."""

    def check(self, reach: Reach) -> None:
        super().check(reach)
        if self.line_tariff:
            require(len(self.line), "no tie line")
            reach.check_net(self.line_tariff.edges)


class BusTrim(_WithLine):
    """Hold your last answer, changed by your part of what is left over.

    `terms` are the price, the charge for not holding, the weights by which each answer moves down,
    and the group's room below and above. The tally's rows are the answer, and the member's weights
    for moving down and up. Its `gain` is against the standing agreement.
    """

    ROWS = 5
    kind: Literal["bus_trim"] = "bus_trim"
    is_first: bool
    """The first of a run only collects the last answers with their weights."""
    unit: Positive

    @property
    def shape(self) -> tuple[int, ...]:
        return 3, self.terms.shape[1]

    @property
    def line_rows(self) -> int:
        return min(len(self.line), 1)

    def check(self, reach: Reach) -> None:
        super().check(reach)
        require((self.terms[3] <= 0).all() and (self.terms[4] >= 0).all(), "room is negative")


class BusAdopt(Poll):
    """Make the last trim the standing agreement, go back to the standing one, or give all up."""

    kind: Literal["bus_adopt"] = "bus_adopt"
    choice: Literal["trial", "standing", "nothing"]


class BusQuote(Poll):
    """Say what you gain or lose, if the standing agreement is paid for at these prices.

    `imports` and `prices` are those of a `Close`.
    """

    kind: Literal["bus_quote"] = "bus_quote"
    bus_prices: Table
    imports: Table
    prices: Table
    unit: Positive

    def check(self, reach: Reach) -> None:
        require(self.bus_prices.shape == (1, reach.columns), "wrong shape")
        Close(imports=self.imports, prices=self.prices).check(reach)


class BusClose(BusQuestion, Close):
    """Dispatch the standing agreement, and pay for it as quoted, with the make-whole step."""

    kind: Literal["bus_close"] = "bus_close"  # type: ignore[assignment]
    members: Names
    history: Digest
    """Of all that the group was asked before this."""
    bus_prices: Table
    levy: Annotated[float, Field(ge=0, le=1)]
    """The share of its gain that each member gives up to cover the others' losses."""
    rest: Money
    """What each member that cannot run alone pays on top."""

    def check(self, reach: Reach) -> None:
        require(self.bus_prices.shape == (1, reach.columns), "wrong shape")
        require(self.payment is None, "the member works its payment out")
        Close.check(self, reach)


AnyPoll = Roll | BusOffer | BusSurvey | BusChoice | BusTrim | BusAdopt | BusQuote
BusRequest = Introduce | AnyPoll | BusClose
