"""Members' supply curves, drawn from their answers at ladders of flat prices."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.dialogue import Dialogue, ResultT, quantities
from tieline_coordinator.method.market import Market, Point
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.bargaining import Probe, Survey
from tieline_protocol.messages.fields import capped
from tieline_protocol.messages.tariff import Tariff


def opening_point(market: Market) -> Dialogue[Point]:
    """Find the price scale, and a first guess at flows and prices, from a very wide ladder."""
    rungs, answers, scale = yield from find_scale(partial(_ask_blindly, market))
    market.book.price_scale = scale
    ladder = np.outer(rungs, np.ones(market.least.shape[1]))
    ladder = np.clip(ladder, *market.price_range)
    return market.meet(
        [Tariff.between_rungs(ladder, -each, scale).compact() for each in answers.values()]
    )


def find_scale(
    ask: Callable[[Floats], Dialogue[tuple[ResultT, Floats]]],
) -> Dialogue[tuple[Floats, ResultT, float]]:
    """The ladder that showed the price scale, its answers, and the scale.

    `ask` gives the answers to a ladder, and the energy that moves between each two rungs.
    """
    rungs = tuning.OPENING_LADDER
    answers, moved = yield from ask(rungs)
    if (wider := _wider_ladder(moved)) is not None:
        rungs = wider
        answers, moved = yield from ask(rungs)
    return rungs, answers, _price_scale(rungs, moved)


def ladder_about(prices: Floats, scale: float, sizes: Floats | None = None) -> Floats:
    """Rungs close to these prices, and far ones at multiples of the scale."""
    near = prices + tuning.NEAR_RUNGS[:, None] * (
        np.abs(prices if sizes is None else sizes) + scale
    )
    far = np.outer(tuning.FAR_RUNGS * scale, np.ones_like(prices))
    return np.sort(np.concatenate([near, far]), axis=0)


def scale_of(prices: Floats) -> float:
    """The price scale that an earlier agreement shows, or 0 if it shows none."""
    positive = prices[prices > 1e-4 * np.median(np.abs(prices))]
    return float(np.quantile(positive, 0.1)) if len(positive) else 0.0


def supply_curves(
    market: Market, prices: Floats, states: Mapping[str, Probe]
) -> Dialogue[dict[str, Tariff]]:
    """What each of some members charges for its export, by slot."""
    scale = market.book.price_scale
    centres = {name: prices[market.names.index(name)] for name in states}
    ladders = {name: ladder_about(centre, scale) for name, centre in centres.items()}
    answers = yield from _ask_by_kind(market, ladders, centres, states)
    standing = dict(zip(market.names, market.imports(market.standing.flows), strict=True))
    return {
        name: _with_spread(
            market, Tariff.between_rungs(ladders[name], -answers[name], scale), -standing[name]
        )
        for name in states
    }


def least_exchange(market: Market, point: Point) -> Dialogue[Point]:
    """The smallest flows among those that the members find as good as these."""
    is_dear = point.prices > tuning.DEAR_RATIO * market.book.price_scale
    tie = np.where(is_dear, tuning.DEAR_TIE, tuning.TIE)
    offsets = tie * market.price_size(point.prices) * np.array([-1, 1])[:, None, None]
    ladders = dict(zip(market.names, np.moveaxis(point.prices + offsets, 1, 0), strict=True))
    centres = dict(zip(market.names, point.prices, strict=True))
    answers = yield from _ask_by_kind(market, ladders, centres, dict.fromkeys(market.names, "held"))
    curves = [
        Tariff.flat(np.zeros_like(now), -np.maximum(most, now), -np.minimum(least, now))
        for (most, least), now in zip(answers.values(), market.imports(point.flows), strict=True)
    ]
    # With no prices to weigh against it, friction can be as large as precision needs.
    carriage = np.full_like(point.prices, 0.01 * market.book.price_scale / tuning.FRICTION)
    return Point(market.meet(curves, carriage).flows, point.prices)


def _ask(
    market: Market, ladders: Mapping[str, Floats], states: Mapping[str, Probe]
) -> Dialogue[dict[str, Floats]]:
    limits = dict(zip(market.names, np.stack([market.least, market.most], axis=1), strict=True))
    return quantities(
        {
            name: Survey(states=states[name], prices=capped(ladders[name]), limits=limits[name])
            for name in ladders
        }
    )


def _ask_by_kind(
    market: Market,
    ladders: Mapping[str, Floats],
    centres: Mapping[str, Floats],
    states: Mapping[str, Probe],
) -> Dialogue[dict[str, Floats]]:
    """Survey outage slots apart from the others, whose far greater weight would drown them."""
    is_outage = np.array(
        [market.book.timeline.is_islanded(*slot) for slot in market.book.timeline.exchange_slots]
    )
    merged: dict[str, Floats] = {}
    for slots in (is_outage, ~is_outage):
        if slots.any():
            asked = {name: np.where(slots, ladders[name], centres[name]) for name in ladders}
            answers = yield from _ask(market, asked, states)
            merged = {
                name: np.where(slots, rows, merged.get(name, 0)) for name, rows in answers.items()
            }
    return merged


def _ask_blindly(market: Market, rungs: Floats) -> Dialogue[tuple[dict[str, Floats], Floats]]:
    ladder = np.outer(rungs, np.ones(market.least.shape[1]))
    states: dict[str, Probe] = dict.fromkeys(market.names, "relaxed")
    answers = yield from _ask(market, dict.fromkeys(market.names, ladder), states)
    # Ties move imports between slots at any price, but only a cost changes their expected total.
    energy = np.array(list(answers.values())) @ market.book.timeline.exchange_hours
    return answers, np.abs(np.diff(energy)).sum(axis=0)


def _wider_ladder(moved: Floats) -> Floats | None:
    """A ladder to ask next, if the members' costs seem to lie off the ends of the opening one."""
    starts, ends = tuning.OPENING_LADDER[:-1], tuning.OPENING_LADDER[1:]
    is_change = moved > 1e-6 * moved.sum()
    if not is_change[starts > 0].any():
        return tuning.WIDEST_LADDER
    if is_change[starts * ends < 0].any() and ends[is_change].max() < tuning.TINY_PRICE:
        return tuning.WIDEST_LADDER[tuning.WIDEST_LADDER < tuning.TINY_PRICE]
    return None


def _price_scale(rungs: Floats, moved: Floats) -> float:
    """A price low among those at which answers change, as the high ones are lost load's."""
    moved = np.where(rungs[:-1] > 0, moved, 0)
    if not moved.any():
        return 1.0
    # Four decades under the dearest change, answers differ only by the solver's rounding.
    moved[: max(np.flatnonzero(moved > 1e-3 * moved.sum())[-1] - 8, 0)] = 0
    rung = np.searchsorted(np.cumsum(moved), 0.1 * moved.sum())
    return float(np.sqrt(rungs[rung] * rungs[rung + 1]))


def _with_spread(market: Market, curve: Tariff, export: Floats) -> Tariff:
    spread = tuning.SPREAD * market.price_size(curve.prices)
    below = Tariff(np.minimum(curve.edges, export) - export, curve.prices - spread)
    above = Tariff(np.maximum(curve.edges, export), curve.prices + spread)
    return Tariff.combined([below, above]).compact()
