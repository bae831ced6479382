"""A tiered price for imports: rising prices over bands of quantity, in every exchange slot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tieline_protocol.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Tariff:
    """Between `edges[k]` and `edges[k + 1]` MW, one more MWh of import costs `prices[k]`.

    The second axis is the exchange slot. Imports outside the outer edges are not on offer, and a
    negative import is an export.
    """

    edges: Floats
    prices: Floats

    @classmethod
    def flat(cls, price: Floats, lowest: Floats, highest: Floats) -> Self:
        return cls(np.stack([lowest, highest]), price[None])

    @classmethod
    def fixed(cls, imports: Floats, slack: float = 0.0) -> Self:
        return cls.flat(np.zeros_like(imports), imports - slack, imports + slack)

    @classmethod
    def between_rungs(cls, ladder: Floats, supply: Floats, scale: float) -> Self:
        """From what is supplied at rising prices.

        Each band is priced midway between its rungs, on a scale logarithmic far from zero.
        """
        warped = np.arcsinh(ladder / scale)
        return cls(np.maximum.accumulate(supply), scale * np.sinh((warped[1:] + warped[:-1]) / 2))

    @classmethod
    def combined(cls, tariffs: Sequence["Tariff"]) -> Self:
        """The tariff for the sum of several imports, cheapest bands first."""
        prices = np.concatenate([each.prices for each in tariffs])
        widths = np.concatenate([each.widths for each in tariffs])
        order = np.argsort(prices, axis=0, kind="stable")
        lowest = np.sum([each.edges[:1] for each in tariffs], axis=0)
        edges = np.concatenate([lowest, np.take_along_axis(widths, order, 0)]).cumsum(axis=0)
        return cls(edges, np.take_along_axis(prices, order, 0))

    @property
    def widths(self) -> Floats:
        return np.diff(self.edges, axis=0)

    def within(self, lowest: Floats | float, highest: Floats | float) -> Self:
        return type(self)(np.clip(self.edges, lowest, highest), self.prices)

    def at(self, slots: Ints | slice) -> Self:
        return type(self)(self.edges[:, slots], self.prices[:, slots])

    def with_columns(self, chosen: Flags, other: "Tariff") -> Self:
        """This tariff, with the other's in the chosen slots."""
        tiers = max(len(self.prices), len(other.prices))

        def mixed(own: Floats, new: Floats, rows: int) -> Floats:
            own, new = (
                np.pad(each, [(0, rows - len(each)), (0, 0)], "edge") for each in (own, new)
            )
            return np.where(chosen, new, own)

        edges = mixed(self.edges, other.edges, tiers + 1)
        return type(self)(edges, mixed(self.prices, other.prices, tiers))

    def compact(self) -> Self:
        """The same tariff in as few tiers as possible, by dropping empty bands."""
        is_empty = self.widths <= 1e-9
        tiers = max(int((~is_empty).sum(axis=0).max(initial=0)), 1)
        order = np.argsort(is_empty, axis=0, kind="stable")[:tiers]
        edges = np.concatenate([self.edges[:1], np.take_along_axis(self.edges[1:], order, 0)])
        prices = np.take_along_axis(self.prices, order, 0)
        return type(self)(np.maximum.accumulate(edges), np.maximum.accumulate(prices))

    def payment(self, imports: Floats) -> Floats:
        """What these imports cost an hour, in each slot, counted from the nearest to no import."""
        taken = np.clip(imports, self.edges[:-1], self.edges[1:])
        paid: Floats = (self.prices * (taken - np.clip(0, self.edges[:-1], self.edges[1:]))).sum(0)
        return paid


def share_out(total: Floats, tariffs: Sequence[Tariff]) -> Floats:
    """Split a total import among tariffs at least cost, by tariff and slot."""
    prices = np.concatenate([each.prices for each in tariffs])
    order = np.argsort(prices, axis=0, kind="stable")
    merged = Tariff.combined(tariffs)
    taken = np.empty_like(prices)
    np.put_along_axis(taken, order, np.clip(total - merged.edges[:-1], 0, merged.widths), 0)
    shares = np.split(taken, np.cumsum([len(each.prices) for each in tariffs])[:-1])
    return np.stack(
        [each.edges[0] + share.sum(axis=0) for each, share in zip(tariffs, shares, strict=True)]
    )
