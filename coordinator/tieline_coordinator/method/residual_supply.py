"""One member chooses its states against what all the others can supply through the lines."""

from collections.abc import Mapping

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.dialogue import Dialogue, quantities
from tieline_coordinator.method.market import Market
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.bargaining import Offer, Search, Tiers
from tieline_protocol.messages.fields import MAX_ROWS
from tieline_protocol.messages.tariff import Tariff


def choose(
    market: Market, leader: str, curves: Mapping[str, Tariff], search: Search
) -> Dialogue[Floats]:
    """The leader takes new states against the others' supply curves. Returns its import."""
    others = {name: curves[name] for name in market.names if name != leader}
    tariff = residual_tariff(market, leader, others)
    answers = yield from quantities({leader: Offer(states=search, tariffs=[Tiers.of(tariff)])})
    return np.asarray(answers[leader][0])


def lead(
    market: Market, leader: str, curves: Mapping[str, Tariff], search: Search
) -> Dialogue[Floats]:
    """The flows that bring the leader what it chooses."""
    chosen = Tariff.fixed(-(yield from choose(market, leader, curves, search)))
    return market.meet([chosen if name == leader else curves[name] for name in market.names]).flows


def residual_tariff(market: Market, leader: str, others: Mapping[str, Tariff]) -> Tariff:
    """What the leader's import costs, if the others supply it at least cost.

    Its price can change only at the others' prices, so the market is cleared between each two.
    """
    member = market.names.index(leader)
    prices = _distinct(market, np.concatenate([curve.prices for curve in others.values()]))
    beyond = market.price_size(prices)
    gaps = np.diff(prices, axis=0, append=prices[-1:])
    rungs = np.vstack([prices[0] - beyond[0], prices + np.where(gaps > 0, gaps / 2, beyond)])
    is_new = np.diff(rungs, axis=0, prepend=-np.inf) != 0
    repeated = np.nonzero(is_new)[1]
    wide = market.at(repeated)
    curves = {name: curve.at(repeated) for name, curve in others.items()}
    curves[leader] = Tariff.flat(rungs[is_new], -wide.most[member], -wide.least[member])
    point = wide.meet([curves[name] for name in market.names])
    edges = np.full_like(rungs, -np.inf)
    edges[is_new] = wide.imports(point.flows)[member]
    return Tariff(np.maximum.accumulate(edges), prices).compact()


def _distinct(market: Market, prices: Floats) -> Floats:
    """Each slot's different prices, rising; the last repeats where a slot has fewer."""
    prices = np.sort(prices, axis=0)
    closeness = tuning.TIE
    while True:
        is_new = np.diff(prices, axis=0, prepend=-np.inf) > closeness * market.price_size(prices)
        if is_new.sum(axis=0).max() < MAX_ROWS // 8:
            counts = np.cumsum(np.concatenate([is_new[:1], is_new]), axis=0, dtype=float)
            return Tariff(counts, prices).compact().prices
        closeness *= 2
