"""The default method in a district: relax, commit, improve, with sums only."""

import math

from tieline_coordinator.method import moves, tuning
from tieline_coordinator.method.bus.district import District, Stand
from tieline_coordinator.method.bus.sharing import converge
from tieline_coordinator.method.bus.surveys import choose, earlier_stand, opening_stand
from tieline_coordinator.method.bus.trimming import adopt, take_if_cheaper
from tieline_coordinator.method.dialogue import Dialogue, UnableError
from tieline_coordinator.method.market import Point, RolledPoint
from tieline_coordinator.method.phases import passes_for


def negotiate(district: District, passes: int | None, start: Point | None) -> Dialogue[None]:
    book = district.book
    book.progress.phase = "relax"
    yield from district.call_roll()
    try:
        if any(len(crowd.hours) for crowd in district.crowds) or district.market:
            earlier = start and earlier_stand(district, start)
            stand = earlier or (yield from opening_stand(district))
            # Where nothing switches, held and relaxed differ only in stores that run both ways.
            if book.linear.issuperset(district.members):
                again = tuning.BUS_ROLLING if isinstance(start, RolledPoint) else tuning.BUS_AGAIN
                effort = again if earlier else tuning.BUS_LINEAR
                stand = yield from converge(district, "held", stand, effort)
                yield from take_if_cheaper(district, stand)
            else:
                stand = yield from converge(district, "relaxed", stand, tuning.BUS_RELAX)
                yield from _switch(district, stand, passes_for(book.timeline, passes))
    except UnableError:
        book.broken_off.update(district.members)
        yield from adopt(district, None)
    book.finished.update(district.members if not book.progress.is_cut_short else ())


def _switch(district: District, stand: Stand, passes: int) -> Dialogue[None]:
    book = district.book
    switching = [name for name in district.members if name not in book.linear]
    size = math.ceil(len(switching) / tuning.MOST_TURNS)
    turns = [switching[first : first + size] for first in range(0, len(switching), size)]
    book.progress.phase = "commit"
    for index, turn in enumerate(turns):
        if not book.progress.is_past(tuning.COMMIT_BY):
            yield from choose(district, stand, turn, "near", switching[index * size :], "relaxed")
    first = yield from _settle(district, stand, tuning.BUS_SETTLE)
    notable, gains = tuning.RETRY_SHARE * (first if math.isfinite(first) else 0.0), list[float]()
    for index in range(passes):
        # A kind of move is tried again only after a gain since it last began.
        if index >= len(moves.KINDS) and sum(gains[-len(moves.KINDS) :]) <= notable:
            break
        book.progress.phase = f"improve {index + 1}"
        kind = moves.KINDS[index % len(moves.KINDS)]
        gains.append(0.0)
        for at in reversed(range(len(turns))):
            if not book.progress.is_past(tuning.MOVE_BY):
                partners = turns[(at + 1) % len(turns)] if len(turns) > 1 else []
                gains[-1] += yield from _move(district, stand, kind, turns[at], partners)
    yield from _settle(district, _latest(district, stand), tuning.BUS_FINAL)


def _latest(district: District, relaxed: Stand) -> Stand:
    return district.standing if district.has_agreed else relaxed


def _move(
    district: District, relaxed: Stand, kind: moves.Kind, leaders: list[str], partners: list[str]
) -> Dialogue[float]:
    """As on a line: the leaders move against their partners' relaxed answers, who then respond."""
    at = _latest(district, relaxed)
    try:
        yield from choose(district, at, leaders, kind.lead, partners, kind.curve)
        if partners:
            yield from choose(district, at, partners, kind.response, [], "held")
    except UnableError:
        yield from adopt(district, None)
        return 0.0
    return (yield from _settle(district, at, tuning.BUS_AFTER_MOVE))


def _settle(district: District, at: Stand, effort: tuning.Effort) -> Dialogue[float]:
    """Find the best quantities for the members' present states, and adopt them if they pay."""
    try:
        trial = yield from converge(district, "held", at, effort)
        return (yield from take_if_cheaper(district, trial))
    except UnableError:
        yield from adopt(district, None)
        return 0.0
