"""An owner's statement: what is bought, sold and promised on each line, and what is paid."""

from typing import Any

import numpy as np

from tieline_agent.site.deal import Deal
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline


def statement(
    deal: Deal, neighbours: list[str], timeline: Timeline, *, has_contracts: bool
) -> dict[str, Any]:
    lines = {
        name: _line(imports, prices, timeline)
        for name, imports, prices in zip(neighbours, deal.imports, deal.prices, strict=True)
    }
    if deal.payment is None:
        return {"rule": None, "lines": lines}
    at_prices = float((deal.imports * deal.prices).sum(axis=0) @ timeline.exchange_hours)
    cost = deal.schedule.expected_cost + deal.payment
    return {
        "rule": "contract" if has_contracts else "negotiated",
        "lines": lines,
        "payment_at_prices": at_prices,
        "make_whole": deal.payment - at_prices,
        "gain": deal.alone and deal.alone.expected_cost - cost,
    }


def _line(imports: Floats, prices: Floats, timeline: Timeline) -> dict[str, float | None]:
    slots, hours = timeline.exchange_slots, timeline.exchange_hours
    is_normal = np.array([scenario == 0 for scenario, _ in slots], dtype=bool)
    is_outage = np.array([timeline.is_outage(*slot) for slot in slots], dtype=bool)
    figures: dict[str, float | None] = {}
    for trade, support, power in (
        ("bought", "received", np.maximum(imports, 0.0)),
        ("sold", "promised", np.maximum(-imports, 0.0)),
    ):
        expected = float(power @ hours)
        figures |= {
            f"{trade}_mwh": float(power[is_normal].sum() * timeline.step_hours),
            f"expected_{trade}_mwh": expected,
            f"{trade}_price_per_mwh": float(power * prices @ hours) / expected
            if expected
            else None,
            f"support_{support}_mwh": float(power[is_outage].sum() * timeline.step_hours),
            f"support_{support}_peak_mw": float(power[is_outage].max(initial=0)),
        }
    return figures | {"payment": float(imports * prices @ hours)}
