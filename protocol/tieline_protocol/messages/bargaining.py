"""The coordinator's requests and the agents' replies: prices, quantities and fixed codes.

Imports are in MW and prices in currency per MWh. Unless a field says otherwise, a table has a
column per exchange slot. `check` raises ValueError for a well-formed message that does not fit
the member's lines or the request it answers.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tieline_protocol.arrays import Floats
from tieline_protocol.messages.fields import MAX_MAGNITUDE, MAX_ROWS, Message, Table, capped
from tieline_protocol.messages.tariff import Tariff

# Solvers overstep a bound by up to their feasibility tolerance.
TOLERANCE_MW = 1e-6

Money = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]


@dataclass(frozen=True)
class Reach:
    """Least and most import by a member's own line and slot, from `Network.import_limits`."""

    lowest: Floats
    highest: Floats
    columns: int | None = None
    """Of its `Feeder`; 0 if only lines join it to a bus, and None if nothing does."""

    def check_net(self, imports: Floats) -> None:
        require(imports.shape[1] == self.lowest.shape[1], "wrong number of slots")
        require_within(imports, self.lowest.sum(axis=0), self.highest.sum(axis=0))


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def require_within(imports: Floats, lowest: Floats, highest: Floats) -> None:
    inside = (imports >= lowest - TOLERANCE_MW) & (imports <= highest + TOLERANCE_MW)
    require(inside.all(), "a quantity is out of range")


def require_rising(table: Floats) -> None:
    require((np.diff(table, axis=0) >= 0).all(), "rows must not fall")


class Quantities(Message):
    kind: Literal["quantities"] = "quantities"
    imports: Table


class Choices(Message):
    """For each option of a `Bid`, how many of its payments, from the lowest, are declined."""

    kind: Literal["choices"] = "choices"
    declined: Annotated[list[Annotated[int, Field(ge=0, le=MAX_ROWS)]], Field(max_length=MAX_ROWS)]


class Status(Message):
    kind: Literal["status"] = "status"
    code: Literal["ok", "unable", "refused"]


class Quotation(Message):
    """The most that the member would pay for the standing agreement; negative if it must be paid.

    None is no limit: the member has no schedule without its neighbours.
    """

    kind: Literal["quotation"] = "quotation"
    amount: Money | None


class Switching(Message):
    """Whether the member has any on/off state to choose. The speed of its answers shows as much."""

    SINCE = 2
    kind: Literal["switching"] = "switching"
    code: Literal["nothing", "something"]


LineReply = Quantities | Choices | Quotation | Status | Switching


class Question(Message):
    """A request. By default any `Status` answers it."""

    def check(self, reach: Reach) -> None:
        """Raise ValueError unless the request fits the member's lines."""

    def check_reply(self, reply: Message) -> None:
        """Raise ValueError unless `reply` answers this request."""
        require(isinstance(reply, Status), "wrong kind of reply")


def _has_content(reply: Message, kind: type[Message]) -> bool:
    if isinstance(reply, Status) and reply.code == "unable":
        return False
    require(isinstance(reply, kind), "wrong kind of reply")
    return True


class Begin(Question):
    """Forget any earlier negotiation. The standing agreement is now to exchange nothing."""

    kind: Literal["begin"] = "begin"


class Inquiry(Question):
    """Have you anything to switch?"""

    SINCE = 2
    kind: Literal["inquiry"] = "inquiry"

    def check_reply(self, reply: Message) -> None:
        _has_content(reply, Switching)


class Tiers(Message):
    """A `Tariff` on the wire."""

    edges: Table
    prices: Table

    @model_validator(mode="after")
    def _rise(self) -> Self:
        tiers, slots = self.prices.shape
        require(tiers and self.edges.shape == (tiers + 1, slots), "one more edge than prices")
        require_rising(self.edges)
        require_rising(self.prices)
        return self

    @classmethod
    def of(cls, tariff: Tariff) -> Self:
        return cls(edges=tariff.edges, prices=capped(tariff.prices))

    @property
    def tariff(self) -> Tariff:
        return Tariff(self.edges, self.prices)


Probe = Literal["held", "relaxed", "relaxed_generators"]
"""Ways to answer that leave the present states as they are."""
Search = Literal["free", "near", "generators"]
"""Ways to answer that choose new states."""


