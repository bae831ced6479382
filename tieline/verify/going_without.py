"""No load is shed in the plan that the utility could have served."""

import numpy as np

from tieline.verify.books import Books
from tieline.verify.findings import MONEY_SHARE, TOLERANCE
from tieline.verify.scarcity import import_limit
from tieline_protocol.arrays import Floats


def check_least_loss(books: Books, from_neighbours: Floats) -> None:
    """The least loss takes a solver, but is no more than this plan's with the import raised."""
    bought = books.saved.values("utility", "utility", "import")[0] if books.site.grid else 0.0
    spare = import_limit(books.site) - bought - from_neighbours
    if spare.min() < -TOLERANCE:
        return  # the site could not follow this plan alone
    lost = still_lost = margin = 0.0
    for loss in sorted(books.losses, key=lambda each: -each.price):
        served = np.clip(spare, 0, loss.power) * loss.is_in_balance
        spare = spare - served
        lost += loss.price * loss.power.sum() * (not loss.is_tier)
        still_lost += loss.price * (loss.power - served).sum()
        margin += loss.price * TOLERANCE * len(loss.power)
    if lost > still_lost * (1 + MONEY_SHARE) + margin:
        worth = (lost - still_lost) * books.hours
        account = f"the plan sheds load worth {worth:.6g} that the utility could have served."
        books.check.fail("unserved", account)
