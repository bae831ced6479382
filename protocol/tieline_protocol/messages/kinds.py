"""Every request and every reply, told apart by its `kind`."""

from typing import Annotated

from pydantic import Field

from tieline_protocol.messages.bargaining import LineReply, LineRequest
from tieline_protocol.messages.sharing import BusRequest, Introduction, Tally

Request = Annotated[LineRequest | BusRequest, Field(discriminator="kind")]
Reply = Annotated[LineReply | Introduction | Tally, Field(discriminator="kind")]
