"""The sharing form of ADMM: each member keeps its own target, and the sums move the prices."""

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.admm import LineRounds, boosted
from tieline_coordinator.method.bus.crowd import Crowd
from tieline_coordinator.method.bus.district import District, Stand
from tieline_coordinator.method.dialogue import Dialogue
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.bargaining import Probe
from tieline_protocol.messages.fields import capped
from tieline_protocol.messages.sharing import NO_TABLE, BusOffer


def converge(
    district: District, states: Probe, start: Stand, effort: tuning.Effort
) -> Dialogue[Stand]:
    book, market = district.book, district.market
    buses = [
        _BusRounds(crowd, prices, book.price_scale)
        for crowd, prices in zip(district.crowds, start.prices, strict=True)
    ]
    lines = LineRounds(market, start.lines) if market and start.lines else None
    for count in range(1, effort.rounds + 1):
        own = district.line_tables(lines.terms() if lines else None)
        heard = yield from district.poll([each.offer(states) for each in buses], own)
        doubts = [each.take(sums.rows) for each, sums in zip(buses, heard.sums, strict=True)]
        doubt, worth = np.sum(doubts, axis=0)
        if lines:
            more = lines.take(heard.lines)
            doubt, worth = doubt + more[0] / tuning.LINE_LENIENCE, worth + more[1]
        on_lines = lines.imbalance if lines else 0.0
        book.progress.imbalance_mw = max(on_lines, *(each.imbalance for each in buses))
        strictness = 1 if all(each.fits for each in buses) else tuning.STRICTER_OVER_LIMIT
        if count > 1 and strictness * doubt <= effort.tolerance_at(count) * worth:
            break
        if book.progress.is_past(effort.time_share):
            break
    return Stand(
        [each.prices for each in buses], [e.sums for e in buses], lines.point if lines else None
    )


def rise_of(prices: Floats, scale: float) -> Floats:
    """How far each price rises over a member's span."""
    return np.asarray(np.abs(prices) + scale / 2)


class _BusRounds:
    def __init__(self, crowd: Crowd, prices: Floats, scale: float) -> None:
        self._crowd, self._scale, self.prices = crowd, scale, prices
        # A few watts over a limit would be shed, so the bargaining aims just inside it.
        self._bounds = crowd.bounds * (1 - tuning.LIMIT_MARGIN)
        self._target = self._shift = self.sums = np.zeros_like(prices)
        self._boost = np.ones_like(prices)
        self._size = self._rise = rise_of(crowd.energy_prices(prices), scale)
        self._count, self.imbalance, self.fits = 0, 0.0, False

    def offer(self, states: Probe) -> BusOffer:
        if self._count % tuning.SLOPE_ROUNDS == 0:
            self._size = rise_of(self._crowd.energy_prices(self.prices), self._scale)
        self._rise = self._size * self._boost
        terms = capped(np.stack([self.prices, self._rise, self._shift]))
        return BusOffer(states=states, relaxation=self._relaxation, terms=terms, line=NO_TABLE)

    def take(self, rows: Floats) -> tuple[float, float]:
        """Returns what is still in doubt, and the value that it is a part of."""
        (self.sums, apart, spans), last = rows, self._target
        self._count += 1
        ahead = last + self._relaxation * (self.sums - last)
        self._target = np.clip(ahead + self.prices * spans / self._rise, *self._bounds)
        self._shift = (ahead - self._target) / spans
        prices = self.prices + self._rise * self._shift
        is_slack = (self._target > self._bounds[0]) & (self._target < self._bounds[1])
        self.prices = np.where(
            is_slack, 0.0, np.clip(prices, *tuning.FAR_RUNGS[[0, -1]] * self._scale)
        )
        mismatch = np.abs(self.sums - self._target) * ~is_slack
        drift = np.maximum(apart - mismatch, 0.0) if self._count > 1 else mismatch
        self._boost = np.minimum(boosted(self._boost, mismatch, drift, spans / 2), tuning.BUS_BOOST)
        over = np.abs(self.sums - np.clip(self.sums, *self._crowd.bounds))
        self.imbalance = float(over.max(initial=0))
        self.fits = not (over[self._crowd.is_metered] > tuning.PINNED_MW).any()
        weights = self._size * self._crowd.hours
        doubt = mismatch + drift * self._boost
        return float(doubt @ weights), float(spans @ weights)

    @property
    def _relaxation(self) -> float:
        """The first targets are the members' own, so their sum is not known until the second."""
        return min(float(self._count), 1.0) if self._count < 2 else tuning.OVER_RELAXATION
