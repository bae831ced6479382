"""Turn answers that nearly fit into ones that fit exactly, and adopt them if they pay."""

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.bus.crowd import Crowd
from tieline_coordinator.method.bus.district import District, Heard, Stand
from tieline_coordinator.method.dialogue import Dialogue
from tieline_coordinator.method.pinning import LinePins
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.fields import capped
from tieline_protocol.messages.sharing import NO_TABLE, BusAdopt, BusTrim


def take_if_cheaper(district: District, trial: Stand) -> Dialogue[float]:
    """Returns the saving, which is 0 if the standing agreement stays."""
    market, unit = district.market, district.unit
    pins = LinePins(market, trial.lines) if market and trial.lines else None
    heard: Heard | None = None
    for attempt in range(-1, tuning.TRIM_ROUNDS):
        rows = [each.rows for each in heard.sums] if heard else [None] * len(district.crowds)
        charge = tuning.FIRST_TRIM_CHARGE * 2 ** min(max(attempt, 0), 12)
        trims = [
            BusTrim(
                is_first=heard is None,
                unit=unit,
                terms=_terms(crowd, prices, charge, each, district.book.price_scale),
                line=NO_TABLE,
            )
            for crowd, prices, each in zip(district.crowds, trial.prices, rows, strict=True)
        ]
        # A member with a line and a bus misses where that is cheaper, so the two take turns.
        on_lines = charge * (1 / 4 if attempt % 3 == 2 else 4)
        own = district.line_tables(pins.terms(on_lines) if pins else None)
        heard = yield from district.poll(trims, own)
        if attempt < 0:
            continue
        district.book.progress.imbalance_mw = heard.totals.missed
        if not heard.totals.missed:
            break
        if pins:
            pins.take(heard.lines)
    else:
        yield from adopt(district, None)
        return 0.0
    found = Stand(trial.prices, [each.rows[0] for each in heard.sums], pins.point if pins else None)
    saving = np.inf if heard.totals.dependants else heard.totals.gain * unit
    if market and pins:
        saving -= market.fees(pins.point.flows) - market.fees(market.standing.flows)
    yield from adopt(district, found if saving > 0 else None)
    return max(saving, 0.0)


def adopt(district: District, found: Stand | None) -> Dialogue[None]:
    """With None, the members go back to the standing agreement."""
    if found:
        district.standing, district.has_agreed = found, True
        if district.market and found.lines:
            district.market.record(found.lines)
    request = BusAdopt(choice="trial" if found else "standing")
    yield from district.poll([request] * len(district.crowds))


def _terms(
    crowd: Crowd, prices: Floats, charge: float, rows: Floats | None, scale: float
) -> Floats:
    sums, down, up = np.outer([0, 1, 1], np.ones_like(prices)) if rows is None else rows
    excess = sums - np.clip(sums, *crowd.bounds)
    room = crowd.bounds - np.clip(sums, *crowd.bounds)
    size = np.abs(crowd.energy_prices(prices)) + scale
    shift = excess / np.where(excess > 0, down, up)
    return capped(np.vstack([prices, charge * size, shift, room]))
