"""Moves that change on/off states, each made in a small part of the cluster."""

from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from tieline_coordinator.method import tuning
from tieline_coordinator.method.admm import converge
from tieline_coordinator.method.auction import adopt, take_best_hours
from tieline_coordinator.method.dialogue import Dialogue, UnableError
from tieline_coordinator.method.market import Market, Point
from tieline_coordinator.method.partition import Leaders
from tieline_coordinator.method.pinning import pin
from tieline_coordinator.method.residual_supply import choose, lead
from tieline_coordinator.method.supply_curves import supply_curves
from tieline_protocol.messages.bargaining import Probe, Search


class Kind(NamedTuple):
    """What a move leaves open to the partner's curve, the leader and the partner's response."""

    curve: Probe
    lead: Search
    response: Search


# A relaxed store serves every hour at once, which finds shifts of its modes but distorts its curve
# in each. With stores held the curve is true enough to tell which of two generators should run.
ALL_STATES = Kind("relaxed", "near", "free")
GENERATORS = Kind("relaxed_generators", "generators", "generators")
KINDS = ALL_STATES, GENERATORS


def commit(market: Market, leader: str, committed: Collection[str]) -> Dialogue[None]:
    """The leader takes whole states, against the relaxed answers of those yet to do so."""
    prices = market.standing.prices
    states: dict[str, Probe] = {
        name: "held" if name in committed else "relaxed" for name in market.names if name != leader
    }
    with suppress(UnableError):
        curves = yield from supply_curves(market, prices, states)
        market.record(Point((yield from lead(market, leader, curves, "near")), prices))


def improve(market: Market, pair: Leaders, kind: Kind) -> Dialogue[float]:
    """Try new states for two neighbours, and keep what pays. Returns the proven saving.

    The leader moves against its partner's relaxed answers, as if the partner could start a
    fraction of a unit, and the partner then responds. That finds changes which pay only together.
    """
    leader, partner = pair
    prices = market.standing.prices
    states: dict[str, Probe] = {
        name: kind.curve if name == partner else "held" for name in market.names if name != leader
    }
    try:
        curves = yield from supply_curves(market, prices, states)
        if partner in market.book.linear:
            trial = Point((yield from lead(market, leader, curves, kind.lead)), prices)
        else:
            yield from choose(market, leader, curves, kind.lead)
            curves |= yield from supply_curves(market, prices, {leader: "held"})
            trial = Point((yield from lead(market, partner, curves, kind.response)), prices)
        if market.slots_interact:
            trial = yield from converge(market, "held", trial, tuning.AFTER_MOVE)
            trial = yield from pin(market, trial)
    except UnableError:
        yield from adopt(market, market.standing)
        return 0.0
    return (yield from take_best_hours(market, trial))
