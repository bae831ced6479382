"""Read marginal costs from answers to smooth offers.

The price at the import that a site chose is its marginal value. While one unit is at the margin,
that value stays put as the import moves, and it is the same in other hours.
"""

import numpy as np

from tieline.audit.lost_load import Exchanges
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.messages.bargaining import TOLERANCE_MW, Quantities, SmoothOffer

# Values within this share of each other are one. An agent answers in bands about as fine.
SAME_SHARE = 1e-3
# Earlier answers, in wider bands, scatter this far around a cost.
SCATTER_SHARE = 0.01
# On a plateau the import moves by at least this share of the lines' reach.
MOVED_SHARE = 1e-4


def plateaus(exchanges: Exchanges, slots: Flags, ceiling: float) -> list[float]:
    """The marginal values under `ceiling` that recur in the marked slots, the best shown first."""
    values, places = _steady_values(exchanges, slots)
    is_cost = (values > 0) & (values < ceiling)
    order = np.argsort(values[is_cost])
    values, places, found = values[is_cost][order], places[is_cost][order], []
    while len(values):
        ends = np.searchsorted(values, values * (1 + 2 * SAME_SHARE), "right")
        support = [(len(set(places[at:end].tolist())), end - at) for at, end in enumerate(ends)]
        best = max(range(len(values)), key=support.__getitem__)
        if support[best][1] < 2:
            break
        found.append(float(np.median(values[best : ends[best]])))
        is_other = np.abs(values / found[-1] - 1) > SCATTER_SHARE
        values, places = values[is_other], places[is_other]
    return found


def _steady_values(exchanges: Exchanges, slots: Flags) -> tuple[Floats, Floats]:
    """Each value that outlasted a move of the import, and its slot."""
    found, last = [np.zeros((2, 0))], None
    for request, reply in exchanges:
        if not (isinstance(request, SmoothOffer) and isinstance(reply, Quantities)):
            continue
        taken, (least, most) = reply.imports[0], request.limits
        is_free = slots & (least + TOLERANCE_MW < taken) & (taken < most - TOLERANCE_MW)
        value = np.where(is_free, request.price_at(taken), np.nan)
        if last is not None:
            has_moved = np.abs(taken - last[0]) > MOVED_SHARE * (most - least)
            (at,) = np.nonzero(has_moved & (np.abs(value - last[1]) <= 2 * SAME_SHARE * value))
            found.append(np.stack([value[at], at]))
        last = taken, value
    values, places = np.concatenate(found, axis=1)
    return values, places
