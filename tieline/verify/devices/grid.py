"""The utility link: rules and costs, checked on saved numbers."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from tieline.verify.books import Books, check_shown
from tieline.verify.clock import is_within
from tieline.verify.scarcity import given
from tieline.verify.seams import Seam
from tieline_agent.devices.grid.keys import DemandCharge, Grid
from tieline_protocol.arrays import Flags
from tieline_protocol.cluster.timeline import Timeline

_IMPORT = ("utility", "utility", "import")


def check_device(books: Books, grid: Grid) -> None:
    check, imported, is_up = books.check, books.saved.values(*_IMPORT), ~books.saved.is_islanded
    most_in, most_out = given(grid.import_limit, grid.limit), given(grid.export_limit, grid.limit)
    check.between("utility", "the utility import", imported, -most_out * is_up, most_in * is_up)
    earned = given(grid.export_price, grid.price)
    if most_out.any() and (is_inverted := earned > grid.price).any():
        is_exporting = books.saved.states("utility", "utility", "exporting")
        if books.rules > 1:
            check_shown(books, "the export", is_exporting, -imported[0])
        else:
            against = np.where(is_exporting, 1, -1) * imported
            check.at_most("utility", "power flows the wrong way", against, 0, is_inverted)
    books.surplus += imported
    books.cost += imported * np.where(imported > 0, grid.price, earned) * books.hours
    if books.rules == 1:
        peak = imported[:, : check.timeline.kept_steps].max(axis=1)
        books.pay_once(grid.demand_charge * np.maximum(peak - grid.peak_so_far, 0))
        return
    for charge in _charges(grid):
        for month, is_counted in _months(charge, check.timeline):
            peak = imported[:, is_counted].max(axis=1, initial=charge.min_demand)
            paid = _paid(grid, charge) * (month == _month_of(check.timeline.time_of(0)))
            books.pay_once(charge.price * np.maximum(peak - paid, 0))


def check_seam(seam: Seam, old: Grid, new: Grid) -> None:
    imported, month = seam.saved.values(*_IMPORT)[0], _month_of(seam.time)
    is_first_month = month == _month_of(seam.timeline.time_of(0))
    for earlier, charge in zip(_charges(old), _charges(new), strict=True):
        peak = _paid(old, earlier) * is_first_month
        is_counted = dict(_months(earlier, seam.timeline)).get(month)
        if is_counted is not None and (is_first_month or seam.rules > 1):
            peak = max(peak, charge.min_demand, imported[is_counted].max())
        seam.same("the billed peak", peak, _paid(new, charge))


def _charges(grid: Grid) -> list[DemandCharge]:
    always = DemandCharge.model_construct(price=grid.demand_charge)
    return [each for each in (always, *grid.demand_charges) if each.price]


def _paid(grid: Grid, charge: DemandCharge) -> float:
    return float(given(charge.peak_so_far, grid.peak_so_far))


def _month_of(moment: datetime) -> int:
    return 12 * moment.year + moment.month - 1


def _months(charge: DemandCharge, timeline: Timeline) -> Iterator[tuple[int, Flags]]:
    """Each month in which the charge counts a step of the horizon proper, with those steps."""
    times = [timeline.time_of(step) for step in range(timeline.steps)]
    months = np.array([_month_of(each) for each in times])
    is_counted = np.arange(timeline.steps) < timeline.kept_steps
    if charge.hours:
        is_counted &= is_within(timeline, [charge.hours])
    if charge.weekdays:
        is_counted &= np.isin([each.weekday() for each in times], list(charge.weekdays))
    if charge.months:
        is_counted &= np.isin(months % 12, list(charge.months))
    for month in np.unique(months[is_counted]).tolist():
        yield month, is_counted & (months == month)
