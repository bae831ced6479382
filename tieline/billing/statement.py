"""An owner's statement, from its own record and the sums over everyone's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from tieline.billing import figures
from tieline.billing.figures import NEED, SIDE_PAYMENTS, SURPLUS, Link, Record, Tables, summed
from tieline_protocol.arrays import Floats


class Trade(NamedTuple):
    """On one link, by step. Energy is in MWh at the owner's end."""

    link: Link
    bought: Floats
    sold: Floats
    price: Floats
    """For a MWh that arrives."""
    is_agreed: Floats
    """1 where the price was agreed, and 0 where it is the middle of the members' tariffs."""
    unmatched: float
    """In all: what only one end of a line has on record, which is not billed."""

    @property
    def payment(self) -> Floats:
        return (self.bought - self.sold * self.link.delivery) * self.price

    @property
    def fees(self) -> Floats:
        return self.bought * self.link.fee


@dataclass(frozen=True)
class Statement:
    record: Record
    trades: list[Trade]
    side_payments: Floats

    @classmethod
    def of(cls, record: Record, sums: Tables) -> Self:
        trades = [_trade(link, record.tables[link.key], sums[link.key]) for link in record.links]
        received, paid = _matched(record.tables[SIDE_PAYMENTS], sums[SIDE_PAYMENTS])
        return cls(record, trades, paid - received)

    @property
    def utility(self) -> Floats:
        """MWh of net import that is left to the utility. NaN where the meter was not read."""
        traded = sum(each.bought - each.sold for each in self.trades)
        return self.record.column("metered_mwh") - traded

    @property
    def utility_cost(self) -> Floats:
        prices = (self.record.column(key) for key in ("import_price", "export_price"))
        return np.nan_to_num(self.utility * np.where(self.utility > 0, *prices))

    @property
    def payment(self) -> Floats:
        """To the other members, by step."""
        return self.side_payments + sum(each.payment for each in self.trades)

    @property
    def fees(self) -> Floats:
        return np.zeros_like(self.side_payments) + sum(each.fees for each in self.trades)

    def totals(self) -> dict[str, Any]:
        utility, payment, fees = self.utility, float(self.payment.sum()), float(self.fees.sum())
        links = {each.link.name: _totals(each) for each in self.trades}
        return {
            **{key: sum((each[key] for each in links.values()), 0.0) for key in _ENERGIES},
            "side_payments": float(self.side_payments.sum()),
            "payment": payment,
            "fees": fees,
            "amount_due": payment + fees,
            "utility_import_mwh": float(np.nansum(np.maximum(utility, 0.0))),
            "utility_export_mwh": float(np.nansum(np.maximum(-utility, 0.0))),
            "utility_cost": float(self.utility_cost.sum()),
            "metered_steps": int((~np.isnan(utility)).sum()),
            "links": links,
        }


def statements_of(records: Mapping[str, Record]) -> dict[str, Statement]:
    """For one who holds every record."""
    sums = summed(record.tables for record in records.values())
    return {name: Statement.of(record, sums) for name, record in records.items()}


_ENERGIES = ("bought_mwh", "sold_mwh", "mid_priced_mwh", "unmatched_mwh")


def _totals(trade: Trade) -> dict[str, float]:
    return {
        "bought_mwh": float(trade.bought.sum()),
        "sold_mwh": float(trade.sold.sum()),
        "mid_priced_mwh": float((trade.bought + trade.sold) @ (1 - trade.is_agreed)),
        "unmatched_mwh": trade.unmatched,
        "payment": float(trade.payment.sum()),
        "fees": float(trade.fees.sum()),
    }


def _trade(link: Link, own: Floats, sums: Floats) -> Trade:
    arrived, bought = _matched(own, sums)
    agreed, middle = (
        sums[price] / np.maximum(sums[count], 1)
        for price, count in (
            (figures.AGREED_PRICE, figures.AGREED),
            (figures.MID_PRICE, figures.MIDS),
        )
    )
    is_agreed = sums[figures.AGREED] > 0.5
    price = np.where(is_agreed, agreed, middle)
    unmatched = 0.0 if link.is_bus else float(abs(sums[SURPLUS] - sums[NEED]).sum())
    return Trade(link, bought, arrived / link.delivery, price, is_agreed * 1.0, unmatched)


def _matched(own: Floats, sums: Floats) -> Floats:
    """The owner's part of the lesser of all surplus and all need: what it gives, and takes."""
    sides = [SURPLUS, NEED]
    totals = sums[sides]
    part = np.divide(totals.min(axis=0), totals, out=np.zeros_like(totals), where=totals > 0)
    return np.asarray(own[sides] * part)
