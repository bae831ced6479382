"""Moves that change on/off states, each made in a small part of the cluster."""

from collections.abc import Collection
from contextlib import suppress

from tieline_coordinator import tuning
from tieline_coordinator.auction import adopt, take_best_hours
from tieline_coordinator.consensus import States, converge, pin
from tieline_coordinator.dialogue import Dialogue, UnableError
from tieline_coordinator.leading import Search, lead
from tieline_coordinator.market import Market, Point
from tieline_coordinator.surveys import supply_curves
from tieline_coordinator.territories import Leaders


def commit(market: Market, leader: str, committed: Collection[str]) -> Dialogue[None]:
    """The leader takes whole states, against the relaxed answers of those yet to do so."""
    prices = market.standing.prices
    states: dict[str, States] = {
        name: "held" if name in committed else "relaxed" for name in market.names if name != leader
    }
    with suppress(UnableError):
        curves = yield from supply_curves(market, prices, states)
        market.record(Point((yield from lead(market, leader, curves, "near")), prices))


def improve(market: Market, leaders: Leaders, search: Search) -> Dialogue[float]:
    """Try new states for one member or two, and keep what pays. Returns the proven saving.

    Of two, the first moves against the second's relaxed answers, as if the second could start a
    fraction of a unit, and the second then responds. That finds changes which pay only together.
    """
    first, *partners = leaders
    prices = market.standing.prices
    states: dict[str, States] = {
        name: "relaxed" if name in partners else "held" for name in market.names if name != first
    }
    try:
        curves = yield from supply_curves(market, prices, states)
        flows = yield from lead(market, first, curves, search)
        for partner in partners:
            curves |= yield from supply_curves(market, prices, {first: "held"})
            flows = yield from lead(market, partner, curves, search)
        trial = Point(flows, prices)
        if _slots_interact(market):
            trial = yield from converge(market, "held", trial, tuning.AFTER_MOVE)
            trial = yield from pin(market, trial)
    except UnableError:
        yield from adopt(market, market.standing)
        return 0.0
    return (yield from take_best_hours(market, trial))


def _slots_interact(market: Market) -> bool:
    """With several slots in a scenario, ramps and stores make a curve per slot only a guide."""
    scenarios = [scenario for scenario, _ in market.book.timeline.exchange_slots]
    return len(set(scenarios)) < len(scenarios)
