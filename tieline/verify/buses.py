"""What must hold on a bus: at one member's connection, and summed over all."""

from collections.abc import Mapping

import numpy as np

from tieline.verify.findings import Inspector, apart
from tieline.verify.member import Member
from tieline.verify.shares import by_step, fraction, own_share, shared_limits
from tieline_protocol.cluster.buses import Bus


def check_own_connection(bus: Bus, member: Member, check: Inspector) -> None:
    name, taken, timeline = member.site.name, member.imports[bus.name], check.timeline
    capacity = by_step(bus.capacity, timeline)
    check.between("bus", f"what {name} takes from {bus.name}", taken, -capacity, capacity)
    if member.summary.get("status") == "alone":
        check.at_most("bus", f"{bus.name} is in use with no agreement", np.abs(taken), 0)
        what = f"with no agreement, the utility import of {name} against its share"
        check.between("shared_limit", what, member.bought, *own_share(bus, name, timeline))
    stated = member.summary.get("statement", {}).get("lines", {}).get(bus.name, {}).get("fees")
    fees = bus.fee * member.expected(np.maximum(taken, 0))
    check.same_figure("cost", f"the fees on {bus.name}", stated, fees, member.turnover)
    share = (member.summary.get("bus") or {}).get("share")
    check.same_figure("shared_limit", f"the share of {name}", share, fraction(bus, name), 1)
    if (allowance := member.allowance) is not None:
        what = f"the utility import of {name} against its allowance"
        check.between("shared_limit", what, member.bought, allowance.least, allowance.most)
        for limit, price in ((bus.import_limit, 1), (bus.export_limit, -1)):
            what = f"a limit that {bus.name} does not have is priced"
            check.at_most("settlement", what, price * allowance.price, 0, limit is None)


def paid_on_bus(bus: Bus, member: Member, check: Inspector) -> float:
    """For power and for the allowance, at the saved prices."""
    for_power = member.expected(member.imports[bus.name] * member.prices[bus.name])
    if (allowance := member.allowance) is None:
        return for_power
    least, most = own_share(bus, member.site.name, check.timeline)
    beyond = np.zeros_like(allowance.price)
    if bus.import_limit is not None:
        beyond += (allowance.most - most) * (allowance.price > 0)
    if bus.export_limit is not None:
        beyond += (allowance.least - least) * (allowance.price < 0)
    for_allowance = member.expected(allowance.price * beyond)
    stated = member.summary.get("statement", {}).get("allowance_payment")
    what, size = f"what {member.site.name} pays for its allowance", abs(for_allowance)
    check.same_figure("settlement", what, stated, for_allowance, member.turnover + size)
    return for_power + for_allowance


def check_bus(bus: Bus, members: Mapping[str, Member], check: Inspector) -> None:
    """A member with no results is taken to use all of its share, either way."""
    present = [members[name] for name in bus.members if name in members]
    left = np.abs(sum(each.imports[bus.name] for each in present))
    check.at_most("bus", f"what is given to {bus.name} and what is taken differ", left, 0)
    trading = [each for each in present if each.summary.get("status") != "alone"]
    for each in trading[1:]:
        first, names = trading[0], f"{trading[0].site.name} and {each.site.name}"
        gap = apart(first.prices[bus.name], each.prices[bus.name])
        check.at_most("settlement", f"{names} hold different prices on {bus.name}", gap, 0)
        if first.allowance and each.allowance:
            gap = apart(first.allowance.price, each.allowance.price)
            check.at_most("settlement", f"{names} hold different prices of the limit", gap, 0)
    if not present or not all(each.allowance for each in present):
        return
    least, most = shared_limits(bus, check.timeline)
    shares = [own_share(bus, name, check.timeline) for name in bus.members if name not in members]
    for what, ranges in (
        ("utility imports", [(each.bought, each.bought) for each in present]),
        ("allowances", [each.allowance[:2] for each in present if each.allowance]),
    ):
        lowest, highest = (sum(ends) for ends in zip(*ranges, *shares, strict=True))
        for side, limit, value, bound in (
            ("import", bus.import_limit, highest, most),
            ("export", bus.export_limit, -lowest, -least),
        ):
            if limit is not None:
                words = f"the {what} on {bus.name} sum to more than its {side} limit"
                check.at_most("shared_limit", words, value, bound)
