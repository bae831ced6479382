"""What live parties add to a session: a call to each plan, and word of the agreement that stands.

Each plan is one run of the session. All of this is public.
"""

import hashlib
import struct
from typing import Annotated, Literal

from pydantic import Field

from tieline_protocol.messages.fields import MAX_ROWS, Member, Message, RunId
from tieline_protocol.messages.terms import Digest

# Real seconds between a decision and its taking effect, so that every member hears of it first.
NOTICE_SECONDS = 1.0

Instant = Annotated[float, Field(ge=0, le=1e10)]
"""Seconds since 1970, in UTC."""


class Call(Message):
    """A plan that the members are asked to agree."""

    run: RunId
    start: Instant
    """Of its horizon."""
    decide_by: Instant
    """No agreement is made after this."""
    firm_until: Instant
    """Until then, members may count on each other's parts of a shared limit."""
    timeline: Digest
    """From `digest.timeline_digest`."""

    def digest(self, cluster_digest: bytes) -> bytes:
        """What stands for the cluster in this plan's signatures, so that they cover its times."""
        times = struct.pack("<3d", self.start, self.decide_by, self.firm_until)
        return hashlib.sha256(cluster_digest + b"\0live" + times).digest()


class Agreement(Message):
    """The latest, whether or not the member is in it."""

    run: RunId
    holds_from: Instant
    absent: Annotated[list[Member], Field(max_length=MAX_ROWS)]
    """Who is not in it, of this member and its counterparts."""


class Bulletin(Message):
    """For a member that is in no plan under way. Any run that it does not name is over."""

    type: Literal["bulletin"] = "bulletin"
    now: Instant
    agreement: Agreement | None
    call: Call | None


class OtherMode(Message):
    """One party runs live, and the other does not."""

    type: Literal["other_mode"] = "other_mode"
    live: bool
    """Whether the coordinator is the one that does."""
