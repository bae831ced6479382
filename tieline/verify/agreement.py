"""What must hold between members: the tie lines, the payments and the totals."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tieline.verify.findings import MONEY_SHARE, Inspector
from tieline.verify.member import Member
from tieline_protocol.cluster.cluster_file import Cluster


def check_lines(cluster: Cluster, members: Mapping[str, Member], check: Inspector) -> None:
    steps = np.arange(check.timeline.steps) % check.timeline.kept_steps
    for line in cluster.tie_lines:
        first, second = line.between
        name = f"the line from {first} to {second}"
        forward, back = (
            np.array(values)[steps * len(values) // check.timeline.kept_steps]
            for values in (line.capacity, line.reverse_capacity or line.capacity)
        )
        sent = -members[first].imports[second] if first in members else np.zeros(1)
        arrived = members[second].imports[first] if second in members else np.zeros(1)
        check.at_most("tie_line", f"the ends of {name} differ", np.abs(sent - arrived), 0)
        check.between("tie_line", name, arrived, -back, forward)
        if first in members and second in members:
            prices = members[first].prices[second], members[second].prices[first]
            is_settled = members[first].summary.get("payment") is not None
            if is_settled and line.contract_price is not None:
                prices = prices[0], np.full_like(prices[0], line.contract_price)
            apart = np.abs(prices[0] - prices[1]) / np.maximum(np.abs(prices[0]), 1)
            check.at_most("settlement", f"the prices on {name} differ", apart, 0, sent != 0)


def check_statuses(cluster: Cluster, members: Mapping[str, Member], check: Inspector) -> None:
    statuses = {name: member.summary.get("status") for name, member in members.items()}
    for name, status in statuses.items():
        if status not in ("agreed", "degraded", "alone"):
            check.fail("status", f"the results of {name} are {status}, which is no agreement.")
    missing = [name for name in cluster.microgrids if name not in members]
    outside = missing + [name for name, status in statuses.items() if status == "alone"]
    if outside and "agreed" in statuses.values():
        account = f"some results say agreed, but {', '.join(outside)} holds no such agreement."
        check.fail("status", account)
    elif missing:
        check.verdict.notes.append(f"No results from {', '.join(missing)}; its lines are idle.")


def check_payments(cluster: Cluster, members: Mapping[str, Member], check: Inspector) -> None:
    if all(member.summary.get("payment") is None for member in members.values()):
        return
    total = scale = 0.0
    for name, member in members.items():
        payment, alone = member.summary.get("payment"), member.summary.get("cost_alone")
        if not isinstance(payment, int | float) or not isinstance(alone, int | float | None):
            check.fail("settlement", f"the payment or cost alone of {name} is not a number.")
            continue
        paid = sum(
            float(member.saved.probability @ (power * member.prices[end]).sum(axis=1))
            for end, power in member.imports.items()
        )
        paid, size = paid * check.timeline.step_hours, member.turnover + abs(payment)
        stated = member.summary.get("statement", {}).get("payment_at_prices")
        stated = payment if cluster.has_contracts else stated
        check.same_figure("settlement", f"what {name} pays at the prices", stated, paid, size)
        may_lose = alone is None or (cluster.has_contracts and member.site.accept_loss)
        loss = member.figures["expected_cost"] + payment - (alone or 0)
        if not may_lose and loss > MONEY_SHARE * size:
            check.fail("settlement", f"{name} is {loss:.6g} worse off than alone.")
        total, scale = total + payment, scale + size
    if abs(total) > MONEY_SHARE * scale:
        check.fail("settlement", f"the payments sum to {total:.6g}, not to zero.")


def check_totals(
    summary: Mapping[str, Any], figures: Mapping[str, Mapping[str, float]], check: Inspector
) -> None:
    """A run's summary against the figures of each member."""
    listed = summary.get("microgrids", {})
    for key in ("expected_cost", "grid_connected_cost", "curtailed_mwh", "payment", "cost_alone"):
        values = {name: own[key] for name, own in figures.items() if own.get(key) is not None}
        scale = 10 * sum(map(abs, values.values())) + len(check.timeline.scenarios)
        for name, value in values.items():
            check.same_figure(
                "cost", f"{key} of {name}", listed.get(name, {}).get(key), value, scale
            )
        if key not in ("payment", "cost_alone"):
            check.same_figure("cost", key, summary.get(key), sum(values.values()), scale)
