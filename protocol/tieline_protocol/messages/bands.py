"""Word a run of smooth offers as tiers, which a warm linear program can answer.

A member's marginal value seldom changes from one round to the next. So the bands are narrowest
where its last value meets the new offer, and narrow further as that guess comes true. The answers
then tend to those of the quadratic program. An agent does this for itself, and the coordinator
does it for one that speaks version 1.
"""

import numpy as np

from tieline_protocol.arrays import Floats
from tieline_protocol.messages.bargaining import SmoothOffer
from tieline_protocol.messages.fields import capped
from tieline_protocol.messages.tariff import Tariff

# Bands widen by this ratio, so many times on either side of the guess.
RATIO, COUNT = 2.5, 6
# The narrowest band first spans this share of the price, and later this share of the last miss.
OPENING_SHARE, MISS_SHARE = 0.015, 0.1
# It narrows by at most this factor a round, and to no less than this share of its first width.
NARROWING, NARROWEST = 3.0, 1e-4

_REACH = RATIO ** np.arange(COUNT + 1.0)[:, None]
_EDGES = np.concatenate([-_REACH[::-1], [[0.0]], _REACH])


class Bands:
    def __init__(self, first: SmoothOffer) -> None:
        _, self._value, slope = first.terms
        size = (np.abs(self._value) + np.abs(self._value).mean()) / 2
        span = np.ptp(first.limits, axis=0)
        self._width = np.minimum(OPENING_SHARE * size, span * slope) / slope
        self._width = np.where(self._width > 0, self._width, 1e-3 * span)
        self._narrowest = NARROWEST * self._width

    def tariff(self, offer: SmoothOffer) -> Tariff:
        edges = self._guess(offer) + self._width * _EDGES
        prices = capped(offer.price_at((edges[1:] + edges[:-1]) / 2))
        edges[[0, -1]] = offer.limits
        return Tariff(np.clip(edges, *offer.limits), prices)

    def learn(self, offer: SmoothOffer, imports: Floats) -> None:
        miss = np.abs(imports - self._guess(offer))
        wanted = MISS_SHARE * np.maximum(miss, 0.3 * np.sqrt(np.mean(miss**2)))
        self._width = np.maximum(wanted, np.maximum(self._width / NARROWING, self._narrowest))
        self._value = offer.price_at(imports)

    def _guess(self, offer: SmoothOffer) -> Floats:
        target, price, slope = offer.terms
        with np.errstate(over="ignore"):  # a tiny slope puts the guess at a limit
            return np.asarray(np.clip(target + (self._value - price) / slope, *offer.limits))
