"""The imports that a tariff prices, as one row: from the lines, from the bus, and at the meter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tieline_agent.devices.setting import Setting
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.timeline import Slot, Timeline


@dataclass(frozen=True)
class Channels:
    """A member on no bus has only the first. The rest are the columns of its `Feeder`."""

    setting: Setting

    @cached_property
    def variables(self) -> dict[str, list[Slot]]:
        """The name in the site's model of each channel's variable, with its slots."""
        timeline, feeder = self.setting.timeline, self.setting.feeder
        every = {
            "net_import": (timeline.exchange_slots, feeder is None or self.setting.has_lines),
            "bus_import": (timeline.exchange_slots, feeder is not None),
            "metered": (timeline.slots, feeder is not None and feeder.has_limit),
        }
        return {name: slots for name, (slots, is_there) in every.items() if is_there}

    @property
    def line(self) -> slice:
        return slice(0, len(self.variables.get("net_import", ())))

    @property
    def shared(self) -> slice:
        return slice(self.line.stop, len(self.columns))

    @cached_property
    def columns(self) -> list[tuple[str, Slot]]:
        return [(name, slot) for name, slots in self.variables.items() for slot in slots]

    @cached_property
    def periods(self) -> Ints:
        period_of = self.setting.timeline.period_of
        return np.array([period_of(step) for _, (_, step) in self.columns], dtype=np.int64)

    def hours(self, timeline: Timeline) -> Floats:
        """Each column's expected hours, as this timeline weighs them."""
        return np.asarray(timeline.slot_hours[self._places])

    def places_of(self, other: "Channels") -> Ints:
        """Where the columns of the same site with other outage windows stand among these."""
        place = {column: index for index, column in enumerate(self.columns)}
        slot_of = self.setting.timeline.slot_of
        found = [place[name, slot_of(*slot)] for name, slot in other.columns]
        return np.array(found, dtype=np.int64)

    @cached_property
    def _places(self) -> Ints:
        place = {slot: index for index, slot in enumerate(self.setting.timeline.slots)}
        return np.array([place[slot] for _, slot in self.columns], dtype=np.int64)
