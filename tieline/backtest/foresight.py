"""The whole period as one pooled program, which knows every reading ahead."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tieline.backtest.replay import Course
from tieline.central import PooledProblem, PooledSolution
from tieline.studies.period import Period
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.network import Network

# Weeks of on/off states may never be proven best. A count, unlike a time, gives one answer.
MOST_NODES = 2000


class Foreseen(NamedTuple):
    cost: float
    """With what is paid to the neighbours."""
    stored_mwh: float
    """At the end, in stores and tanks."""


def solve_whole(period: Period, recorded: Mapping[str, Microgrid]) -> PooledSolution | None:
    """None if no schedule keeps every rule and limit."""
    return PooledProblem(period.whole, recorded).solve({"mip_max_nodes": MOST_NODES})


def foreseen(solution: PooledSolution, name: str, priced_as: Course) -> Foreseen:
    """The pooled program has no prices, so its exchanges take those of another course."""
    period, schedule = priced_as.statement.record.period, solution.schedules[name]
    timeline = period.timeline
    imports = [*Network.of(period.whole, timeline).imports_of(name, solution.flows)]
    if name in solution.shared:
        imports.append(solution.shared[name][: len(timeline.exchange_slots)])
    payment = 0.0
    for trade, power in zip(priced_as.statement.trades, imports, strict=True):
        arriving = np.where(power < 0, power * trade.link.delivery, power)
        payment += float(arriving @ trade.price[timeline.exchange_index]) * period.step_hours
    stored = sum(
        levels.item(-1)
        for signal, levels in schedule.dispatch.items()
        if signal.quantity == "energy" and signal.kind != "vehicle"
    )
    return Foreseen(schedule.expected_cost + payment, stored)
