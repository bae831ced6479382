"""What a member of a district quotes and pays. Only here do the true prices bear on an answer."""

from dataclasses import astuple, replace
from typing import Any

import numpy as np

from tieline_agent.bargaining.bus.closing import BusCloser
from tieline_agent.bargaining.bus.group import RefusalError
from tieline_agent.bargaining.bus.position import Position
from tieline_agent.bargaining.closing import MOST_VALUATIONS
from tieline_agent.bargaining.margin import Margin
from tieline_agent.bargaining.quota import Quota
from tieline_agent.site.deal import Deal
from tieline_protocol.messages.fixed_point import LARGEST, on_grid
from tieline_protocol.messages.sharing import BusClose, BusQuote, Totals


class Account:
    def __init__(self, truth: BusCloser, shown: BusCloser, price_step: float | None) -> None:
        """`shown` is `truth` itself for a site with no step."""
        self.truth, self.shown, self._step = truth, shown, price_step
        self.valuations, self._margin = Quota(MOST_VALUATIONS if price_step else None), Margin()
        self._quoted: tuple[BusQuote, float, float | None] | None = None
        self._payment = 0.0

    def forget(self) -> None:
        self._quoted = None

    def quote(self, standing: Position, quote: BusQuote) -> Totals | None:
        self._quoted = None
        if not (shown := self.shown.worth(standing, quote)) or not self.valuations.take():
            return None
        true = self.truth.worth(standing, quote) if self._step else shown
        if true is None:
            return None
        if true.gain is None or shown.gain is None:
            self._quoted = quote, true.at_prices, None
            return Totals(dependants=1)
        gain = shown.gain - true.at_prices
        if self._step:
            gain -= self._margin.covering(shown.gain - true.gain, self._step * true.traded_mwh)
        if gain / quote.unit < -LARGEST:
            return None
        units = float(on_grid(np.array(gain / quote.unit)))
        self._quoted = quote, true.at_prices, units * quote.unit
        return Totals(gain=max(units, 0.0), loss=max(-units, 0.0))

    def settle(self, close: BusClose, *, is_alone: bool) -> None:
        """No payment can pass the quotation, so accepting tells nothing of the site's costs."""
        self._payment = 0.0
        if self._quoted:
            quote, at_prices, gain = self._quoted
            keys = "bus_prices", "imports", "prices"
            if not all(np.array_equal(getattr(quote, key), getattr(close, key)) for key in keys):
                raise RefusalError("its closing differs from what this site quoted for")
            self._payment = at_prices + (
                close.rest if gain is None else min(gain, close.levy * gain)
            )
        elif not is_alone or close.imports.any() or close.bus_prices.any():
            raise RefusalError("it closed an exchange that this site has not quoted for")

    def deal(self, standing: Position, close: BusClose) -> Deal | None:
        deal = self.truth.deal(standing, close)
        return deal and replace(deal, payment=self._payment)

    def pack(self) -> dict[str, Any]:
        return {
            "alone": [each.alone and each.alone.pack() for each in (self.truth, self.shown)],
            "payment": self._payment,
            "margin": astuple(self._margin),
            "valuations": self.valuations.pack(),
        }

    def restore(self, packed: dict[str, Any]) -> None:
        self.truth.alone, self.shown.alone = (e and Position.unpack(e) for e in packed["alone"])
        self._payment, self._margin = packed["payment"], Margin(*packed["margin"])
        self.valuations = Quota(self.valuations.most, *packed["valuations"])
