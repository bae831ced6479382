"""Decide whether to swap the standing agreement for another, from yes-or-no answers alone.

A swap is made only if there are payments that every member accepts and that sum to less than
zero, so the cluster's cost falls. The payments are a test, and are not paid.
"""

from collections.abc import Sequence

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.dialogue import Dialogue
from tieline_coordinator.method.market import Market, Point
from tieline_protocol.arrays import Flags, Floats, Ints
from tieline_protocol.messages.bargaining import Adopt, Bid, Choices
from tieline_protocol.messages.fields import MAX_MAGNITUDE, capped


def adopt(market: Market, point: Point) -> Dialogue[None]:
    market.record(point)
    imports = market.imports(point.flows)
    yield {name: Adopt(imports=imports[member, None]) for member, name in enumerate(market.names)}


def take_whole(
    market: Market, trial: Point, allowance: float = 0.0, *, is_last: bool = False
) -> Dialogue[bool]:
    """Adopt a trial unless it may cost more than `allowance`, and say whether it was adopted.

    How much the last trial saves does not matter, so its auction ends as soon as it can.
    """
    (saving,) = yield from proven_savings(
        market, [trial.flows], enough=-allowance if is_last else np.inf
    )
    if is_taken := bool(saving > -allowance):
        market.book.savings += saving
    else:
        worth = np.abs(market.imports(trial.flows) * trial.prices)
        if (worth @ market.book.timeline.exchange_hours).max() > MAX_MAGNITUDE:
            market.book.past_the_cap.update(market.names)
    yield from adopt(market, trial if is_taken else market.standing)
    return is_taken


def take_best_hours(market: Market, trial: Point) -> Dialogue[float]:
    """Adopt a trial, or the hours of it that pay, or nothing. Returns the proven saving."""
    standing = market.standing

    def savings_of(options: Sequence[Flags]) -> Dialogue[Floats]:
        return proven_savings(market, [trial.where(slots, standing).flows for slots in options])

    options = _options(market, trial)
    savings = yield from savings_of(options)
    paying = [slots for slots, saving in zip(options[1:], savings[1:], strict=True) if saving > 0]
    best = options[savings.argmax()]
    if paying and ((union := np.any(paying, axis=0)) != best).any():
        options = [options[0], best, union]
        savings = yield from savings_of(options)
    saving = max(float(savings.max()), 0.0)
    market.book.savings += saving
    yield from adopt(
        market, trial.where(options[savings.argmax()], standing) if saving else standing
    )
    return saving


def proven_savings(
    market: Market, options: Sequence[Floats], enough: float = np.inf
) -> Dialogue[Floats]:
    """For each option's flows, the least that the answers prove it saves; negative for a loss.

    The saving is infinite for a member that has no schedule under the standing agreement.
    """
    imports = np.stack([market.imports(flows) for flows in options], axis=1)
    shape = len(market.names), len(options)
    fees = np.array([*map(market.fees, options)]) - market.fees(market.standing.flows)
    refused, accepted = np.full(shape, -np.inf), np.full(shape, np.inf)
    payments = capped(market.stake * tuning.OPENING_PAYMENTS[:, None, None] * np.ones(shape))
    for _ in range(tuning.AUCTION_ROUNDS):
        declined = yield from _bid(market, imports, payments)
        bounds = np.concatenate([refused[None], payments, accepted[None]])
        refused, accepted = (np.take_along_axis(bounds, declined[None] + k, 0)[0] for k in (0, 1))
        is_possible = np.isfinite(accepted).all(axis=0)
        is_needed = is_possible & np.isinf(refused).any(axis=0)
        least, most = np.where(is_needed, np.inf, -accepted.sum(axis=0)), -refused.sum(axis=0)
        least, most = least - fees, most - fees
        is_open = is_possible & (least <= enough) & (most > tuning.LEAST_GAIN * market.stake)
        if not (is_open := is_open & (least < tuning.PROVEN_SHARE * most)).any():
            break
        # A decided option is asked again only at a payment already answered.
        known = np.where(np.isfinite(accepted), accepted, refused)
        low, high = np.where(is_open, refused, known), np.where(is_open, accepted, known)
        payments = (
            low + (high - low) * np.linspace(0, 1, tuning.PAYMENT_RUNGS + 2)[1:-1, None, None]
        )
    return least


def _bid(market: Market, imports: Floats, payments: Floats) -> Dialogue[Ints]:
    replies = yield {
        name: Bid(imports=imports[member], payments=payments[:, member])
        for member, name in enumerate(market.names)
    }
    never = [len(payments)] * imports.shape[1]
    answers = [replies[name] for name in market.names]
    return np.array([each.declined if isinstance(each, Choices) else never for each in answers])


def _options(market: Market, trial: Point) -> list[Flags]:
    """Sets of slots to take from a trial: all, then each run of changed periods, then each one."""
    periods = market.book.timeline.exchange_periods
    change = np.abs(market.imports(trial.flows) - market.imports(market.standing.flows))
    changed = np.unique(periods[change.max(axis=0) > 1e-4 * market.power])
    blocks = []
    if len(changed) > 1:
        runs = np.split(changed, np.flatnonzero(np.diff(changed) > 1) + 1)
        blocks = [run for run in runs if 1 < len(run) < len(changed)][: tuning.MOST_OPTIONS // 3]
        blocks += np.array_split(changed, min(len(changed), tuning.MOST_OPTIONS - len(blocks)))
    return [np.ones(len(periods), dtype=bool), *(np.isin(periods, block) for block in blocks)]
