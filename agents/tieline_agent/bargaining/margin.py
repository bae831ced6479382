"""What a site with a step takes off its quotation, to cover what its rounding hides.

A quotation that followed the true gain, however coarsely, could be moved across one of its jumps
by small changes of the imports, and so give a cost to any precision. So it follows the gain of the
rounded site, and the true gain only says whether the margin is wide enough.
"""

from dataclasses import dataclass

# A rounded price or load is at most half a step out.
OPENING_GRAINS = 0.5


@dataclass
class Margin:
    """It never narrows, in grains or in money, so no search can go back over a point it crossed."""

    grains: float = OPENING_GRAINS
    least: float = 0.0

    def covering(self, overstated: float, grain: float) -> float:
        """The margin for an agreement whose rounded gain is `overstated` by so much."""
        grain = max(grain, 1e-100)  # doubling must get somewhere
        while max(self.grains * grain, self.least) < overstated:
            self.grains *= 2
            self.least = max(self.least, self.grains * grain)
        return max(self.grains * grain, self.least)
