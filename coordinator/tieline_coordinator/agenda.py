"""Which moves are worth trying: each once, and again only after a gain next to it."""

from collections.abc import Iterator, Sequence

from tieline_coordinator import tuning
from tieline_coordinator.territories import Leaders, Neighbours, batches


class Agenda:
    def __init__(self, neighbours: Neighbours, order: Sequence[str], *, is_thorough: bool) -> None:
        """Committing in `order` has already tried each pair in that order."""
        self._neighbours, self._is_thorough = neighbours, is_thorough
        self._moves: list[Leaders] = [(name,) for name in neighbours]
        self._moves += [(name, other) for name in neighbours for other in neighbours[name]]
        rank = {name: index for index, name in enumerate(order)}
        self._due = {each for each in self._moves if is_thorough or rank[each[0]] >= rank[each[-1]]}

    @property
    def is_empty(self) -> bool:
        return not self._due

    def due_batches(self, size: int) -> Iterator[dict[Leaders, list[str]]]:
        """The due moves with this many leaders, with any that fall due on the way, once each."""
        waiting = [leaders for leaders in self._moves if len(leaders) == size]
        while due := [leaders for leaders in waiting if leaders in self._due]:
            batch = next(batches(self._neighbours, due))
            waiting = [leaders for leaders in waiting if leaders not in batch]
            yield batch

    def record(self, tried: Leaders, gain: float) -> None:
        if gain > (0.0 if self._is_thorough else tuning.NOTABLE_GAIN):
            near = {each for each in self._moves if not set(tried).isdisjoint(each)}
            self._due |= near if self._is_thorough else near - {tried[::-1]}
        self._due.discard(tried)
