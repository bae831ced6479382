"""An owner's statement: what is bought, sold and promised on each line, and what is paid."""

from typing import Any

import numpy as np

from tieline_agent.site.deal import Deal
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.timeline import Timeline


def statement(deal: Deal, member: str, cluster: Cluster, timeline: Timeline) -> dict[str, Any]:
    feeder = Feeder.of(cluster, timeline, member)
    terms = [(line.loss, line.fee) for line in cluster.tie_lines if member in line.between]
    terms += [(0.0, feeder.bus.fee)] if feeder else []
    links = zip(cluster.links_of(member), terms, deal.imports, deal.prices, strict=True)
    lines = {name: _line(*each, imports, prices, timeline) for name, each, imports, prices in links}
    fees, at_prices = (
        sum((figures[key] or 0.0 for figures in lines.values()), 0.0) for key in ("fees", "payment")
    )
    if deal.payment is None:
        return {"rule": None, "lines": lines, "fees": fees}
    for_allowance = {}
    if feeder and deal.allowance:
        share = feeder.bounds_of([member])[:, feeder.metered]
        for_allowance["allowance_payment"] = deal.allowance.payment(share, timeline)
    at_prices += sum(for_allowance.values())
    cost = deal.schedule.expected_cost + deal.payment
    return {
        "rule": "contract" if cluster.has_contracts else "negotiated",
        "lines": lines,
        "fees": fees,
        **for_allowance,
        "payment_at_prices": at_prices,
        "make_whole": deal.payment - at_prices,
        "gain": deal.alone and deal.alone.expected_cost - cost,
    }


def _line(
    loss: float, fee: float, imports: Floats, prices: Floats, timeline: Timeline
) -> dict[str, float | None]:
    """Energy is counted at the owner's end, and so are the mean prices."""
    prices = np.where(imports < 0, prices * (1 - loss), prices)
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
    return figures | {
        "expected_lost_mwh": loss * float(np.maximum(-imports, 0.0) @ hours),
        "fees": fee * float(np.maximum(imports, 0.0) @ hours),
        "payment": float(imports * prices @ hours),
    }
