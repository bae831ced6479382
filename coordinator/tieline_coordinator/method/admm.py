"""Move quantities and prices until every member takes the import that it is sent.

It is ADMM in Douglas–Rachford form. Each member answers a price that rises smoothly about a target,
and the next targets are the balanced imports nearest to the answers.
"""

from typing import NamedTuple

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.dialogue import Dialogue, quantities
from tieline_coordinator.method.market import Market, Point
from tieline_coordinator.method.projection import nearest
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.bands import Bands
from tieline_protocol.messages.bargaining import Offer, Probe, Request, SmoothOffer, Tiers
from tieline_protocol.messages.fields import capped


def converge(market: Market, states: Probe, start: Point, effort: tuning.Effort) -> Dialogue[Point]:
    point, target = start, market.imports(start.flows)
    slopes, bands = _Slopes(market, _Place(target, start.prices)), dict[str, Bands]()
    for count in range(1, effort.rounds + 1):
        slope, prices = slopes.now, point.prices
        wanted = yield from _offer(market, states, capped(np.stack([target, prices, slope])), bands)
        ahead = target + tuning.OVER_RELAXATION * (wanted - target)
        flows = nearest(market, point.flows, ahead, prices, slope)
        moved = market.imports(flows)
        prices = np.clip(prices + slope * (ahead - moved), *market.price_range)
        # What the imbalance and the members' disagreement with the prices could still be worth.
        size, volume = slopes.price_size, np.abs(moved) + slopes.volume
        doubt = size * np.abs(wanted - moved) + slope * np.abs(moved - target) * volume
        slopes.balance(wanted - moved, moved - target)
        point, target = Point(flows, prices), moved
        tolerance = max(effort.tolerance, effort.rough[1] * (count >= effort.rough[0]))
        if slopes.mean(doubt) <= tolerance * slopes.mean(size * volume):
            break
        if market.book.progress.is_past(effort.time_share):
            break
        if count % tuning.SLOPE_ROUNDS == 0:
            slopes.adapt(_Place(target, prices))
    return point


class _Place(NamedTuple):
    imports: Floats
    prices: Floats


class _Slopes:
    """How fast each price rises: by its own size, over a span of power that the answers set.

    Prices range from a fuel cost to the value of lost load, so each slot has its own size. The span
    is chosen so that prices and quantities travel alike, as in PDLP's primal weight.
    """

    def __init__(self, market: Market, start: _Place) -> None:
        self._market, self._last = market, start
        hours = market.book.timeline.weighed.exchange_hours
        self._weights = hours / hours.sum()
        self._measure(start)
        self._span = self.volume / tuning.OPENING_STIFFNESS
        self._boost = np.ones(len(hours))

    @property
    def now(self) -> Floats:
        return self.price_size * self._boost / self._span

    def mean(self, values: Floats) -> float:
        return float(values.mean(axis=0) @ self._weights)

    def balance(self, mismatch: Floats, drift: Floats) -> None:
        """Speed up a slot in which only the prices move, or only the quantities."""
        mismatch, drift = (np.abs(each).max(axis=0) for each in (mismatch, drift))
        is_live = np.maximum(mismatch, drift) > tuning.STILL_SHARE * self.volume
        is_stuck = is_live & (mismatch > tuning.RESIDUAL_RATIO * drift)
        is_sliding = is_live & (drift > tuning.RESIDUAL_RATIO * mismatch)
        boost = np.select(
            [is_stuck, is_sliding],
            [self._boost * 2, self._boost / 2],
            self._boost**tuning.BOOST_KEPT,
        )
        self._boost = np.clip(boost, *tuning.BOOST_RANGE)

    def adapt(self, place: _Place) -> None:
        size = self.price_size * self._boost
        moved = self.mean((place.imports - self._last.imports) ** 2 * size)
        repriced = self.mean((place.prices - self._last.prices) ** 2 / size)
        change = (moved / repriced) ** 0.5 / self._span if repriced else np.inf
        self._span *= float(np.clip(change, 1 / 16, 16)) ** 0.5
        self._measure(place)
        least, most = tuning.STIFFNESS_RANGE
        self._span = min(max(self._span, self.volume / most), self.volume / least)
        self._last = place

    def _measure(self, place: _Place) -> None:
        market = self._market
        self.volume: float = max(
            self.mean(place.imports**2) ** 0.5, tuning.LEAST_VOLUME * market.power
        )
        size = np.abs(place.prices).mean(axis=0) + market.book.price_scale / 2
        self.price_size: Floats = np.zeros_like(place.prices) + size


def _offer(
    market: Market, states: Probe, terms: Floats, bands: dict[str, Bands]
) -> Dialogue[Floats]:
    """`bands` words the offers as tiers for the members that speak version 1."""
    limits = np.stack([market.least, market.most])
    offers = {
        name: SmoothOffer(states=states, terms=terms[:, row], limits=limits[:, row])
        for row, name in enumerate(market.names)
    }
    requests = dict[str, Request](offers)
    for name in market.book.older.intersection(offers):
        tariff = bands.setdefault(name, Bands(offers[name])).tariff(offers[name])
        requests[name] = Offer(states=states, tariffs=[Tiers.of(tariff)])
    answers = yield from quantities(requests)
    for name, own in bands.items():
        own.learn(offers[name], answers[name][0])
    wanted = np.concatenate(list(answers.values()))
    market.book.progress.imbalance_mw = float(np.abs(wanted - terms[0]).max())
    return wanted
