"""Settle a district from sums of gains and losses, and word its closing."""

from typing import NamedTuple

import numpy as np

from tieline_coordinator.method.bus.district import District, Stand
from tieline_coordinator.method.dialogue import Dialogue, UnableError
from tieline_coordinator.method.market import Point
from tieline_coordinator.method.settlement import Cancellation, levy_of
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.fields import MAX_MAGNITUDE
from tieline_protocol.messages.sharing import NO_TABLE, BusAdopt, BusClose, BusQuote


class Settled(NamedTuple):
    closes: dict[str, BusClose]
    cancelled: Cancellation | None


def settle(district: District, line_prices: Floats) -> Dialogue[Settled]:
    """A district that cannot settle exchanges nothing."""
    book, levy, rest = district.book, 0.0, 0.0
    cancelled: Cancellation | None = None
    if district.has_agreed:
        quotes = [
            BusQuote(bus_prices=prices[None], imports=NO_TABLE, prices=NO_TABLE, unit=district.unit)
            for prices in district.standing.prices
        ]
        try:
            totals = (yield from district.poll(quotes, _lines(district, line_prices))).totals
        except UnableError:
            cancelled = "unable"
        else:
            found = levy_of(totals.gain, totals.loss, round(totals.dependants))
            levy, rest = (found[0], found[1] * district.unit) if found else (0.0, 0.0)
            cancelled = "too_large" if rest > MAX_MAGNITUDE else None if found else "uncovered"
        if cancelled:
            levy = rest = 0.0
            yield from _give_up(district)
    elif book.broken_off.issuperset(district.members):
        cancelled = "unable"
    elif book.progress.is_cut_short and not book.finished.issuperset(district.members):
        cancelled = "out_of_time"
    own = _lines(district, line_prices)
    closes = {
        name: BusClose(
            members=crowd.members,
            history=crowd.history,
            bus_prices=prices[None],
            levy=levy,
            rest=rest,
            imports=own[name]["imports"],
            prices=own[name]["prices"],
        )
        for crowd, prices in zip(district.crowds, district.standing.prices, strict=True)
        for name in crowd.members
    }
    return Settled(closes, cancelled)


def _give_up(district: District) -> Dialogue[None]:
    nothing = [np.zeros_like(each) for each in district.standing.prices]
    district.standing, district.has_agreed = Stand(nothing, nothing, None), False
    if market := district.market:
        market.record(Point(0 * market.standing.flows, market.standing.prices))
    yield from district.poll([BusAdopt(choice="nothing")] * len(district.crowds))


def _lines(district: District, prices: Floats) -> dict[str, dict[str, Floats]]:
    network, flows = district.book.network, district.book.flows
    return {
        name: {"imports": network.imports_of(name, flows), "prices": prices[network.lines_of(name)]}
        for name in district.members
    }
