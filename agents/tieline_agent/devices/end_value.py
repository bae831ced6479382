"""What energy is worth when a rolling horizon ends. It stands in for `final_energy`."""

from typing import NamedTuple

import numpy as np
from pyomo.core import Var

from tieline_agent.devices.editing import Edit
from tieline_agent.devices.parts import Block, Cost, Relation, constraint
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline

# A target is worth a little more than the dearest energy, so that it is met whenever it can be.
ABOVE_DEAREST = 1.005


class EndValue(NamedTuple):
    """Bands of energy from empty, in MWh, and what a MWh in each is worth. That never rises."""

    widths: Floats
    prices: Floats

    @classmethod
    def of(cls, capacity: float, target: float, usual: float, needed: float) -> "EndValue":
        """Up to a `target` that the owner has set, energy is worth what is `needed` to get it."""
        needed *= ABOVE_DEAREST
        return cls(np.array([target, capacity - target]), np.array([max(needed, usual), usual]))

    def worth(self, energy: float) -> float:
        below = np.cumsum(self.widths) - self.widths
        return float(np.clip(energy - below, 0.0, self.widths) @ self.prices)


def add_end_value(block: Block, value: EndValue, initial: float, timeline: Timeline) -> Cost:
    """The cost is what `energy` has lost in worth since the start. It falls after the horizon."""
    last = timeline.steps - 1
    bands = [(0, last, band) for band in range(len(value.widths))]
    block.left = Var(bands, bounds=lambda _, *at: (0, value.widths.item(at[2])))

    @constraint(block, [(0, last)])
    def end_energy_is_valued(b: Block, scenario: int, step: int) -> Relation:
        return sum(b.left.values()) <= b.energy[scenario, step]

    lost = value.worth(initial) - sum(value.prices.item(at[2]) * block.left[at] for at in bands)
    return Cost(lost, lost, lost, lost)


def update_end_value(edit: Edit, value: EndValue, initial: float) -> None:
    edit.bound("left", None, value.widths)
    edit.price_after("left", -value.prices, value.worth(initial))
