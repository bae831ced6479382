"""Split a cluster into parts that can negotiate at the same time."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tieline_protocol.cluster.network import Network

Leaders = tuple[str, ...]
Neighbours = Mapping[str, Sequence[str]]


def open_neighbours(network: Network) -> dict[str, list[str]]:
    """The neighbours of each member that has a line able to carry power."""
    neighbours: dict[str, list[str]] = {name: [] for name in network.members}
    is_open = np.asarray((network.highest > network.lowest).any(axis=1))
    for (first, second), can_carry in zip(network.lines, is_open, strict=True):
        if can_carry:
            neighbours[first].append(second)
            neighbours[second].append(first)
    return {name: others for name, others in neighbours.items() if others}


def islands(neighbours: Neighbours) -> list[list[str]]:
    """The groups of members that lines connect."""
    groups: list[list[str]] = []
    seen: set[str] = set()
    for name in neighbours:
        if name not in seen:
            groups.append(group := [name])
            seen.add(name)
            for member in group:
                group += [other for other in neighbours[member] if other not in seen]
                seen.update(neighbours[member])
    return groups


def batches(neighbours: Neighbours, moves: Sequence[Leaders]) -> Iterator[dict[Leaders, list[str]]]:
    """Moves that can run at once, each with the members it trades with, shared with no other.

    A move has its leaders' neighbours, and their neighbours too where those are free.
    """

    def with_neighbours(group: Sequence[str]) -> list[str]:
        return list(dict.fromkeys([*group, *(n for member in group for n in neighbours[member])]))

    waiting = list(moves)
    while waiting:
        batch: dict[Leaders, list[str]] = {}
        taken: set[str] = set()
        for leaders in waiting:
            if taken.isdisjoint(group := with_neighbours(leaders)):
                batch[leaders] = group
                taken.update(group)
        for group in batch.values():
            group += [name for name in with_neighbours(group) if name not in taken]
            taken.update(group)
        waiting = [leaders for leaders in waiting if leaders not in batch]
        yield batch
