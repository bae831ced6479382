"""One group whose answers are summed: the members of a bus, or a member on none."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.fixed_point import to_amounts
from tieline_protocol.messages.kinds import Reply, Request
from tieline_protocol.messages.sharing import LEAST_CROWD, NO_HISTORY, AnyPoll, Tally, Totals


class Sums(NamedTuple):
    rows: Floats
    totals: Totals


class Crowd:
    """Arrays have the columns of the `feeder`."""

    def __init__(self, members: Collection[str], feeder: Feeder | None, timeline: Timeline) -> None:
        self.members, self.feeder = list(members), feeder
        self.is_masked = bool(
            feeder and feeder.bus.masked and len(feeder.bus.members) >= LEAST_CROWD
        )
        self.bounds = feeder.bounds_of(members) if feeder else np.zeros((2, 0))
        self.hours = timeline.weighed.slot_hours[feeder.places] if feeder else np.zeros(0)
        self.is_metered = np.arange(len(self.hours)) >= len(timeline.exchange_slots)
        self.history = NO_HISTORY
        self._witnesses: dict[str, bytes | None] = {}

    def energy_prices(self, prices: Floats) -> Floats:
        return self.feeder.energy_prices(prices) if self.feeder else prices

    def address(self, poll: AnyPoll, own: Mapping[str, Mapping[str, object]]) -> dict[str, Request]:
        """The poll for each member, with the fields that are its `own`."""
        self.history = poll.after(self.history)
        before = [self.members[-1], *self.members]
        return {
            name: poll.model_copy(
                update={"witness": self._witnesses.get(last), **own.get(name, {})}
            )
            for name, last in zip(self.members, before, strict=False)
        }

    def note_witnesses(self, replies: Mapping[str, Reply]) -> None:
        for name in self.members:
            if isinstance(reply := replies.get(name), Tally):
                self._witnesses[name] = reply.witness

    def add_up(self, tallies: Mapping[str, Tally]) -> Sums:
        own = [tallies[name] for name in self.members]
        rows = to_amounts(np.sum([each.rows for each in own], axis=0, dtype=np.uint64))
        totals = to_amounts(np.sum([each.totals for each in own], axis=0, dtype=np.uint64))
        return Sums(rows, Totals(*totals[0].tolist()))
