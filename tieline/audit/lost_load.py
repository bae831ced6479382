"""Close in on the value of lost load, from what only the coordinator sees.

A ladder's rungs are a factor of two apart at such prices. But a site that sheds at the margin
stops between two close tiers of an offer, and one that imports to avoid shedding tells what that
energy is worth in its bids and its quotation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.messages.bargaining import (
    TOLERANCE_MW,
    Adopt,
    Begin,
    Bid,
    Choices,
    Offer,
    Quantities,
    Quotation,
    SmoothOffer,
)
from tieline_protocol.messages.kinds import Reply, Request

Exchanges = Sequence[tuple[Request, Reply]]
Bracket = tuple[float, float]

# Quotations are rounded, and a value may lie on a rung, so brackets this close count as meeting.
SLACK = 1e-3
# Between tiers further apart than this, a site more likely stops at a limit of its own.
CLOSE_TIERS = 1.05
# An answer to a smooth offer shows the marginal value to about this share.
SMOOTH_PRECISION = 0.01


@dataclass(frozen=True)
class Outline:
    """What the ladders have shown of a site."""

    shortfall_mw: Floats
    """By exchange slot: the import below which it sheds."""
    dearest_cost: float
    """Of anything short of shedding."""


def narrow(
    rough: Bracket, exchanges: Exchanges, outline: Outline, slots: Flags, hours: Floats
) -> Bracket:
    """`hours` is the expected length of each exchange slot."""
    low, high = _most_agreed(rough, _tier_brackets(exchanges, outline, slots))
    for imports, gain in _valuations(exchanges):
        least, most = _worth_of_shedding(imports, gain, outline, hours)
        # One that contradicts the rest holds more than shedding, such as a start-up saved.
        fits = least <= high * (1 + SLACK) and most >= low * (1 - SLACK)
        if fits and most - least < high - low:
            low, high = np.clip([least, most], low, high).tolist()
    return low, high


def _tier_brackets(exchanges: Exchanges, outline: Outline, slots: Flags) -> Floats:
    """The prices either side of each smooth answer that sheds, or between two close tiers."""
    brackets = [np.zeros((0, 2))]
    for request, reply in exchanges:
        if isinstance(request, Offer) and isinstance(reply, Quantities):
            for tiers, imports in zip(request.tariffs, reply.imports, strict=True):
                taken = np.where(tiers.edges[:-1] < imports - TOLERANCE_MW, tiers.prices, -np.inf)
                left = np.where(tiers.edges[1:] > imports + TOLERANCE_MW, tiers.prices, np.inf)
                pairs = np.stack([taken.max(axis=0), left.min(axis=0)], axis=1)[slots]
                brackets.append(pairs)
        elif isinstance(request, SmoothOffer) and isinstance(reply, Quantities):
            # At a limit of the lines, or with its load just served, any price would do.
            taken = reply.imports[0]
            most = np.minimum(request.limits[1], outline.shortfall_mw) - TOLERANCE_MW
            is_shedding = (request.limits[0] + TOLERANCE_MW < taken) & (taken < most)
            value = request.price_at(taken)[slots & is_shedding]
            brackets.append(np.outer(value, [1 - SMOOTH_PRECISION, 1 + SMOOTH_PRECISION]))
    below, above = (found := np.concatenate(brackets)).T
    return np.asarray(found[(below < above) & (above < CLOSE_TIERS * below)])


def _most_agreed(rough: Bracket, brackets: Floats) -> Bracket:
    """The stretch of `rough` that most brackets cover: an edge can also be a device's limit."""
    meets = (brackets[:, 0] < rough[1] * (1 + SLACK)) & (brackets[:, 1] > rough[0] * (1 - SLACK))
    if not meets.any():
        return rough
    lows, highs = np.sort(np.clip(brackets[meets], *rough), axis=0).T
    covering = np.searchsorted(lows, lows, "right") - np.searchsorted(highs, lows)
    low = lows[covering.argmax()]
    return float(low), float(highs[np.searchsorted(highs, low)])


def _valuations(exchanges: Exchanges) -> Iterator[tuple[Floats, Bracket]]:
    """Net imports with what they gain the site against none, the sharpest first."""
    standing: Floats | None = None
    bids = []
    for request, reply in exchanges:
        if isinstance(request, Begin | Adopt):
            standing = request.imports[0] if isinstance(request, Adopt) else None
        elif isinstance(reply, Quotation) and reply.amount is not None and standing is not None:
            yield standing, (reply.amount, reply.amount)
        elif isinstance(request, Bid) and isinstance(reply, Choices) and standing is None:
            rungs = np.concatenate([[-np.inf], request.payments[:, 0], [np.inf]])
            refused, accepted = rungs[reply.declined[0] :][:2].tolist()
            bids.append((request.imports[0], (-accepted, -refused)))
    yield from reversed(bids)


def _worth_of_shedding(imports: Floats, gain: Bracket, outline: Outline, hours: Floats) -> Bracket:
    """The gain for each MWh not shed, whatever the rest of the imports and exports was worth."""
    short = outline.shortfall_mw
    spared = np.maximum(short, 0) - np.maximum(short - imports, 0)
    if (energy := float(spared @ hours)) <= TOLERANCE_MW * hours.sum():
        return -np.inf, np.inf
    rest = (imports - spared) * hours * outline.dearest_cost
    return (gain[0] - rest[rest > 0].sum()) / energy, (gain[1] - rest[rest < 0].sum()) / energy
