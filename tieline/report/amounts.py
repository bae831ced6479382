"""Amounts in the units that suit a site's size."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

# Less than this, in MW or MWh, is solver tolerance.
NOTICEABLE = 5e-6
NO_FIGURE = "–"
# More members than this share one warning.
MOST_WARNINGS = 5


def number(value: float | None) -> str:
    return NO_FIGURE if value is None else f"{value:z,.2f}"


def listed(names: Sequence[str], most: int = 6, joint: str = "and") -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f" {joint} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


@dataclass(frozen=True)
class Units:
    currency: str
    power_unit: str = "MW"
    factor: float = 1.0

    @classmethod
    def suiting(cls, currency: str, megawatts: Iterable[float]) -> Self:
        largest = max(map(abs, megawatts), default=0.0)
        return cls(currency, "kW", 1000.0) if NOTICEABLE < largest < 1 else cls(currency)

    @property
    def energy_unit(self) -> str:
        return f"{self.power_unit}h"

    @property
    def price_unit(self) -> str:
        return f"{self.currency}/{self.energy_unit}"

    def scaled(self, value: float | None) -> str:
        """MW or MWh in these units. A noticeable amount never reads as zero."""
        if value is not None and NOTICEABLE < abs(value) < 0.005 / self.factor:
            return f"{value * self.factor:.5f}".rstrip("0")
        return number(None if value is None else value * self.factor)

    def energy(self, mwh: float) -> str:
        return f"{self.scaled(mwh)} {self.energy_unit}"

    def money(self, amount: float) -> str:
        return f"{number(amount)} {self.currency}"

    def price(self, per_mwh: float | None) -> str:
        if per_mwh is None or self.factor == 1:
            return number(per_mwh)
        return f"{per_mwh / self.factor:z,.4f}"
