"""What must hold between members: the tie lines, the payments and the totals."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tieline.verify.buses import check_own_connection, paid_on_bus
from tieline.verify.findings import MONEY_SHARE, Inspector, apart
from tieline.verify.member import Member, lines_of
from tieline.verify.shares import by_step
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.lines import TieLine


def check_own_part(cluster: Cluster, member: Member, check: Inspector) -> None:
    """The part of the agreement that one member's folder shows."""
    name, status = member.site.name, member.summary.get("status")
    if status not in ("agreed", "degraded", "alone"):
        check.fail("status", f"the results of {name} are {status}, which is no agreement.")
    for line in cluster.tie_lines:
        if name in line.between:
            _check_own_end(line, member, check)
    if bus := cluster.bus_of(name):
        check_own_connection(bus, member, check)
    if member.summary.get("payment") is not None:
        _check_own_payment(cluster, member, check)


def _check_own_end(line: TieLine, member: Member, check: Inspector) -> None:
    forward, back = (
        by_step(values, check.timeline)
        for values in (line.capacity, line.reverse_capacity or line.capacity)
    )
    first, second = line.between
    other, sign = (second, -1) if member.site.name == first else (first, 1)
    flow = sign * _as_sent(line, member.imports[other])
    check.between("tie_line", _title(line), flow, -back, forward)
    if member.summary.get("status") == "alone":
        check.at_most("tie_line", f"{_title(line)} is in use with no agreement", np.abs(flow), 0)
    if line.fee:
        stated = member.summary.get("statement", {}).get("lines", {}).get(other, {}).get("fees")
        fees = line.fee * member.expected(np.maximum(member.imports[other], 0))
        check.same_figure("cost", f"the fees on {_title(line)}", stated, fees, member.turnover)
    if line.contract_price is not None and member.summary.get("payment") is not None:
        gap = apart(member.prices[other], line.contract_price)
        what = f"the price on {_title(line)} is not the contract's"
        check.at_most("settlement", what, gap, 0, flow != 0)


def _check_own_payment(cluster: Cluster, member: Member, check: Inspector) -> None:
    name, payment = member.site.name, member.summary.get("payment")
    alone = member.summary.get("cost_alone")
    if not isinstance(payment, int | float) or not isinstance(alone, int | float | None):
        check.fail("settlement", f"the payment or cost alone of {name} is not a number.")
        return
    bus = cluster.bus_of(name)
    paid = paid_on_bus(bus, member, check) if bus else 0.0
    for end, line in lines_of(name, cluster).items():
        arriving = _as_sent(line, member.imports[end]) * (1 - line.loss)
        paid += member.expected(arriving * member.prices[end])
    size = member.turnover + abs(payment)
    stated = member.summary.get("statement", {}).get("payment_at_prices")
    stated = payment if cluster.has_contracts else stated
    check.same_figure("settlement", f"what {name} pays at the prices", stated, paid, size)
    may_lose = alone is None or (cluster.has_contracts and member.site.accept_loss)
    loss = member.figures["expected_cost"] + payment - (alone or 0)
    if not may_lose and loss > MONEY_SHARE * size:
        check.fail("settlement", f"{name} is {loss:.6g} worse off than alone.")


def _as_sent(line: TieLine, imports: Floats) -> Floats:
    """One end's imports, measured where the power enters the line."""
    return np.where(imports > 0, imports / (1 - line.loss), imports)


def _title(line: TieLine) -> str:
    return f"the line from {line.between[0]} to {line.between[1]}"


def check_lines(cluster: Cluster, members: Mapping[str, Member], check: Inspector) -> None:
    for line in cluster.tie_lines:
        first, second = line.between
        near, far = (
            _as_sent(line, members[end].imports[other]) if end in members else np.zeros(1)
            for end, other in ((first, second), (second, first))
        )
        check.at_most("tie_line", f"the ends of {_title(line)} differ", np.abs(near + far), 0)
        if first in members and second in members:
            gap = apart(members[first].prices[second], members[second].prices[first])
            check.at_most("settlement", f"the prices on {_title(line)} differ", gap, 0, near != 0)


def check_statuses(cluster: Cluster, members: Mapping[str, Member], check: Inspector) -> None:
    statuses = {name: member.summary.get("status") for name, member in members.items()}
    missing = [name for name in cluster.microgrids if name not in members]
    outside = missing + [name for name, status in statuses.items() if status == "alone"]
    if outside and "agreed" in statuses.values():
        account = f"some results say agreed, but {', '.join(outside)} holds no such agreement."
        check.fail("status", account)
    elif missing:
        check.verdict.notes.append(f"No results from {', '.join(missing)}; its lines are idle.")


def check_payments(members: Mapping[str, Member], check: Inspector) -> None:
    if all(member.summary.get("payment") is None for member in members.values()):
        return
    total = scale = 0.0
    for name, member in members.items():
        if (payment := member.summary.get("payment")) is None:
            check.fail("settlement", f"{name} has no payment, though others have.")
        elif isinstance(payment, int | float):
            total, scale = total + payment, scale + member.turnover + abs(payment)
    if abs(total) > MONEY_SHARE * scale:
        check.fail("settlement", f"the payments sum to {total:.6g}, not to zero.")


def check_totals(
    summary: Mapping[str, Any],
    figures: Mapping[str, Mapping[str, float]],
    least_scale: float,
    check: Inspector,
) -> None:
    """A run's summary against the figures of each member."""
    listed = summary.get("microgrids", {})
    for key in ("expected_cost", "grid_connected_cost", "curtailed_mwh", "payment", "cost_alone"):
        values = {name: own[key] for name, own in figures.items() if own.get(key) is not None}
        scale = 10 * sum(map(abs, values.values())) + len(check.timeline.scenarios)
        scale += 0.0 if key == "curtailed_mwh" else least_scale
        for name, value in values.items():
            check.same_figure(
                "cost", f"{key} of {name}", listed.get(name, {}).get(key), value, scale
            )
        if key not in ("payment", "cost_alone"):
            check.same_figure("cost", key, summary.get(key), sum(values.values()), scale)
