"""Summed answers at ladders of flat prices, and the moves that change states against them."""

from collections.abc import Collection, Mapping

import numpy as np

from tieline_coordinator.method import tuning
from tieline_coordinator.method.bus.district import District, Heard, Stand
from tieline_coordinator.method.bus.sharing import rise_of
from tieline_coordinator.method.dialogue import Dialogue
from tieline_coordinator.method.market import BusPoint, Point
from tieline_coordinator.method.residual_supply import residual_tariff
from tieline_coordinator.method.supply_curves import find_scale, ladder_about, scale_of
from tieline_protocol.arrays import Floats
from tieline_protocol.messages.bargaining import Probe, Search, Tiers
from tieline_protocol.messages.fields import capped
from tieline_protocol.messages.sharing import NO_TABLE, BusChoice, BusSurvey
from tieline_protocol.messages.tariff import Tariff


def opening_stand(district: District) -> Dialogue[Stand]:
    """Find the price scale, and the prices at which each bus nearly balances."""
    crowds, market = district.crowds, district.market
    # With nothing to trade, only being paid to import shows what the utility charges.
    sign = 1 if district.book.timeline.exchange_slots else -1
    asked = [crowd.is_metered == (sign < 0) for crowd in crowds]

    def ask(rungs: Floats) -> Dialogue[tuple[list[Floats], Floats]]:
        ladders = [np.sort(np.outer(sign * rungs, columns), axis=0) for columns in asked]
        heard = yield from _survey(
            district, district.standing, ladders, "relaxed", district.members, {}
        )
        rows = [each.rows[::sign] for each in heard.sums]
        energy = [each @ crowd.hours for each, crowd in zip(rows, crowds, strict=True)]
        return rows, np.abs(np.diff(energy)).sum(axis=0)

    rungs, rows, scale = yield from find_scale(ask)
    district.book.price_scale = scale
    rungs = np.clip(rungs, *tuning.FAR_RUNGS[[0, -1]] * scale)
    between = scale * np.sinh((np.arcsinh(rungs[1:] / scale) + np.arcsinh(rungs[:-1] / scale)) / 2)
    prices = []
    for crowd, sums in zip(crowds, rows, strict=True):
        noise = 1e-6 * np.abs(sums).max(initial=0)
        # Where no one wants to trade over a range of prices, the one nearest to the scale will do.
        ends = [
            np.clip((sums > level).sum(axis=0) - 1, 0, len(between) - 1)
            for level in (noise, -noise)
        ]
        prices.append(np.clip(scale, between[ends[0]], between[ends[1]]) * ~crowd.is_metered)
    lines = None
    if market:
        traded = [
            each[~crowd.is_metered]
            for each, crowd in zip(prices, crowds, strict=True)
            if crowd.feeder
        ]
        guess = np.mean(traded, axis=0) if traded else scale
        lines = Point(market.standing.flows, np.zeros_like(market.least) + guess)
    return Stand(prices, district.standing.sums, lines)


def earlier_stand(district: District, start: Point) -> Stand | None:
    """An earlier agreement's prices and flows, if it had any on every bus."""
    known, prices, whole = start.buses if isinstance(start, BusPoint) else {}, [], []
    for crowd in district.crowds:
        own = known.get(crowd.feeder.bus.name) if crowd.feeder else np.zeros(0)
        if own is None:
            return None
        # A price on a limit that is gone would let the members' sum run off.
        prices.append(own * np.isfinite(np.where(own > 0, crowd.bounds[1], crowd.bounds[0])))
        whole.append(crowd.energy_prices(own))
    if not (scale := scale_of(np.concatenate(whole)) if np.concatenate(whole).any() else 0.0):
        return None
    district.book.price_scale = scale
    return Stand(
        prices, district.standing.sums, district.market.part_of(start) if district.market else None
    )


def choose(
    district: District,
    at: Stand,
    choosers: Collection[str],
    search: Search,
    loosened: Collection[str],
    states: Probe,
) -> Dialogue[None]:
    """The choosers take states against the rest, of whom those `loosened` answer as `states`."""
    scale = district.book.price_scale
    ladders = [
        # A crowd in which no one chooses is asked nothing new.
        ladder_about(prices, scale, crowd.energy_prices(prices))
        if set(choosers) & set(crowd.members)
        else np.stack([prices] * 2)
        for crowd, prices in zip(district.crowds, at.prices, strict=True)
    ]
    line_ladders = _line_ladders(district, at, choosers)
    heard = yield from _survey(district, at, ladders, states, loosened, line_ladders)
    choices = [
        BusChoice(
            states=search,
            choosers=[name for name in crowd.members if name in choosers],
            sums=sums.rows,
            scale=scale,
            terms=terms,
            line=NO_TABLE,
        )
        for crowd, sums, terms in zip(
            district.crowds, heard.sums, _terms(district, at), strict=True
        )
    ]
    own = _lines(district, at)
    if (market := district.market) and line_ladders:
        answers = np.split(heard.lines, len(line_ladders))
        curves = {
            name: Tariff.between_rungs(ladder, -rows, scale).compact()
            for (name, ladder), rows in zip(line_ladders.items(), answers, strict=True)
        }
        for name in (each for each in district.wired if each in choosers):
            others = {other: curve for other, curve in curves.items() if other != name}
            own[name]["line_tariff"] = Tiers.of(residual_tariff(market, name, others))
    yield from district.poll(choices, own)


def _line_ladders(district: District, at: Stand, choosers: Collection[str]) -> dict[str, Floats]:
    """For each member whose tie lines could supply a chooser."""
    if at.lines is None:
        return {}
    wired = set(choosers).intersection(district.wired)
    return {
        name: capped(ladder_about(prices, district.book.price_scale))
        for name, prices in zip(district.wired, at.lines.prices, strict=True)
        if wired - {name}
    }


def _survey(
    district: District,
    at: Stand,
    ladders: list[Floats],
    states: Probe,
    loosened: Collection[str],
    line_ladders: Mapping[str, Floats],
) -> Dialogue[Heard]:
    surveys = [
        BusSurvey(
            states=states,
            loosened=[name for name in crowd.members if name in loosened],
            ladder=capped(ladder),
            terms=terms,
            line=NO_TABLE,
        )
        for crowd, ladder, terms in zip(district.crowds, ladders, _terms(district, at), strict=True)
    ]
    own = _lines(district, at)
    for name, ladder in line_ladders.items():
        own[name]["line_ladder"] = ladder
    return district.poll(surveys, own)


def _terms(district: District, at: Stand) -> list[Floats]:
    scale = district.book.price_scale
    return [
        capped(np.stack([prices, rise_of(crowd.energy_prices(prices), scale)]))
        for crowd, prices in zip(district.crowds, at.prices, strict=True)
    ]


def _lines(district: District, at: Stand) -> dict[str, dict[str, object]]:
    lines = district.line_rounds(at)
    return district.line_tables(lines.terms() if lines else None)
