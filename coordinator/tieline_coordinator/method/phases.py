"""The default method: relax, commit, improve."""

import math
from contextlib import suppress

from tieline_coordinator.method import moves, tuning
from tieline_coordinator.method.admm import converge
from tieline_coordinator.method.agenda import Agenda
from tieline_coordinator.method.auction import adopt, take_whole
from tieline_coordinator.method.dialogue import Dialogue, UnableError, together
from tieline_coordinator.method.market import Book, Market, Point
from tieline_coordinator.method.partition import Leaders, Neighbours, batches
from tieline_coordinator.method.pinning import pin
from tieline_coordinator.method.supply_curves import least_exchange, opening_point, scale_of
from tieline_protocol.cluster.timeline import Timeline


def negotiate(
    book: Book, neighbours: Neighbours, passes: int | None, start: Point | None
) -> Dialogue[None]:
    """Improve the book's agreement among members that lines connect.

    `start` is an earlier agreement of the whole cluster, which need suit no one any more.
    """
    market = Market(book, list(neighbours))
    try:
        book.progress.phase = "relax"
        if start and (scale := scale_of((point := market.part_of(start)).prices)):
            book.price_scale = scale
        else:
            point, start = (yield from opening_point(market)), None
        if book.linear.issuperset(neighbours) and start:
            yield from _settle(market, point, tuning.LINEAR_AGAIN, is_last=True)
        elif book.linear.issuperset(neighbours):
            point = yield from converge(market, "relaxed", point, tuning.LINEAR)
            yield from _settle(market, point, tuning.LINEAR_FINAL, tidy=True, is_last=True)
        else:
            point = yield from converge(market, "relaxed", point, tuning.RELAX)
            yield from _switch(market, neighbours, point, passes_for(book.timeline, passes))
    except UnableError:
        book.broken_off.update(neighbours)
    book.finished.update(neighbours if not book.progress.is_cut_short else ())


def passes_for(timeline: Timeline, chosen: int | None) -> int:
    if chosen is not None:
        return chosen
    if len(timeline.exchange_slots) > tuning.MOST_SLOTS_FOR_MOVES:
        return 0
    return tuning.PASSES_IF_SMALL if len(timeline.slots) <= tuning.SMALL_SLOTS else tuning.PASSES


def _switch(market: Market, neighbours: Neighbours, relaxed: Point, passes: int) -> Dialogue[None]:
    book = market.book
    book.progress.phase = "commit"
    point = yield from _commit(book, neighbours, relaxed)
    if passes:
        yield from _settle(market, point, tuning.SETTLE)
        each = book.savings / len(neighbours) if math.isfinite(book.savings) else 0.0
        book.savings = 0.0
        yield from _improve(market, Agenda(neighbours, book.linear), passes, each)
        point = market.standing
    else:
        point = yield from converge(market, "held", point, tuning.SETTLE)
    yield from _settle(market, point, tuning.FINAL, tidy=True, is_last=True)


def _commit(book: Book, neighbours: Neighbours, relaxed: Point) -> Dialogue[Point]:
    """Members take whole states in turn, so that they do not all round up the same reserve."""
    draft = book.draft()
    whole = Market(draft, list(neighbours))
    whole.record(relaxed)
    committed = [name for name in neighbours if name in book.linear]
    for batch in batches(neighbours, [(name,) for name in neighbours if name not in committed]):
        if book.progress.is_past(tuning.COMMIT_BY):
            break
        yield from together(
            moves.commit(Market(draft, group), leader, committed)
            for (leader,), group in batch.items()
        )
        committed += [leader for (leader,) in batch]
    return whole.standing


def _improve(market: Market, agenda: Agenda, passes: int, saved: float) -> Dialogue[None]:
    """The kinds of move take turns, until no move is due or the passes are used up.

    `saved` is what the first agreement saves for each member.
    """
    book = market.book
    for index in range(passes):
        book.progress.phase = f"improve {index + 1}"
        before, kind = book.savings, moves.KINDS[index % len(moves.KINDS)]
        for batch in agenda.due_batches(kind):
            if book.progress.is_past(tuning.MOVE_BY):
                return
            markets = {pair: Market(book, group) for pair, group in batch.items()}
            yield from together(_move(agenda, kind, *each, saved) for each in markets.items())
        if index == passes - 1 or agenda.is_empty:
            break
        if book.savings > before:
            refresh = _settle if market.slots_interact else _reprice
            yield from refresh(market, market.standing, tuning.BETWEEN_PASSES)


def _reprice(market: Market, point: Point, effort: tuning.Effort) -> Dialogue[None]:
    """Where slots stand alone a move finds its own flows, and needs only prices to start from."""
    with suppress(UnableError):
        found = yield from converge(market, "held", point, effort)
        market.record(Point(point.flows, found.prices))


def _move(
    agenda: Agenda, kind: moves.Kind, pair: Leaders, market: Market, saved: float
) -> Dialogue[None]:
    saving = yield from moves.improve(market, pair, kind)
    notable = max(tuning.LEAST_GAIN * market.stake, tuning.RETRY_SHARE * saved * len(market.names))
    agenda.record(kind, pair, has_gained=saving > notable)


def _settle(
    market: Market,
    point: Point,
    effort: tuning.Effort,
    *,
    tidy: bool = False,
    is_last: bool = False,
) -> Dialogue[None]:
    """Find the best flows for the members' current states, and adopt them if they pay."""
    try:
        # Cutting flows back is exact only where slots stand alone. Elsewhere ADMM must follow it.
        if is_exact := not market.slots_interact:
            point = yield from converge(market, "held", point, effort)
        allowance = 0.0
        if tidy and not market.book.progress.is_past(tuning.TIDY_BY):
            point = yield from least_exchange(market, point)
            allowance = min(market.book.savings, tuning.TIDY_ALLOWANCE * market.stake)
        if not is_exact:
            point = yield from converge(market, "held", point, effort)
        point = yield from pin(market, point)
    except UnableError:
        yield from adopt(market, market.standing)
        return
    market.record(Point(market.standing.flows, point.prices))
    yield from take_whole(market, point, allowance, is_last=is_last)
