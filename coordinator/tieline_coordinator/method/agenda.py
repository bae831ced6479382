"""Which moves are worth trying: each once, and again only after a gain next to it."""

from collections.abc import Collection, Iterator

from tieline_coordinator.method.moves import GENERATORS, KINDS, Kind
from tieline_coordinator.method.partition import Leaders, Neighbours, batches


class Agenda:
    def __init__(self, neighbours: Neighbours, linear: Collection[str]) -> None:
        """A member that has nothing to switch leads no move."""
        self._neighbours = neighbours
        # Those who committed last lead first, as the others have not yet answered their states.
        self._pairs: list[Leaders] = [
            (a, b) for a in neighbours for b in neighbours[a] if a not in linear
        ]
        self._pairs.reverse()
        self._begun: set[Kind] = set()
        self._due = {kind: set(self._pairs) for kind in KINDS}
        # Both ends search their generators in such a move, so it seldom matters which one leads.
        order = {pair: index for index, pair in enumerate(self._pairs)}
        self._due[GENERATORS] -= {
            pair for pair in order if order.get(pair[::-1], len(order)) < order[pair]
        }

    @property
    def is_empty(self) -> bool:
        return not any(self._due.values())

    def due_batches(self, kind: Kind) -> Iterator[dict[Leaders, list[str]]]:
        """The due moves of this kind, with any that fall due on the way, once each."""
        self._begun.add(kind)
        waiting = self._pairs
        while due := [pair for pair in waiting if pair in self._due[kind]]:
            batch = next(batches(self._neighbours, due))
            waiting = [pair for pair in waiting if pair not in batch]
            yield batch

    def record(self, kind: Kind, tried: Leaders, *, has_gained: bool) -> None:
        if has_gained:
            for other in self._begun:
                self._due[other].update(
                    pair for pair in self._pairs if not set(tried).isdisjoint(pair)
                )
        self._due[kind].discard(tried)
