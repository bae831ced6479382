"""The cluster's map: members on a ring, with neighbours beside each other."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from tieline.report.amounts import NOTICEABLE
from tieline.report.exchanges import Line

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

    @property
    def heading(self) -> float:
        return math.degrees(math.atan2(self.end.y - self.start.y, self.end.x - self.start.x))


class NetworkMap(NamedTuple):
    nodes: list[Node]
    edges: list[Edge]
    node_radius: float
    half_height: float


def draw_map(
    members: Sequence[str], lines: Sequence[Line], left_out: Collection[str]
) -> NetworkMap:
    order, nodes = _neighbours_together(members, lines), {}
    every = math.ceil(len(order) / _MOST_LABELS)
    for place, name in enumerate(order):
        angle = math.pi + 2 * math.pi * place / len(order)
        x, y = (round(_RADIUS * way(angle), 1) for way in (math.cos, math.sin))
        # Long names often differ only at their ends.
        short = name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 5]}…{name[-4:]}"
        nodes[name] = Node(name, "" if place % every else short, x, y, name in left_out)
    radius = min(9.0, 200 / len(order))
    largest = max((line.peak for line in lines), default=0.0)
    edges = []
    for line in lines:
        ends = [nodes[line.first], nodes[line.second]]
        start, end = ends if sum(trade.flow for trade in line.trades) >= 0 else ends[::-1]
        is_used = line.peak > NOTICEABLE
        width = 1 + radius / 3 * line.peak / largest if is_used else 1
        edges.append(Edge(start, end, round(width, 1), is_used))
    reach = max(abs(node.y) for node in nodes.values())
    return NetworkMap(list(nodes.values()), edges, radius, reach + (85 if len(order) > 10 else 32))


def _neighbours_together(members: Sequence[str], lines: Sequence[Line]) -> list[str]:
    """Depth first, which draws a chain or a ring with no crossing."""
    neighbours: dict[str, list[str]] = {name: [] for name in members}
    for line in lines:
        neighbours[line.first].append(line.second)
        neighbours[line.second].append(line.first)
    order: dict[str, None] = {}
    waiting = list(reversed(members))
    while waiting:
        if (name := waiting.pop()) not in order:
            order[name] = None
            waiting += reversed(neighbours[name])
    return list(order)