class Offer(Question):
    """Answer with the cheapest import under each tariff: one for all lines, or one per line."""

    kind: Literal["offer"] = "offer"
    states: Probe | Search
    tariffs: Annotated[list[Tiers], Field(min_length=1, max_length=MAX_ROWS)]

    def check(self, reach: Reach) -> None:
        require(len(self.tariffs) in (1, len(reach.lowest)), "wrong number of tariffs")
        slots = {each.edges.shape[1] for each in self.tariffs}
        require(slots == {reach.lowest.shape[1]}, "wrong number of slots")
        reach.check_net(np.sum([each.edges[[0, -1]] for each in self.tariffs], axis=0))

    def check_reply(self, reply: Message) -> None:
        if _has_content(reply, Quantities):
            assert isinstance(reply, Quantities)
            lowest, highest = np.stack([each.edges[[0, -1]] for each in self.tariffs], axis=1)
            require(reply.imports.shape == lowest.shape, "wrong shape")
            require_within(reply.imports, lowest, highest)


class SmoothOffer(Question):
    """Answer with the cheapest net import between the two `limits`, at a price that rises smoothly.

    `terms` has three rows: a target, the price there, and its rise for each MW beyond.
    """

    SINCE = 2
    kind: Literal["smooth_offer"] = "smooth_offer"
    states: Probe
    terms: Table
    limits: Table

    def check(self, reach: Reach) -> None:
        require(len(self.terms) == 3 and self.limits.shape == self.terms[:2].shape, "wrong shape")
        require((self.terms[2] > 0).all(), "the price must rise")
        require_rising(self.limits)
        reach.check_net(self.limits)

    def check_reply(self, reply: Message) -> None:
        if _has_content(reply, Quantities):
            assert isinstance(reply, Quantities)
            require(reply.imports.shape == self.terms[:1].shape, "wrong shape")
            require_within(reply.imports, *self.limits)

    def price_at(self, imports: Floats) -> Floats:
        target, price, slope = self.terms
        return np.asarray(price + slope * (imports - target))


class Survey(Question):
    """Answer with the cheapest net import at each row of flat prices, between the two `limits`."""

    kind: Literal["survey"] = "survey"
    states: Probe
    prices: Table
    limits: Table

    def check(self, reach: Reach) -> None:
        require(len(self.limits) == 2, "two rows of limits")
        require(len(self.prices) and self.prices.shape[1] == self.limits.shape[1], "wrong shape")
        require_rising(self.limits)
        reach.check_net(self.limits)

    def check_reply(self, reply: Message) -> None:
        if _has_content(reply, Quantities):
            assert isinstance(reply, Quantities)
            require(reply.imports.shape == self.prices.shape, "wrong shape")
            require_within(reply.imports, *self.limits)


class Bid(Question):
    """Would you swap the standing agreement for one of these net imports, if paid so much?

    `imports` has a row per option. `payments` has a column per option, rising down the rows.
    """

    kind: Literal["bid"] = "bid"
    imports: Table
    payments: Table

    def check(self, reach: Reach) -> None:
        require(len(self.imports) and self.payments.shape[1] == len(self.imports), "wrong shape")
        require_rising(self.payments)
        reach.check_net(self.imports)

    def check_reply(self, reply: Message) -> None:
        if _has_content(reply, Choices):
            assert isinstance(reply, Choices)
            require(len(reply.declined) == len(self.imports), "wrong shape")
            require(max(reply.declined) <= len(self.payments), "a count is out of range")


class Adopt(Question):
    """Make this net import the standing agreement, with the best states known for it."""

    kind: Literal["adopt"] = "adopt"
    imports: Table

    def check(self, reach: Reach) -> None:
        require(len(self.imports) == 1, "one row of imports")
        reach.check_net(self.imports)


class Quote(Question):
    """Name one price for the whole standing agreement, against having none."""

    kind: Literal["quote"] = "quote"

    def check_reply(self, reply: Message) -> None:
        _has_content(reply, Quotation)


class Close(Question):
    """Dispatch at exactly these imports, a row per own line, and say whether that works."""

    kind: Literal["close"] = "close"
    imports: Table
    prices: Table
    payment: Money | None = None
    """What the member expects to pay in all. It may answer `refused` if that makes a loss."""

    def check(self, reach: Reach) -> None:
        require(len(self.imports) == len(self.prices) == len(reach.lowest), "one row per line")
        if len(self.imports):
            require(self.imports.shape == self.prices.shape == reach.lowest.shape, "wrong shape")
            require_within(self.imports, reach.lowest, reach.highest)


LineRequest = Begin | Inquiry | Offer | SmoothOffer | Survey | Bid | Adopt | Quote | Close
