"""Turn flows that nearly suit every member into flows that each can hold exactly."""

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.dialogue import Dialogue, quantities
from tieline_coordinator.method.market import Market, Point
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.bargaining import Offer, Tiers
from tieline_protocol.messages.fields import capped


def pin(market: Market, start: Point) -> Dialogue[Point]:
    """Leaving a target costs ever more, and the target moves only for those that still do."""
    flows, size = market.without_noise(start.flows), market.price_size(start.prices)
    firmness = np.ones_like(size)
    for attempt in range(tuning.PIN_ROUNDS):
        target, rise = market.imports(flows), 0.3 * 4 ** min(attempt, 7) * size
        edges = np.stack([market.least, np.clip(target, market.least, market.most), market.most])
        prices = capped(start.prices + np.stack([-rise, rise]))
        answers = yield from quantities(
            {
                name: Offer(
                    states="held", tariffs=[Tiers(edges=edges[:, at], prices=prices[:, at])]
                )
                for at, name in enumerate(market.names)
            }
        )
        change = np.concatenate(list(answers.values())) - target
        market.book.progress.imbalance_mw = float(np.abs(change).max())
        if not (refused := np.abs(change) > tuning.PINNED_MW).any():
            break
        # One that gave way before may have done so only because that was still cheap.
        firmness = np.where(refused, 1e8, np.minimum(firmness, 1e4))
        slots = refused.any(axis=0)
        flows = flows.copy()
        flows[:, slots] = _shift(
            market.at(slots), *(each[:, slots] for each in (flows, change, firmness))
        )
    return Point(flows, start.prices)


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
