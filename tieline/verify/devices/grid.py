"""The utility link: rules and costs, checked on saved numbers."""

import numpy as np

from tieline.verify.books import Books
from tieline_agent.devices.grid.keys import Grid


def check_device(books: Books, grid: Grid) -> None:
    imported, is_up = books.saved.values("utility", "utility", "import"), ~books.saved.is_islanded
    limits = np.where(is_up, -grid.most_export, 0.0), np.where(is_up, grid.most_import, 0.0)
    books.check.between("utility", "the utility import", imported, *limits)
    earned = grid.price if grid.export_price is None else grid.export_price
    if grid.most_export and (is_inverted := earned > grid.price).any():
        against = np.where(books.saved.states("utility", "utility", "exporting"), 1, -1) * imported
        books.check.at_most("utility", "power flows the wrong way", against, 0, is_inverted)
    books.surplus += imported
    books.cost += imported * np.where(imported > 0, grid.price, earned) * books.hours
    peak = imported[:, : books.check.timeline.kept_steps].max(axis=1)
    books.cost[:, 0] += grid.demand_charge * np.maximum(peak - grid.peak_so_far, 0)
