"""The balanced imports nearest to those that the members want, for every slot at once.

From one round to the next few lines reach or leave a limit. So Newton's method on the lines that
are free, started from the last flows, ends in a step or two.
"""

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.market import Market
from tieline_protocol.arrays import Floats

STEPS = 8
# Keeps a loop of lines from making the system singular.
DAMPING = 1e-6


def nearest(
    market: Market, flows: Floats, wanted: Floats, prices: Floats, slopes: Floats
) -> Floats:
    """The best flows if each member's price falls by its slope for each MW over `wanted`."""
    aim, charge, flows = wanted + prices / slopes, market.carriage(prices), flows.copy()
    tolerance = tuning.PROJECTION_SHARE * market.price_size(prices).mean(axis=0)
    slots, part = np.arange(flows.shape[1]), market
    for _ in range(STEPS):
        now, slope = flows[:, slots], slopes[:, slots]
        pull = slope * (part.imports(now) - aim[:, slots])
        # What one more MW costs, sent forward or backward.
        forward, backward = (market.effects(sign).T @ pull + charge[:, slots] for sign in (1, -1))
        sign = np.where(now != 0, np.sign(now), np.where(forward <= backward, 1.0, -1.0))
        cost, size = np.where(sign > 0, forward, backward), np.abs(now)
        most = np.where(sign > 0, part.highest, -part.lowest)
        is_free = ((size > 0) | (cost < 0)) & ((size < most) | (cost > 0))
        if not (is_open := (np.abs(cost) * is_free > tolerance[slots]).any(axis=0)).any():
            return flows
        slots, part = slots[is_open], part.at(is_open)
        sign, cost, size, most, is_free, slope = (
            each[:, is_open].T for each in (sign, cost, size, most, is_free, slope)
        )
        effect = (
            np.where(sign[:, None] > 0, market.effects(1), market.effects(-1)) * is_free[:, None]
        )
        curvature = effect.transpose(0, 2, 1) @ (effect * slope[:, :, None])
        curvature += DAMPING * slope.mean(axis=1)[:, None, None] * np.eye(len(flows))
        step = np.linalg.solve(curvature, (cost * is_free)[:, :, None])[:, :, 0]
        flows[:, slots] = (sign * np.clip(size - step, 0, most)).T + 0.0
    flows[:, slots] = part.meet_smoothly(*(each[:, slots] for each in (wanted, prices, slopes)))
    return flows
