"""What is fixed about a member of a district: its columns, and how far each can go."""

from functools import cached_property

import numpy as np

from tieline_agent.bargaining.disclosure import import_range
from tieline_agent.site.channels import Channels
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.network import Network


class Seat:
    """Arrays have the columns of the `channels`, unless they say otherwise."""

    def __init__(self, site: Microgrid, channels: Channels, network: Network) -> None:
        self.site, self.channels, self.network = site, channels, network
        self.feeder, self.timeline = channels.setting.feeder, channels.setting.timeline
        self.line, self.shared = channels.line, channels.shared
        self.hours = channels.hours(self.timeline)
        self.is_metered = np.array([name == "metered" for name, _ in channels.columns], dtype=bool)

    @cached_property
    def reach(self) -> Floats:
        """The least and the most, within the owner's limits on disclosure."""
        reach = np.zeros((2, len(self.hours)))
        if self.line.stop:
            reach[:, self.line] = np.sum(self.network.import_limits(self.site.name), axis=1)
        if feeder := self.feeder:
            reach[:, self.shared] = np.outer([-1, 1], feeder.capacity[feeder.steps])
            if grid := self.site.grid:
                link = np.stack([-grid.most_export, grid.most_import])
                reach[:, self.is_metered] += link[:, feeder.steps[feeder.metered]]
        return np.where(self.is_metered, reach, np.clip(reach, *import_range(self.site.disclosure)))

    @cached_property
    def alone(self) -> Floats:
        """The limits of a member that trades nothing."""
        limits = np.zeros_like(self.reach)
        if self.feeder:
            limits[:, self.shared] = self.feeder.bounds_of([self.site.name])
        return limits

    @cached_property
    def size(self) -> float:
        """A typical power of the site, as far as its bus can carry it."""
        devices = [each for each in self.site.devices.values() if each is not self.site.grid]
        powers = [
            each.most_draw(self.timeline) + each.most_supply(self.timeline) for each in devices
        ]
        capacity = float(self.feeder.capacity.max()) if self.feeder else 0.0
        size = float(np.mean(self.site.load + sum(powers) / 2))
        return min(size, capacity or size) or capacity or 1.0

    def joined(self, line: Floats, shared: Floats) -> Floats:
        """Rows for the tie lines and for the bus, side by side. `line` has none without lines."""
        return np.hstack([line, shared]) if self.line.stop else shared
