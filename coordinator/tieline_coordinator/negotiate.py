"""The default method: relax, commit, improve."""

from contextlib import suppress

from tieline_coordinator import moves, tuning
from tieline_coordinator.agenda import Agenda
from tieline_coordinator.auction import adopt, take_whole
from tieline_coordinator.consensus import converge, pin
from tieline_coordinator.dialogue import Dialogue, UnableError, together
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
        point, order = yield from _commit(book, neighbours, point)
        yield from _settle(market, point, tuning.SETTLE, tidy=True)
        book.savings = 0.0
        passes = tuning.PASSES if passes is None else passes
        agenda = Agenda(neighbours, order, is_thorough=passes > tuning.PASSES)
        yield from _improve(market, agenda, passes)


def _commit(
    book: Book, neighbours: Neighbours, relaxed: Point
) -> Dialogue[tuple[Point, list[str]]]:
    """Members take whole states in turn, so that they do not all round up the same reserve."""
    draft = book.draft()
    whole = Market(draft, list(neighbours))
    whole.record(relaxed)
    committed: list[str] = []
    for batch in batches(neighbours, [(name,) for name in neighbours]):
        yield from together(
            moves.commit(Market(draft, group), leader, committed)
            for (leader,), group in batch.items()
        )
        committed += [leader for (leader,) in batch]
    return whole.standing, committed


def _improve(market: Market, agenda: Agenda, passes: int) -> Dialogue[None]:
    """Pairs and single members take turns, until no move is due or the passes are used up."""
    book = market.book
    for index in range(passes):
        book.progress.phase = f"improve {index + 1}"
        before, size = book.savings, 1 if index % 2 else 2
        for batch in agenda.due_batches(size):
            markets = {leaders: Market(book, group) for leaders, group in batch.items()}
            yield from together(_move(agenda, *each) for each in markets.items())
        if index == passes - 1 or agenda.is_empty:
            break
        if book.savings > before:
            yield from _settle(market, market.standing, tuning.BETWEEN_PASSES, tidy=False)
    if passes:
        yield from _settle(market, market.standing, tuning.FINAL, tidy=True)


def _move(agenda: Agenda, leaders: Leaders, market: Market) -> Dialogue[None]:
    saving = yield from moves.improve(market, leaders, "near" if leaders[1:] else "free")
    agenda.record(leaders, saving / market.full_stake)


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
