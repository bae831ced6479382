"""Flows that meet members' supply curves at least cost, for every exchange slot at once.

The coordinator carries no solver, and each slot is a tiny convex flow problem, so this is a
primal-dual interior-point method over NumPy batches.
"""

from dataclasses import dataclass

import numpy as np

from tieline_protocol.arrays import Floats

MAX_ITERATIONS = 40
GAP = 1e-13
STEP_BACK = 0.995


@dataclass(frozen=True)
class Supply:
    """By member, band and slot. A member exports `least` plus a part of each band's `widths`.

    The marginal price starts each band at `prices` and rises by `slopes` for each MW.
    """

    least: Floats
    widths: Floats
    prices: Floats
    slopes: Floats


def clear(
    incidence: Floats, lowest: Floats, highest: Floats, supply: Supply, friction: Floats
) -> tuple[Floats, Floats]:
    """Flows by line and slot, and prices by member and slot.

    Each MW on a line costs `friction`, so that of equally cheap flows the smallest is chosen.
    """
    members, bands, slots = supply.widths.shape
    lines = len(lowest)
    matrix = np.hstack([np.repeat(np.eye(members), bands, axis=1), incidence, -incidence])
    size = np.vstack([supply.widths.reshape(-1, slots), highest, -lowest]).T
    price = np.vstack([supply.prices.reshape(-1, slots), friction, friction]).T
    slope = np.vstack([supply.slopes.reshape(-1, slots), np.zeros((2 * lines, slots))]).T
    power = np.maximum(size.max(axis=1, keepdims=True), 1e-9)
    cost, curve = price * size, slope * size**2
    money = np.maximum((np.abs(cost) + curve).max(axis=1, keepdims=True), 1e-30)
    share, dual = _solve(matrix, size / power, cost / money, curve / money, -supply.least.T / power)
    forward, backward = np.split((share * size).T[members * bands :], 2)
    return forward - backward, (dual * money / power).T


def _solve(
    matrix: Floats, size: Floats, cost: Floats, curve: Floats, target: Floats
) -> tuple[Floats, Floats]:
    """Minimise `cost·x + curve·x²/2` with `matrix (size x) = target` and x in [0, 1], by slot."""
    rows = len(matrix)
    gaps = np.full((2, *size.shape), 0.5)  # distance to the lower and to the upper bound
    pushes = np.ones_like(gaps)  # the multipliers of those bounds
    dual = np.zeros_like(target)
    side = np.array([1.0, -1.0])[:, None, None]
    for _ in range(MAX_ITERATIONS):
        products = gaps * pushes
        mean = products.mean(axis=(0, 2))[:, None]
        if not (is_open := mean > GAP).any():
            break
        gradient = cost + curve * gaps[0] - (dual @ matrix) * size
        missing = target - (gaps[0] * size) @ matrix.T
        ease = 1 / (curve + (pushes / gaps).sum(axis=0))
        normal = (matrix * (ease * size**2)[:, None, :]) @ matrix.T
        diagonal = normal.reshape(len(normal), -1)[:, :: rows + 1]
        diagonal += 1e-14 * diagonal + 1e-20
        aim = np.zeros_like(gaps)
        for is_final in (False, True):
            pull = (side * aim / gaps).sum(axis=0) - gradient
            wanted = missing - (ease * pull * size) @ matrix.T
            dual_step = np.linalg.solve(normal, wanted[:, :, None])[:, :, 0]
            gap_step = side * (ease * (pull + (dual_step @ matrix) * size))
            push_step = (aim - pushes * gap_step) / gaps - pushes
            shrink = np.maximum(-gap_step / gaps, -push_step / pushes).max(axis=(0, 2))[:, None]
            length = 1 / np.maximum(shrink / STEP_BACK, 1.0)
            if not is_final:
                reached = (gaps + length * gap_step) * (pushes + length * push_step)
                centring = (reached.mean(axis=(0, 2))[:, None] / mean) ** 3
                aim = centring * mean - length * gap_step * push_step
        length = length * is_open
        gaps += length * gap_step
        pushes += length * push_step
        dual += length * dual_step
    return gaps[0], dual
