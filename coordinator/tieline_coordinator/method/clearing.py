"""Flows that meet members' supply curves at least cost, for every exchange slot at once.

The coordinator carries no solver, and each slot is a tiny convex flow problem, so this is a
primal-dual interior-point method over NumPy batches.
"""

import math
from dataclasses import dataclass

import numpy as np

from tieline_protocol.arrays import Floats, Ints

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
    incidence: Floats,
    lowest: Floats,
    highest: Floats,
    supply: Supply,
    friction: Floats,
    delivery: Floats,
) -> tuple[Floats, Floats]:
    """Flows by line and slot, and prices by member and slot.

    Each MW sent on a line costs `friction`, and `delivery` is the share of it that arrives.
    """
    members, bands, slots = supply.widths.shape
    size = np.vstack([supply.widths.reshape(-1, slots), highest, -lowest]).T
    price = np.vstack([supply.prices.reshape(-1, slots), friction, friction]).T
    slope = np.vstack([supply.slopes.reshape(-1, slots), np.zeros((2 * len(lowest), slots))]).T
    power = np.maximum(size.max(axis=1, keepdims=True), 1e-9)
    cost, curve = price * size, slope * size**2
    money = np.maximum((np.abs(cost) + curve).max(axis=1, keepdims=True), 1e-30)

    # A band is an arc from a ground node, which comes after the members. A line is an arc each way.
    to, start = incidence.argmax(axis=0), incidence.argmin(axis=0)
    heads = np.concatenate([np.repeat(np.arange(members), bands), to, start])
    tails = np.concatenate([np.full(members * bands, members), start, to])
    is_used = size > 0
    is_used[:, 0] = True  # no slot may be without an arc
    slot, arc = np.nonzero(is_used)
    gains = np.concatenate([np.ones(members * bands), delivery[:, 0], delivery[:, 0]])
    arcs = _Arcs(slot, heads[arc], tails[arc], (size / power)[is_used], gains[arc], members)
    share = np.zeros_like(size)
    share[is_used], dual = _solve(
        arcs, (cost / money)[is_used], (curve / money)[is_used], -supply.least.T / power
    )
    forward, backward = np.split((share * size).T[members * bands :], 2)
    return forward - backward, (dual * money / power).T


class _Arcs:
    """The arcs of all slots in one list, by slot. An arc carries a share of its `size`.

    Its head gets `gain` times that.
    """

    def __init__(
        self, slot: Ints, head: Ints, tail: Ints, size: Floats, gain: Floats, members: int
    ) -> None:
        self.slot, self.counts = slot, np.bincount(slot)
        self.firsts = np.cumsum(self.counts) - self.counts
        self._size, self._shape = size, (len(self.counts), members + 1)
        self._head, self._tail = slot * (members + 1) + head, slot * (members + 1) + tail
        self._arriving = size * gain
        self._pair = self._head * (members + 1) + tail

    def arriving(self, shares: Floats) -> Floats:
        """Net power by slot and member."""
        nodes = math.prod(self._shape)
        net = np.bincount(self._head, shares * self._arriving, nodes)
        net -= np.bincount(self._tail, shares * self._size, nodes)
        return np.asarray(net.reshape(self._shape)[:, :-1], dtype=float)

    def earnings(self, prices: Floats) -> Floats:
        """What each arc earns when full, at these prices by slot and member."""
        grounded = np.zeros(self._shape)
        grounded[:, :-1] = prices
        return np.asarray(
            grounded.take(self._head) * self._arriving - grounded.take(self._tail) * self._size
        )

    def laplacian(self, ease: Floats) -> Floats:
        slots, nodes = self._shape
        links = np.bincount(self._pair, ease * self._size * self._arriving, slots * nodes**2)
        links = links.reshape(slots, nodes, nodes)
        matrix = np.asarray(-links - links.transpose(0, 2, 1), dtype=float)
        own = np.bincount(self._head, ease * self._arriving**2, slots * nodes)
        own += np.bincount(self._tail, ease * self._size**2, slots * nodes)
        matrix.reshape(slots, -1)[:, :: nodes + 1] = 1e-20 + (1 + 1e-14) * own.reshape(self._shape)
        return matrix[:, :-1, :-1]

    def mean(self, at_both_bounds: Floats) -> Floats:
        return np.asarray(
            np.add.reduceat(at_both_bounds.sum(axis=0), self.firsts) / self.counts / 2
        )


def _solve(arcs: _Arcs, cost: Floats, curve: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Minimise `cost·x + curve·x²/2` with `arcs.arriving(x) = target` and x in [0, 1]."""
    gaps = np.full((2, len(cost)), 0.5)  # distance to the lower and to the upper bound
    pushes = np.ones_like(gaps)  # the multipliers of those bounds
    dual = np.zeros_like(target)
    side = np.array([[1.0], [-1.0]])
    for _ in range(MAX_ITERATIONS):
        mean = arcs.mean(gaps * pushes)
        if not (is_open := mean > GAP).any():
            break
        gradient = cost + curve * gaps[0] - arcs.earnings(dual)
        missing = target - arcs.arriving(gaps[0])
        stiffness = pushes / gaps
        ease = 1 / (curve + stiffness.sum(axis=0))
        normal = arcs.laplacian(ease)
        aim = np.zeros_like(gaps)
        for is_final in (False, True):
            pull = aim[0] - aim[1] - gradient
            wanted = missing - arcs.arriving(ease * pull)
            dual_step: Floats = np.linalg.solve(normal, wanted[:, :, None])[:, :, 0].view(float)
            gap_step = side * (ease * (pull + arcs.earnings(dual_step)))
            push_step = aim - stiffness * gap_step - pushes
            shrink = -np.minimum(gap_step / gaps, push_step / pushes).min(axis=0)
            reach = is_open / np.maximum(np.maximum.reduceat(shrink, arcs.firsts) / STEP_BACK, 1.0)
            length = reach[arcs.slot]
            if not is_final:
                reached = arcs.mean((gaps + length * gap_step) * (pushes + length * push_step))
                centre = ((reached / mean) ** 3 * mean)[arcs.slot]
                aim = (centre - length * gap_step * push_step) / gaps
        gaps += length * gap_step
        pushes += length * push_step
        dual += reach[:, None] * dual_step
    return gaps[0], dual
