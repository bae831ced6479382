"""Move quantities and prices until every member takes exactly the import it is sent."""

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.dialogue import Dialogue, quantities
from tieline_coordinator.method.market import Market, Point
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.bargaining import Offer, Probe, Tiers
from tieline_protocol.messages.fields import capped

_REACH = tuning.BAND_RATIO ** np.arange(tuning.BANDS + 1.0)[:, None, None]
_MIDDLE = (_REACH + np.concatenate([np.zeros((1, 1, 1)), _REACH[:-1]])) / 2


def converge(
    market: Market, states: Probe, start: Point, effort: tuple[int, float]
) -> Dialogue[Point]:
    """ADMM, with a stiffness per member and slot. A slot that has converged is left as it is."""
    rounds, tolerance = effort
    flows, prices = start.flows.copy(), start.prices.copy()
    stiffness = market.price_size(prices) / market.power
    band = np.full_like(prices, tuning.OPENING_BAND * market.power)
    for _ in range(rounds):
        target, size = market.imports(flows), market.price_size(prices)
        rise = stiffness * band * _MIDDLE
        wanted = yield from _offer_around(market, states, target, prices, band * _REACH[:-1], rise)
        # A member that takes its target may still value it up to the first band's rise differently.
        doubt = rise[0] / size / 10
        is_open = (np.abs(wanted - target) > tuning.PINNED_MW).any(0) | (doubt > tolerance).any(0)
        if not is_open.any():
            break
        flows[:, is_open] = (
            market.at(is_open)
            .nearest(*(each[:, is_open] for each in (wanted, prices, stiffness)))
            .flows
        )
        moved = market.imports(flows)
        mismatch = np.abs(wanted - moved) / market.power
        drift = stiffness * np.abs(moved - target) / size
        prices += is_open * stiffness * (wanted - moved)
        if max(mismatch.max(), drift.max(), doubt.max()) <= tolerance:
            break
        step = np.maximum(np.abs(wanted - target), np.abs(moved - target))
        narrowest = np.maximum(band / 3, 1e-6 * market.power)
        band = np.where(is_open, np.maximum(tuning.BAND_PER_STEP * step, narrowest), band)
        is_live = np.maximum(mismatch, drift) > tolerance / 10
        stiffness[is_live & (mismatch > tuning.RESIDUAL_RATIO * drift)] *= 2
        stiffness[is_live & (drift > tuning.RESIDUAL_RATIO * mismatch)] /= 2
        stiffness = np.minimum(stiffness, 1e5 * size / market.power)
        prices = np.clip(prices, *(tuning.FAR_RUNGS[[0, -1]] * market.book.price_scale))
    return Point(flows, prices)


def pin(market: Market, start: Point) -> Dialogue[Point]:
    """Flows next to `start` that every member can hold exactly."""
    flows, size = start.flows, market.price_size(start.prices)
    firmness = np.ones_like(size)
    no_bands = np.zeros((0, *size.shape))
    for attempt in range(tuning.PIN_ROUNDS):
        target = market.imports(flows)
        rise = 0.3 * 4**attempt * size[None]
        wanted = yield from _offer_around(market, "held", target, start.prices, no_bands, rise)
        if not (refused := np.abs(wanted - target) > tuning.PINNED_MW).any():
            break
        firmness[refused] = 1e6
        flows = np.where(
            refused.any(axis=0), _shift(market, flows, wanted - target, firmness), flows
        )
    return Point(flows, start.prices)


def _offer_around(
    market: Market, states: Probe, target: Floats, prices: Floats, reach: Floats, rise: Floats
) -> Dialogue[Floats]:
    """Offer bands that end `reach` MW either side of a target, priced `rise` away from `prices`."""
    far = np.full((1, *target.shape), np.inf)
    offsets = np.concatenate([-far, -reach[::-1], np.zeros_like(far), reach, far])
    edges = np.clip(target + offsets, market.least, market.most)
    tiers = capped(prices + np.concatenate([-rise[::-1], rise]))
    answers = yield from quantities(
        {
            name: Offer(states=states, tariffs=[Tiers(edges=edges[:, row], prices=tiers[:, row])])
            for row, name in enumerate(market.names)
        }
    )
    wanted = np.concatenate(list(answers.values()))
    market.book.progress.imbalance_mw = float(np.abs(wanted - target).max())
    return wanted


def _shift(market: Market, flows: Floats, change: Floats, firmness: Floats) -> Floats:
    """Least squares: change the firm members' imports as they ask, and the others' little."""
    incidence = market.incidence
    is_free = np.ones_like(flows)
    for _ in range(3):
        weighted = incidence.T * firmness.T[:, None, :] * is_free.T[:, :, None]
        normal = (weighted @ incidence) * is_free.T[:, None, :] + 1e-3 * np.eye(len(flows))
        step = np.linalg.solve(normal, weighted @ change.T[:, :, None])[:, :, 0].T
        moved = np.clip(flows + step, market.lowest, market.highest)
        change = change - incidence @ (moved - flows)
        flows, is_free = moved, is_free * (moved == flows + step)
    return flows
