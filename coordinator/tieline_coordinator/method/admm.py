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
from tieline_protocol.messages.bargaining import Offer, Probe, SmoothOffer, Tiers
from tieline_protocol.messages.fields import capped
from tieline_protocol.messages.kinds import Request


def converge(market: Market, states: Probe, start: Point, effort: tuning.Effort) -> Dialogue[Point]:
    rounds, bands = LineRounds(market, start), dict[str, Bands]()
    for count in range(1, effort.rounds + 1):
        doubt, worth = rounds.take((yield from _offer(market, states, rounds.terms(), bands)))
        market.book.progress.imbalance_mw = rounds.imbalance
        if doubt <= effort.tolerance_at(count) * worth:
            break
        if market.book.progress.is_past(effort.time_share):
            break
    return rounds.point


class LineRounds:
    """The coordinator's half of each round, for the net imports over tie lines."""

    def __init__(self, market: Market, start: Point) -> None:
        self._market, self.point, self._target = market, start, market.imports(start.flows)
        self._slopes = _Slopes(market, _Place(self._target, start.prices))
        self._count, self.imbalance = 0, 0.0

    def terms(self) -> Floats:
        """A target, the price there and its slope, each by member and slot."""
        return capped(np.stack([self._target, self.point.prices, self._slopes.now]))

    def take(self, wanted: Floats) -> tuple[float, float]:
        """Returns what is still in doubt, and the value traded."""
        market, slopes, target = self._market, self._slopes, self._target
        slope, prices = slopes.now, self.point.prices
        ahead = target + tuning.OVER_RELAXATION * (wanted - target)
        flows = nearest(market, self.point.flows, ahead, prices, slope)
        moved = market.imports(flows)
        prices = np.clip(prices + slope * (ahead - moved), *market.price_range)
        # What the imbalance and the members' disagreement with the prices could still be worth.
        size, volume = slopes.price_size, np.abs(moved) + slopes.volume
        doubt = size * np.abs(wanted - moved) + slope * np.abs(moved - target) * volume
        slopes.balance(wanted - moved, moved - target)
        self.point, self._target, self._count = Point(flows, prices), moved, self._count + 1
        self.imbalance = float(np.abs(wanted - target).max())
        if self._count % tuning.SLOPE_ROUNDS == 0:
            slopes.adapt(_Place(moved, prices))
        hours = market.book.timeline.weighed.exchange_hours
        return float(doubt.sum(axis=0) @ hours), float((size * volume).sum(axis=0) @ hours)


def boosted(boost: Floats, mismatch: Floats, drift: Floats, volume: Floats | float) -> Floats:
    """Speed up a slot in which only the prices move, or only the quantities."""
    is_live = np.maximum(mismatch, drift) > tuning.STILL_SHARE * volume
    is_stuck = is_live & (mismatch > tuning.RESIDUAL_RATIO * drift)
    is_sliding = is_live & (drift > tuning.RESIDUAL_RATIO * mismatch)
    boost = np.select([is_stuck, is_sliding], [boost * 2, boost / 2], boost**tuning.BOOST_KEPT)
    return np.asarray(np.clip(boost, *tuning.BOOST_RANGE))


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
        mismatch, drift = (np.abs(each).max(axis=0) for each in (mismatch, drift))
        self._boost = boosted(self._boost, mismatch, drift, self.volume)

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
    return np.concatenate(list(answers.values()))
