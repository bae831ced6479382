"""Turn flows that nearly suit every member into flows that each can hold exactly."""

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.dialogue import Dialogue, quantities
from tieline_coordinator.method.market import Market, Point
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.bargaining import Offer, Tiers
from tieline_protocol.messages.fields import capped


def pin(market: Market, start: Point) -> Dialogue[Point]:
    pins = LinePins(market, start)
    for attempt in range(tuning.PIN_ROUNDS):
        target, price, rise = pins.terms(0.3 * 4 ** min(attempt, 7))
        edges = np.stack([market.least, target, market.most])
        prices = capped(price + np.stack([-rise, rise]))
        answers = yield from quantities(
            {
                name: Offer(
                    states="held", tariffs=[Tiers(edges=edges[:, at], prices=prices[:, at])]
                )
                for at, name in enumerate(market.names)
            }
        )
        change = pins.take(np.concatenate(list(answers.values())))
        market.book.progress.imbalance_mw = change
        if change <= tuning.PINNED_MW:
            break
    return pins.point


class LinePins:
    """Leaving a target costs ever more, and the target moves only for those that still do."""

    def __init__(self, market: Market, start: Point) -> None:
        self._market, self.point = market, Point(market.without_noise(start.flows), start.prices)
        self._firmness = np.ones_like(start.prices)

    def terms(self, charge: float) -> Floats:
        """A target, the price there and `charge` times its size, each by member and slot."""
        market, prices = self._market, self.point.prices
        target = np.clip(market.imports(self.point.flows), market.least, market.most)
        rise = charge * market.price_size(prices)
        return capped(np.stack([target, prices, rise]))

    def take(self, answers: Floats) -> float:
        """Returns the furthest that a member has left its target."""
        market, flows = self._market, self.point.flows.copy()
        change = answers - market.imports(flows)
        if (refused := np.abs(change) > tuning.PINNED_MW).any():
            # One that gave way before may have done so only because that was still cheap.
            self._firmness = np.where(refused, 1e8, np.minimum(self._firmness, 1e4))
            slots = np.flatnonzero(refused.any(axis=0))
            flows[:, slots] = _shift(
                market.at(slots), *(each[:, slots] for each in (flows, change, self._firmness))
            )
            self.point = Point(flows, self.point.prices)
        return float(np.abs(change).max())


def _shift(market: Market, flows: Floats, change: Floats, firmness: Floats) -> Floats:
    """Least squares: change the firm members' imports as they ask, and the others' little."""
    is_free = np.ones_like(flows)
    for _ in range(3):
        # By slot, member and line: what one more MW of flow adds to an import.
        is_backward = flows.T[:, None] < 0
        effect = np.where(is_backward, -market.effects(-1), market.effects(1)) * is_free.T[:, None]
        weighted = effect.transpose(0, 2, 1) * firmness.T[:, None, :]
        normal = weighted @ effect + 1e-3 * np.eye(len(flows))
        step = np.linalg.solve(normal, weighted @ change.T[:, :, None])[:, :, 0].T
        moved = np.clip(flows + step, market.lowest, market.highest)
        change = change - (market.imports(moved) - market.imports(flows))
        flows, is_free = moved, is_free * (moved == flows + step)
    return flows
