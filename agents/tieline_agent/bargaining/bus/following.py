"""A member's half of the sharing form of ADMM: it keeps its own target, and sets its own span.

The span is the power over which its price rises by the offer's step. A site that cannot move takes
a narrow one, and so leaves what must be shared out to those that can.
"""

import numpy as np

from tieline_agent.solver import tuning
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.fixed_point import QUANTUM, on_grid
from tieline_protocol.messages.sharing import BusOffer


class Follower:
    """Arrays have the columns of the member's `Feeder`."""

    def __init__(self, channels: list[slice], hours: Floats, size: float) -> None:
        """`size` is a typical power of the site."""
        self._channels = [each for each in channels if each.stop > each.start]
        self._hours, self._size = hours, size
        self.span: Floats = self._exact(np.full(len(hours), tuning.OPENING_SPAN * size))
        self._target = self._answer = np.zeros(len(hours))
        self._terms = np.zeros((3, len(hours)))
        self._mark: tuple[Floats, Floats] | None = None
        self._count = 0

    def terms(self, offer: BusOffer, place: Floats) -> Floats:
        """This member's target, price and slope. `place` is its last answer."""
        price, rise, shift = offer.terms
        if offer.relaxation:
            ahead = self._target + offer.relaxation * (place - self._target)
            self._target = ahead - self.span * shift
        else:
            self._target, self._mark, self._count = place, None, 0
        if self._count % tuning.SPAN_ROUNDS == 0 and self._count:
            self._adapt(place, rise)
        self._count += 1
        self._terms = np.stack([self._target, price, rise / self.span])
        return self._terms

    def rows(self, answer: Floats) -> Floats:
        return np.stack([answer, np.abs(answer - self._target), self.span])

    def _adapt(self, answer: Floats, rise: Floats) -> None:
        """Towards the span at which quantities and marginal values travel alike."""
        target, price, slope = self._terms
        value = price + slope * (answer - target)
        if self._mark is not None:
            moved, repriced = (
                (answer - self._mark[0]) ** 2 * rise,
                (value - self._mark[1]) ** 2 / rise,
            )
            with np.errstate(divide="ignore", invalid="ignore"):
                wanted = np.sqrt(self._blended(moved) / self._blended(repriced))
            change = np.nan_to_num(wanted / self.span, nan=1.0)
            span = self.span * np.clip(change, 1 / tuning.SPAN_STEP, tuning.SPAN_STEP) ** 0.5
            self.span = self._exact(np.clip(span, *np.multiply(tuning.SPAN_RANGE, self._size)))
        self._mark = answer, value

    def _blended(self, values: Floats) -> Floats:
        """One column says little in a few rounds, so each gets a part of its channel's mean."""
        values = values.copy()
        for part in self._channels:
            values[part] += tuning.SPAN_BLEND * np.average(values[part], weights=self._hours[part])
        return values

    @staticmethod
    def _exact(span: Floats) -> Floats:
        return np.maximum(on_grid(span), QUANTUM)
