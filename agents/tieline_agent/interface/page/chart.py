"""A chart of steps over time: the plan as lines, and the meter as marks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import Literal, NamedTuple

_TICK_HOURS = (1, 2, 3, 4, 6, 8, 12, 24, 48, 168)
_MOST_TICKS = 6


class Span(NamedTuple):
    start: datetime
    end: datetime
    value: float


class Line(NamedTuple):
    label: str
    style: Literal["plan", "other", "meter"]
    spans: Sequence[Span]
    is_level: bool = False
    """Whether each value is that at its span's end, and not the mean over it."""


@dataclass(frozen=True)
class Chart:
    """Paths are in a box of 1000 by 1000, and ticks in percent of it."""

    title: str
    paths: list[tuple[Line, str]]
    levels: list[tuple[float, str]]
    ticks: list[tuple[float, str]]
    now: float


def chart(title: str, lines: Sequence[Line], now: datetime, zone: tzinfo) -> Chart | None:
    if not (spans := [span for line in lines for span in line.spans]):
        return None
    first, last = min(each.start for each in spans), max(each.end for each in spans)
    values = [0.0, *(each.value for each in spans)]
    gap = _round_gap((max(values) - min(values)) / 4)
    low = math.floor(min(values) / gap + 1e-6)
    high = max(math.ceil(max(values) / gap - 1e-6), low + 1)

    def x(moment: datetime) -> float:
        return round(1000 * ((moment - first) / (last - first)), 1)

    def y(value: float) -> float:
        return round(1000 * (high - value / gap) / (high - low), 1)

    def path(line: Line) -> str:
        parts, ended = [], None
        for start, end, value in line.spans:
            move = "L" if start == ended else "M"
            if line.style == "meter":
                at = end if line.is_level else start + (end - start) / 2
                parts.append(f"M{x(at)} {y(value)}h0")
            elif line.is_level:
                parts.append(f"{move}{x(end)} {y(value)}")
            else:
                parts.append(f"{move}{x(start)} {y(value)}H{x(end)}")
            ended = end
        return "".join(parts)

    return Chart(
        title=title,
        paths=[(line, path(line)) for line in lines if line.spans],
        levels=[(y(at * gap) / 10, f"{at * gap:,.8g}") for at in range(low, high + 1)],
        ticks=[(x(at) / 10, label) for at, label in _ticks(first, last, zone)],
        now=min(max(x(now), 0), 1000),
    )


def _round_gap(least: float) -> float:
    if least < 1e-4:
        return 1.0
    power = 10.0 ** math.floor(math.log10(least))
    return next(each * power for each in (1, 2, 5, 10) if each * power >= least)


def _ticks(first: datetime, last: datetime, zone: tzinfo) -> list[tuple[datetime, str]]:
    hours = (last - first) / timedelta(hours=1)
    every = next((each for each in _TICK_HOURS if hours / each <= _MOST_TICKS), 24 * 28)
    hour = first - timedelta(minutes=first.astimezone(zone).minute, seconds=first.second)
    found = []
    for moment in (hour + timedelta(hours=each) for each in range(math.ceil(hours) + 2)):
        local = moment.astimezone(zone)
        if first <= moment <= last and (local.toordinal() * 24 + local.hour) % every == 0:
            found.append((moment, f"{local:%H:%M}" if local.hour else f"{local:%a %d}"))
    return found
