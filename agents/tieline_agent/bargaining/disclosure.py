"""The site as the coordinator gets to know it, within the owner's limits."""

import math
from typing import Any, TypeVar

import numpy as np

from tieline_agent.devices.device import Device
from tieline_agent.site.microgrid import Disclosure, Microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.documents.sections import Section

SectionT = TypeVar("SectionT", bound=Section)

QUOTE_DIGITS = 6


def with_rounded_prices(site: Microgrid) -> Microgrid:
    """The site with every price of energy rounded to its `price_step`.

    The agent bargains as this site, so no number of questions tells apart two prices that round to
    the same multiple. Only its own final dispatch and its quotation use the true ones.
    """
    if (step := site.disclosure.price_step) is None:
        return site
    rounded = site.with_devices(lambda device: _rounded(device, type(device), step))
    lost = max(round(site.value_of_lost_load / step) * step, step)
    true, grid = site.grid, rounded.grid
    if true and grid and true.export_price is not None and grid.export_price is not None:
        # Where exports earn more than imports cost there is an on/off state, which both must have.
        is_hidden = (true.export_price > true.price) & (grid.export_price == grid.price)
        grid = grid.model_copy(update={"export_price": grid.export_price + step * is_hidden})
    return rounded.model_copy(update={"grid": grid, "value_of_lost_load": lost})


def import_range(limits: Disclosure) -> tuple[float, float]:
    least = -math.inf if limits.max_export is None else -limits.max_export
    return least, math.inf if limits.max_import is None else limits.max_import


def quoted(gain: float, limits: Disclosure, traded_mwh: float) -> float:
    """A gain rounded down: to the price step on the energy traded, and to a few digits."""
    if not gain:
        return 0.0
    digits = 10.0 ** (math.floor(math.log10(abs(gain))) + 1 - QUOTE_DIGITS)
    grain = max((limits.price_step or 0.0) * traded_mwh, digits)
    return math.floor(gain / grain) * grain


def _rounded(section: SectionT, kind: type[Device], step: float) -> SectionT:
    changes: dict[str, Any] = {}
    for key, value in section:
        if isinstance(value, Section):
            changes[key] = _rounded(value, kind, step)
        elif isinstance(value, tuple) and value and isinstance(value[0], Section):
            if key in kind.PRICES:
                changes[key] = tuple(_rounded(each, kind, step) for each in value)
        elif value is not None and key in kind.PRICES + kind.PENALTIES:
            multiple: Floats = np.round(np.asarray(value) / step) * step
            least = step if key in kind.PENALTIES else -math.inf  # free shedding would be chosen
            changes[key] = multiple if multiple.ndim else max(float(multiple), least)
    return section.model_copy(update=changes)
