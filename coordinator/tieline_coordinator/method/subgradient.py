"""The paper's method: flat prices on each line, moved by a fixed step (rule 27)."""

import numpy as np

from tieline_coordinator.method.dialogue import Dialogue, quantities
from tieline_coordinator.method.market import Book
from tieline_coordinator.method.settings import Settings
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.bargaining import TOLERANCE_MW, Adopt, Offer, Tiers
from tieline_protocol.messages.fields import capped
from tieline_protocol.messages.tariff import Tariff


def subgradient(
    book: Book, members: list[str], settings: Settings
) -> Dialogue[tuple[dict[str, Floats], Floats]]:
    """Each member's last imports by its own line, balanced or not, and the prices by line."""
    network = book.network
    book.progress.phase = "subgradient"
    prices = np.zeros_like(network.highest)
    mismatch = np.zeros_like(prices)
    imports: dict[str, Floats] = {}
    for _ in range(settings.max_rounds):
        with np.errstate(over="ignore"):
            prices = capped(prices + settings.step * mismatch)
        offers = {}
        for name in members:
            own = network.lines_of(name)
            bought = capped(prices[own] / network.delivery[own] + network.fees[own])
            lines = zip(prices[own], bought, *network.import_limits(name), strict=True)
            tariffs = [Tiers.of(_line_tariff(*line)) for line in lines]
            offers[name] = Offer(states="free", tariffs=tariffs)
        imports = yield from quantities(offers)
        mismatch = np.zeros_like(prices)
        for name, answer in imports.items():
            own = network.lines_of(name)
            mismatch[own] += np.where(answer > 0, answer / network.delivery[own], answer)
        book.progress.imbalance_mw = float(np.abs(mismatch).max())
        if book.progress.imbalance_mw <= TOLERANCE_MW:
            break
    yield {name: Adopt(imports=each.sum(axis=0)[None]) for name, each in imports.items()}
    return imports, capped(prices / network.delivery)  # a closing price is for what arrives


def _line_tariff(sold: Floats, bought: Floats, least: Floats, most: Floats) -> Tariff:
    """The price is for what is sent, so a line's loss and fee make an import dearer."""
    if (bought <= sold).all():
        return Tariff.flat(sold, least, most)
    return Tariff(np.stack([least, 0 * least, most]), np.stack([sold, np.maximum(bought, sold)]))
