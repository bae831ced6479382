"""What a user may choose about a negotiation."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Settings:
    method: Literal["negotiate", "subgradient"] = "negotiate"
    step: float = 20.0
    """For `subgradient`: γ of the paper's rule (27), the price change for each MW of mismatch."""
    max_rounds: int = 60
    """For `subgradient`: price updates before giving up."""
    passes: int | None = None
    """For `negotiate`: passes of improvement after the first agreement. None is the default."""
