"""The default method: relax, commit, improve."""

import os
from collections.abc import Sequence
from contextlib import suppress

from tieline_coordinator import moves, tuning
from tieline_coordinator.auction import adopt, take_whole
from tieline_coordinator.consensus import converge, pin
from tieline_coordinator.dialogue import Dialogue, UnableError, together
from tieline_coordinator.leading import Search
from tieline_coordinator.market import Book, Market, Point
from tieline_coordinator.surveys import least_exchange, opening_point
from tieline_coordinator.territories import Leaders, Neighbours, batches


def negotiate(book: Book, neighbours: Neighbours, passes: int | None) -> Dialogue[None]:
    """Improve the book's agreement among members that lines connect."""
    market = Market(book, list(neighbours))
    with suppress(UnableError):
        book.progress.phase = "relax"
        point = yield from opening_point(market)
        point = yield from converge(market, "relaxed", point, tuning.RELAX)
        book.progress.phase = "commit"
        point = yield from _commit(book, neighbours, point)
        yield from _settle(market, point, tuning.SETTLE, tidy=True)
        book.savings = 0.0
        yield from _improve(market, neighbours, passes)


def _commit(book: Book, neighbours: Neighbours, relaxed: Point) -> Dialogue[Point]:
    """Members take whole states in turn, so that they do not all round up the same reserve."""
    draft = book.draft()
    whole = Market(draft, list(neighbours))
    whole.record(relaxed)
    committed: set[str] = set()
    for batch in batches(neighbours, [(name,) for name in neighbours]):
        yield from together(
            moves.commit(Market(draft, group), leader, committed)
            for (leader,), group in batch.items()
        )
        committed.update(leader for (leader,) in batch)
    return whole.standing


def _improve(market: Market, neighbours: Neighbours, passes: int | None) -> Dialogue[None]:
    singles: list[Leaders] = [(name,) for name in neighbours]
    pairs: list[Leaders] = [(name, other) for name in neighbours for other in neighbours[name]]
    plan = os.environ.get("PLAN", "kf")[:passes]
    for index, kind in enumerate(plan):
        market.book.progress.phase = f"improve {index + 1}{kind}"
        yield from _pass(
            market.book,
            neighbours,
            pairs if kind in "kK" else singles,
            "free" if kind in "fK" else "near",
        )
        is_last = index == len(plan) - 1
        yield from _settle(
            market,
            market.standing,
            tuning.FINAL if is_last else tuning.BETWEEN_PASSES,
            tidy=is_last,
        )


def _pass(
    book: Book, neighbours: Neighbours, leaders: Sequence[Leaders], search: Search
) -> Dialogue[None]:
    for batch in batches(neighbours, leaders):
        yield from together(
            moves.improve(Market(book, group), each, search) for each, group in batch.items()
        )


def _settle(
    market: Market, start: Point, effort: tuple[int, float], *, tidy: bool
) -> Dialogue[None]:
    """Find the best flows for the members' current states, and adopt them if they pay."""
    try:
        point = yield from converge(market, "held", start, effort)
        allowance = 0.0
        if tidy:
            point = yield from least_exchange(market, point)
            point = yield from converge(market, "held", point, tuning.AFTER_TIDY)
            allowance = min(market.book.savings, tuning.TIDY_ALLOWANCE * market.stake)
        point = yield from pin(market, point)
    except UnableError:
        yield from adopt(market, market.standing)
        return
    market.record(Point(market.standing.flows, point.prices))
    yield from take_whole(market, point, allowance)
