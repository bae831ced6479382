"""The cluster's map: members on a ring, with neighbours beside each other and buses inside."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from tieline.report.amounts import NOTICEABLE
from tieline.report.exchanges import Line
from tieline.results.buses import SavedBus

# The drawing is 360 wide, so that its text keeps its size on a phone.
_RADIUS, _MOST_LABELS, _LONGEST_LABEL = 85, 32, 12


class Node(NamedTuple):
    name: str
    label: str
    x: float
    y: float
    is_left_out: bool

    @property
    def slant(self) -> int:
        """Degrees that turn a label away from the centre and keep it upright."""
        return round(math.degrees(math.atan2(self.y, self.x))) + 180 * (self.x < 0)


class Edge(NamedTuple):
    """It runs the way that most energy flows."""

    start: Node
    end: Node
    width: float
    is_used: bool
    has_arrow: bool

    @property
    def heading(self) -> float:
        return math.degrees(math.atan2(self.end.y - self.start.y, self.end.x - self.start.x))


class NetworkMap(NamedTuple):
    nodes: list[Node]
    hubs: list[Node]
    edges: list[Edge]
    node_radius: float
    half_height: float


def draw_map(
    members: Sequence[str],
    lines: Sequence[Line],
    buses: Sequence[SavedBus],
    left_out: Collection[str],
) -> NetworkMap:
    order, nodes = _neighbours_together(members, lines, buses), {}
    every = math.ceil(len(order) / _MOST_LABELS)
    for place, name in enumerate(order):
        angle = math.pi + 2 * math.pi * place / len(order)
        x, y = (round(_RADIUS * way(angle), 1) for way in (math.cos, math.sin))
        nodes[name] = Node(name, "" if place % every else _short(name), x, y, name in left_out)
    radius = min(9.0, 200 / len(order))
    hubs = [_hub(bus, nodes) for bus in buses]
    flows = [
        _Flow(nodes[line.first], nodes[line.second], [trade.flow for trade in line.trades])
        for line in lines
    ]
    flows += [
        _Flow(hub, nodes[name], list(bus.taken[name].values()) if bus.taken else None)
        for bus, hub in zip(buses, hubs, strict=True)
        for name in bus.members
    ]
    reach = max(abs(node.y) for node in nodes.values()) + (85 if len(order) > 10 else 32)
    return NetworkMap(list(nodes.values()), hubs, list(_edges(flows, radius)), radius, reach)


class _Flow(NamedTuple):
    first: Node
    second: Node
    powers: Sequence[float] | None
    """From the first to the second. None where only sums are known."""


def _short(name: str) -> str:
    """Long names often differ only at their ends."""
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 5]}…{name[-4:]}"


def _hub(bus: SavedBus, nodes: Mapping[str, Node]) -> Node:
    """Halfway from the ring's centre to that of its members."""
    own = [nodes[name] for name in bus.members]
    x, y = (round(sum(each) / len(own) / 2, 1) for each in ([n.x for n in own], [n.y for n in own]))
    return Node(bus.name, _short(bus.name), x, y, is_left_out=False)


def _edges(flows: Sequence[_Flow], radius: float) -> Iterator[Edge]:
    peaks = [max(map(abs, flow.powers or ()), default=0.0) for flow in flows]
    thinnest, largest = min(1.0, radius / 5), max(peaks, default=0.0)
    for (first, second, powers), peak in zip(flows, peaks, strict=True):
        start, end = (first, second) if sum(powers or ()) >= 0 else (second, first)
        has_arrow = peak > NOTICEABLE
        width = thinnest + radius / 3 * peak / largest if has_arrow else thinnest
        is_used = has_arrow or (powers is None and not second.is_left_out)
        yield Edge(start, end, round(width, 1), is_used, has_arrow)


def _neighbours_together(
    members: Sequence[str], lines: Sequence[Line], buses: Sequence[SavedBus]
) -> list[str]:
    """Depth first, which draws a chain or a ring with no crossing. A bus counts as a chain."""
    neighbours: dict[str, list[str]] = {name: [] for name in members}
    pairs = [pair for bus in buses for pair in pairwise(bus.members)]
    for first, second in pairs + [(line.first, line.second) for line in lines]:
        neighbours[first].append(second)
        neighbours[second].append(first)
    order: dict[str, None] = {}
    waiting = list(reversed(members))
    while waiting:
        if (name := waiting.pop()) not in order:
            order[name] = None
            waiting += reversed(neighbours[name])
    return list(order)
