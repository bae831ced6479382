"""What a device's rules may know of the site around it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from tieline_agent.devices.schedule import RULES
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class Setting:
    """Arrays are by step, and powers in MW."""

    timeline: Timeline
    """As this member sees it."""
    value_of_lost_load: float
    refill_price: float
    """What energy costs that must be put back after an outage's window."""
    is_tight: Flags
    """Whether the site can want more than its utility link carries, or its share of a limit."""
    is_tight_after_outage: Flags
    """The same, without the devices that can wait."""
    most_taken: Floats
    """The most that the site and its lines can take from the utility."""
    most_given: Floats
    """The most that they can send to it."""
    top_up: Mapping[str, Floats]
    """By store: what the site can surely spare to bring it back to its reserve."""
    solar_stores: frozenset[str]
    """The stores that share the site's renewables as their only source."""
    home_stores: frozenset[str]
    """The stores that share the site's loads as their only use."""
    least_loss: float = math.inf
    """The load that no schedule can serve on the day without an outage, weighed by its value."""
    rules: int = RULES
    feeder: Feeder | None = None
    has_lines: bool = True
    end_price: float = 0.0
    """What a MWh can be counted on to save after a rolling horizon's end."""

    def may_go_without(self, scenario: int, step: int) -> bool:
        """Whether load outside a tier may be shed in this slot."""
        if scenario == 0:
            return bool(self.is_tight[step]) and self.least_loss > 0
        return self.timeline.is_islanded(scenario, step) or bool(self.is_tight_after_outage[step])
