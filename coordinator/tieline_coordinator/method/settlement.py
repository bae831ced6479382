"""Who pays whom: line prices first, then a make-whole step so that no member loses."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from tieline_coordinator.method.market import Book
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.messages.fields import MAX_MAGNITUDE, capped

Cancellation = Literal["uncovered", "too_large", "out_of_time", "unable"]
"""Why a group exchanges nothing. `_CAUSES` says what each means."""


_CAUSES: dict[Cancellation, str] = {
    "uncovered": "their quotations did not cover each other. A coarse `disclosure.price_step` "
    "or `power_step` does that: an owner who has set one should lower it for a new run",
    "too_large": f"its payments pass the {MAX_MAGNITUDE:g} that a message can carry. Write all "
    "prices in a larger unit of money, such as thousands",
    "unable": "a member found no schedule within what it was offered. Its owner should look at its "
    "log, and run `tieline check`",
    "out_of_time": "time ran out before a first agreement, so each runs alone. Raise --time-limit",
}


def explain_cancellations(cancelled: Mapping[str, Cancellation]) -> list[str]:
    """A sentence for each cause. It holds nothing that the coordinator did not know."""
    return [
        f"The exchange among {', '.join(names)} was cancelled, because {cause}."
        for reason, cause in _CAUSES.items()
        if (names := [name for name in cancelled if cancelled[name] == reason])
    ]


def line_prices(book: Book, cluster: Cluster) -> Floats:
    """By line and slot: the contract price, or midway between the prices at the two ends.

    It is for a MWh that arrives, which costs the sender its loss and the receiver its fee.
    """
    if cluster.has_contracts:
        fixed = [line.contract_price or 0.0 for line in cluster.tie_lines]
        return np.outer(fixed, np.ones(book.flows.shape[1]))
    network = book.network
    first, second = (np.maximum(sign * network.incidence.T, 0) @ book.prices for sign in (-1, 1))
    sender, receiver = np.where(book.flows >= 0, [first, second], [second, first])
    return capped((sender / network.delivery + receiver - network.fees) / 2)


def payments_at(book: Book, prices: Floats) -> dict[str, float]:
    """What each member expects to pay for what arrives. The payments sum to zero."""
    arriving = book.flows * book.network.delivery
    paid = book.network.incidence @ ((arriving * prices) @ book.timeline.exchange_hours)
    return dict(zip(book.network.members, paid.tolist(), strict=True))


def settle(
    payments: Mapping[str, float], quotes: Mapping[str, float | None]
) -> dict[str, float] | Cancellation:
    """What each member of a group pays. Under contracts there are no quotes, and nothing moves."""
    settled = make_whole(payments, quotes) if quotes else dict(payments)
    # A quote at the cap stands for a larger one. A seller's may then be short of its costs.
    if settled is None:
        is_capped = any(abs(quote or 0) >= MAX_MAGNITUDE for quote in quotes.values())
        return "too_large" if is_capped else "uncovered"
    if -MAX_MAGNITUDE in quotes.values() or max(map(abs, settled.values())) > MAX_MAGNITUDE:
        return "too_large"
    return settled


def make_whole(
    payments: Mapping[str, float], quotes: Mapping[str, float | None]
) -> dict[str, float] | None:
    """Payments with the same sum and none above its member's quote; None if there are none.

    Members who gain cover the others' shortfall in proportion to their gains. A member with no
    quote cannot run alone, and covers what those gains cannot.
    """
    gains = {name: quote - payments[name] for name, quote in quotes.items() if quote is not None}
    shortfall = sum(-gain for gain in gains.values() if gain < 0)
    surplus = sum(gain for gain in gains.values() if gain > 0)
    dependants = [name for name in quotes if name not in gains]
    if (found := levy_of(surplus, shortfall, len(dependants))) is None:
        return None
    levy, rest = found
    settled = {name: payments[name] + min(gain, levy * gain) for name, gain in gains.items()}
    return settled | {name: payments[name] + rest for name in dependants}


def levy_of(surplus: float, shortfall: float, dependants: int) -> tuple[float, float] | None:
    """The share of each gain that covers the losses, and what is left for each dependant."""
    if shortfall > surplus and not dependants:
        return None
    levy = min(shortfall / surplus, 1.0) if surplus else 0.0
    return levy, max(shortfall - surplus, 0.0) / max(dependants, 1)
