"""The `buses` section of the cluster file."""

from collections.abc import Collection, Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from tieline_protocol.cluster.lines import Capacity, check_spread
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import Power, Price
from tieline_protocol.errors import BadValueError

# Each member's key travels in one array, and each adds to one 64-bit sum.
MAX_MEMBERS_A_BUS = 500

Weight = Annotated[float, Field(ge=0, le=1e12, strict=True)]


class Bus(Section):
    name: Annotated[str, Field(min_length=1, max_length=64)]
    """What the results call it. No microgrid may have this name."""
    members: Annotated[tuple[str, ...], Field(min_length=2, max_length=MAX_MEMBERS_A_BUS)]
    """The microgrids that share it. Each may be on one bus."""
    capacity: Capacity
    """Most power that one member takes from the others or gives: an amount, or `{unit, values}`."""
    fee: Annotated[Price, Field(ge=0)] = 0.0
    """Paid to a third party on the energy that a member takes from the others."""
    import_limit: Capacity | None = None
    """Most that the members import from the utility together, net. Without it there is none."""
    export_limit: Capacity | None = None
    """Most that they export to it together, net. Without it there is none."""
    margin: Power = 0.0
    """What plans keep clear of each limit, as room for forecast errors. No limit falls below 0."""
    shares: dict[str, Weight] | None = None
    """A weight for each member: its part of the limits when it runs alone. Without it, equal."""
    masked: Annotated[bool, Field(strict=True)] = True
    """Whether three or more members mask their answers, so that only their sum can be read."""

    @model_validator(mode="after")
    def _margin_fits_limits(self) -> Self:
        limits = (*(self.import_limit or ()), *(self.export_limit or ()))
        if self.margin and not limits:
            fix = "Add `import_limit` or `export_limit`, or remove `margin`."
            raise BadValueError("there is no limit to keep clear of.", fix, ("margin",))
        if self.margin > max(limits, default=0.0):
            raise BadValueError("it is more than any limit.", "Lower it.", ("margin",))
        return self

    @model_validator(mode="after")
    def _shares_fit_members(self) -> Self:
        if self.shares is None:
            return self
        if self.import_limit is None and self.export_limit is None:
            fix = "Add `import_limit` or `export_limit`, or remove `shares`."
            raise BadValueError("there is no limit to share.", fix, ("shares",))
        if stranger := next((name for name in self.shares if name not in self.members), None):
            fix = "Add it to `members`, or remove its share."
            raise BadValueError(f"{stranger} is not on this bus.", fix, ("shares", stranger))
        if missing := [name for name in self.members if name not in self.shares]:
            fix = "Give every member a weight, which may be 0."
            raise BadValueError(f"there is no share for {', '.join(missing)}.", fix, ("shares",))
        if not any(self.shares.values()):
            raise BadValueError("all are 0.", "Give someone a weight above 0.", ("shares",))
        return self

    def share_of(self, member: str) -> float:
        if self.shares is None:
            return 1 / len(self.members)
        return self.shares[member] / sum(self.shares.values())


def check_buses(buses: Sequence[Bus], microgrids: Collection[str], steps: int) -> None:
    """Raises BadValueError unless the buses fit the rest of the cluster file."""
    taken = {name.casefold(): "a microgrid" for name in microgrids}
    seats: dict[str, str] = {}
    for index, bus in enumerate(buses):
        if owner := taken.get(bus.name.casefold()):
            cause = f"{owner} is also called {bus.name} (capitals make no difference)."
            raise BadValueError(cause, "Give the bus its own name.", ("buses", index, "name"))
        taken[bus.name.casefold()] = "another bus"
        for place, name in enumerate(bus.members):
            at = ("buses", index, "members", place)
            if name not in microgrids:
                fix = "Add it there, or correct the name."
                raise BadValueError(f"{name} is not in `microgrids`.", fix, at)
            if seats.get(name) == bus.name:
                raise BadValueError(f"{name} is listed twice.", "List it once.", at)
            if name in seats:
                fix = "Keep it on one bus. A tie line can join it to a member of the other."
                raise BadValueError(f"{name} is on the bus {seats[name]} already.", fix, at)
            seats[name] = bus.name
        for key in ("capacity", "import_limit", "export_limit"):
            check_spread(getattr(bus, key), steps, ("buses", index, key))
