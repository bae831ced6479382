"""The default method: relax, commit, improve."""

from contextlib import suppress

from tieline_coordinator.method import moves, tuning
from tieline_coordinator.method.admm import converge, pin
from tieline_coordinator.method.agenda import Agenda
from tieline_coordinator.method.auction import adopt, take_whole
from tieline_coordinator.method.dialogue import Dialogue, UnableError, together
from tieline_coordinator.method.market import Book, Market, Point
from tieline_coordinator.method.partition import Leaders, Neighbours, batches
from tieline_coordinator.method.supply_curves import least_exchange, opening_point


def negotiate(book: Book, neighbours: Neighbours, passes: int | None) -> Dialogue[None]:
    """Improve the book's agreement among members that lines connect."""
    market = Market(book, list(neighbours))
    is_small = len(book.timeline.slots) <= tuning.SMALL_SLOTS
    if passes is None:
        passes = tuning.PASSES_IF_SMALL if is_small else tuning.PASSES
    with suppress(UnableError):
        book.progress.phase = "relax"
        point = yield from opening_point(market)
        point = yield from converge(market, "relaxed", point, tuning.RELAX)
        book.progress.phase = "commit"
        point = yield from _commit(
            book, neighbours, point, moves.ALL_STATES if is_small else moves.GENERATORS
        )
        yield from _settle(market, point, tuning.SETTLE, tidy=True)
        book.savings = 0.0
        yield from _improve(market, Agenda(neighbours), passes)


def _commit(
    book: Book, neighbours: Neighbours, relaxed: Point, kind: moves.Kind
) -> Dialogue[Point]:
    """Members take whole states in turn, so that they do not all round up the same reserve."""
    draft = book.draft()
    whole = Market(draft, list(neighbours))
    whole.record(relaxed)
    committed: list[str] = []
    for batch in batches(neighbours, [(name,) for name in neighbours]):
        yield from together(
            moves.commit(Market(draft, group), leader, committed, kind)
            for (leader,), group in batch.items()
        )
        committed += [leader for (leader,) in batch]
    return whole.standing


def _improve(market: Market, agenda: Agenda, passes: int) -> Dialogue[None]:
    """The kinds of move take turns, until no move is due or the passes are used up."""
    book = market.book
    for index in range(passes):
        book.progress.phase = f"improve {index + 1}"
        before, kind = book.savings, moves.KINDS[index % len(moves.KINDS)]
        for batch in agenda.due_batches(kind):
            markets = {pair: Market(book, group) for pair, group in batch.items()}
            yield from together(_move(agenda, kind, *each) for each in markets.items())
        if index == passes - 1 or agenda.is_empty:
            break
        if book.savings > before:
            yield from _settle(market, market.standing, tuning.BETWEEN_PASSES, tidy=False)
    if passes:
        yield from _settle(market, market.standing, tuning.FINAL, tidy=True)


def _move(agenda: Agenda, kind: moves.Kind, pair: Leaders, market: Market) -> Dialogue[None]:
    saving = yield from moves.improve(market, pair, kind)
    agenda.record(kind, pair, has_gained=saving > tuning.LEAST_GAIN * market.stake)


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
