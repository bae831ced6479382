"""Chart geometry. Shapes stretch with the page, and labels are HTML, so they stay readable."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, groupby
from typing import Literal, NamedTuple, TypeAlias

SIZE = 1000
"""Width and height of the drawing, in its own units."""
PALETTE = ("#1f6fb2", "#e08a1e", "#2a9d78", "#8e5bb5", "#8c6239", "#d1609a")
INK, GREY, RED = "#1c2733", "#9aa5b1", "#d0342c"
_MOST_GAPS = 5
# A value may stand out past the last level by this share of a gap, which no eye can see.
_OVERHANG = 0.01

Values: TypeAlias = Sequence[float | None]
Style: TypeAlias = Literal["stack", "steps", "dashed", "line", "dots"]
Tick: TypeAlias = tuple[float, str]
"""A share of the axis, and its label."""


class Series(NamedTuple):
    """`stack`, `steps` and `dashed` hold a value for each step; `line` and `dots` join points."""

    label: str
    values: Values
    colour: str
    style: Style = "steps"


@dataclass(frozen=True)
class Axis:
    ticks: Sequence[Tick]
    title: str = ""
    places: Sequence[float] = ()
    """Where the points stand, as shares of the axis. Without it, evenly from end to end."""
    shaded_from: float = 1.0


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    axis: Axis
    levels: list[Tick]
    shapes: list[tuple[Series, str]] = field(default_factory=list)


def chart(
    title: str,
    unit: str,
    axis: Axis,
    series: Sequence[Series],
    *,
    factor: float = 1.0,
    scale: Literal["zero", "free", "log"] = "zero",
) -> Chart:
    """`factor` turns the values into `unit`. A log scale needs positive values."""
    bands = list(_stacked(series))
    drawn = [value * factor for _, edges in bands for edge in edges for value in _known(edge)]
    share, levels = _log_scale(drawn) if scale == "log" else _linear_scale(drawn, scale == "zero")

    def heights(values: Values) -> Values:
        return [v if v is None else round(SIZE * (1 - share(v * factor)), 1) for v in values]

    shapes = [(each, _path(each.style, list(map(heights, edges)), axis)) for each, edges in bands]
    return Chart(title, unit, axis, levels, shapes)


def numbered_axis(title: str, first: int, last: int) -> Axis:
    gap = max(1, round(_round_gap(max(last - first, 1))))
    marks = [each for each in range(first, last + 1) if each % gap == 0]
    return Axis([((each - first) / max(last - first, 1), f"{each:,}") for each in marks], title)


def runs(flags: Sequence[bool]) -> str:
    """A strip that is filled wherever a flag is set."""
    spans = (span for is_on, span in _level_spans([float(each) for each in flags]) if is_on)
    return "".join(f"M{start},0H{end}V1H{start}Z" for start, end in spans)


def _known(values: Values) -> list[float]:
    return [value for value in values if value is not None]


def _stacked(series: Sequence[Series]) -> Iterator[tuple[Series, list[Values]]]:
    """A band has two edges above zero and two below it. Any other series has one."""
    tops: dict[Callable[[float, float], float], list[float]] = {}
    for each in series:
        edges: list[Values] = [] if each.style == "stack" else [each.values]
        for side in (max, min) if each.style == "stack" else ():
            if any(part := [side(value or 0.0, 0.0) for value in each.values]):
                base = tops.get(side, [0.0] * len(part))
                tops[side] = [below + own for below, own in zip(base, part, strict=True)]
                edges += [base, tops[side]]
        yield each, edges


def _round_gap(extent: float) -> float:
    power = 10.0 ** math.floor(math.log10(extent / _MOST_GAPS))
    return next(power * each for each in (1, 2, 5, 10, 20) if extent <= power * each * _MOST_GAPS)


def _linear_scale(
    values: list[float], has_zero: bool
) -> tuple[Callable[[float], float], list[Tick]]:
    values = [round(value, 5) for value in values] + [0.0] * (has_zero or not values)
    low, high = min(values), max(values)
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        low, high = min(low, 0.0), max(high, 0.0) + (not low)
    gap = _round_gap(high - low)
    first, last = math.floor(low / gap + _OVERHANG), math.ceil(high / gap - _OVERHANG)
    digits = max(0, -math.floor(math.log10(gap) + 1e-9))
    levels = [
        ((at - first) / (last - first), f"{at * gap:z,.{digits}f}") for at in range(first, last + 1)
    ]
    return lambda value: (value / gap - first) / (last - first), levels


def _log_scale(values: list[float]) -> tuple[Callable[[float], float], list[Tick]]:
    first = math.floor(math.log10(min(values, default=1.0)) + _OVERHANG)
    needed = max(math.ceil(math.log10(max(values, default=1.0)) - _OVERHANG) - first, 1)
    gap = next(each for each in count(1) if needed <= each * (_MOST_GAPS + 2))
    extent = math.ceil(needed / gap) * gap
    levels = [
        (at / extent, f"{10.0 ** (first + at):,.{max(0, -first - at)}f}")
        for at in range(0, extent + 1, gap)
    ]
    return lambda value: (math.log10(value) - first) / extent, levels


def _level_spans(values: Values) -> Iterator[tuple[float | None, tuple[float, float]]]:
    start = 0
    for value, same in groupby(values):
        end = start + len(list(same))
        yield value, (round(SIZE * start / len(values), 1), round(SIZE * end / len(values), 1))
        start = end


def _corners(values: Values) -> list[str | None]:
    spans = _level_spans(values)
    return [None if y is None else f"{x},{y}" for y, span in spans for x in span]


def _path(style: Style, edges: list[Values], axis: Axis) -> str:
    if style == "stack":
        pairs = zip(edges[::2], edges[1::2], strict=True)
        return "".join(
            _joined([*_corners(top), *_corners(base)[::-1]]) + "Z" for base, top in pairs
        )
    if style in ("steps", "dashed"):
        return _joined(_corners(edges[0]))
    places = axis.places or [at / max(len(edges[0]) - 1, 1) for at in range(len(edges[0]))]
    pairs_of_place = zip(places, edges[0], strict=True)
    return _joined([None if y is None else f"{SIZE * x:.1f},{y}" for x, y in pairs_of_place])


def _joined(points: Sequence[str | None]) -> str:
    """A missing point breaks the line."""
    pieces = (group for is_known, group in groupby(points, bool) if is_known)
    return "".join("M" + " ".join(filter(None, piece)) for piece in pieces)


def dots(path: str) -> str:
    """A round cap on a line of no length stays round however the chart is stretched."""
    return "".join(f"M{point}h0.01" for point in path.replace("M", " ").split())
