"""A series that follows the local clock and calendar, as tariffs do."""

import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema

from tieline_agent.series.scaled import ScaledSeries
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.clock import ends_of, read_clock
from tieline_protocol.cluster.dates import MONTHS
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.spelling import tidy
from tieline_protocol.errors import BadValueError

_DAY = 24 * 60
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_PARTS_OF_WEEK = {"weekend": "`[Sat-Sun]` or `[Fri-Sat]`", "weekday": "`[Mon-Fri]` or `[Sun-Thu]`"}
_AND = re.compile(r"(?i)[,&]| and ")
_UNTIL = re.compile(r"(?i)[-–]| (?:to|through) ")


def _read_hours(given: object) -> tuple[int, int]:
    if ends := ends_of(given):
        first, last = map(read_clock, ends)
        if first != last:
            return first, last
    raise BadValueError(
        f"`{given}` is not a span of the day.",
        "Write two different times from 00:00 to 24:00, such as `[22:00, 06:00]`.",
    )


def _position(word: str, names: Sequence[str]) -> int:
    typed = word.lower().removesuffix(".")
    shortest = 3 if names is MONTHS else 2
    for index, name in enumerate(names):
        # Weekdays have no numbers, because countries disagree on which comes first.
        if (len(typed) >= shortest and f"{name.lower()}s".startswith(typed)) or (
            names is MONTHS and typed.removeprefix("0") == str(index + 1)
        ):
            return index
    if names is WEEKDAYS and (usual := _PARTS_OF_WEEK.get(typed.removesuffix("s"))):
        cause = f"`{word}` means other days in some countries."
        raise BadValueError(cause, f"Name the days, such as {usual}.")
    short = [name[:3] for name in names]
    raise BadValueError(
        f"`{word}` is not one of {', '.join(short)}.",
        f"Write names or ranges, such as `[{short[0]}-{short[3]}, {short[5]}]`.",
    )


def _calendar_reader(names: Sequence[str]) -> BeforeValidator:
    def read(given: object) -> tuple[int, ...]:
        chosen: list[int] = []
        items = given if isinstance(given, list) and given else [given]
        for item in (part for each in items for part in _AND.split(str(each))):
            words = _UNTIL.split(tidy(item) or item, maxsplit=1)
            ends = [_position(word.strip(), names) for word in words]
            count = (ends[-1] - ends[0]) % len(names) + 1
            chosen += [(ends[0] + ahead) % len(names) for ahead in range(count)]
        return tuple(chosen)

    return BeforeValidator(read)


def _schema(title: str, example: list[str]) -> WithJsonSchema:
    kinds = ["array", "string", "integer"]
    return WithJsonSchema({"type": kinds, "title": title, "examples": [example]})


_Hours = Annotated[
    tuple[int, int], BeforeValidator(_read_hours), _schema("two times of day", ["07:00", "22:00"])
]
Weekdays = Annotated[tuple[int, ...], _calendar_reader(WEEKDAYS), _schema("weekdays", ["Mon-Fri"])]
Months = Annotated[tuple[int, ...], _calendar_reader(MONTHS), _schema("months", ["Nov-Feb"])]


class Rate(Section):
    """One row of a time-of-use table."""

    value: Annotated[float, Field(strict=True)]
    """The value at these times, in the table's unit."""
    hours: _Hours | None = None
    """From and until on the local clock; `[22:00, 06:00]` crosses midnight. Without it, all day."""
    weekdays: Weekdays | None = None
    """Days or ranges, such as `[Mon-Fri]`. Each day ends at midnight. Without it, every day."""
    months: Months | None = None
    """Months or ranges, such as `[Nov-Feb]`. Without it, all year."""

    def minutes(self) -> list[int]:
        first, last = self.hours or (0, _DAY)
        return list(range(first, last)) if first < last else [*range(first, _DAY), *range(last)]


class TimeOfUseSeries(ScaledSeries):
    """A table by time of day, weekday and month."""

    unit: str
    """Unit of every value."""
    time_of_use: Annotated[tuple[Rate, ...], Field(min_length=1)]
    """The rows. No two may overlap, and without `otherwise` they must cover the whole year."""
    otherwise: Annotated[float, Field(strict=True)] | None = None
    """The value at the times that no row covers."""

    def per_step(self, timeline: Timeline) -> Floats:
        """The mean over each step, so that a rate may change inside one."""
        year = self._by_month_weekday_and_minute()
        minutes = max(round(timeline.step_hours * 60), 1)
        values = np.empty((timeline.steps, minutes))
        for step, minute in np.ndindex(values.shape):
            elapsed = timedelta(hours=step * timeline.step_hours, minutes=minute)
            now = (timeline.begins + elapsed).astimezone(timeline.zone)
            values[step, minute] = year[now.month - 1, now.weekday(), now.hour * 60 + now.minute]
        return np.where(np.ptp(values, axis=1) == 0, values[:, 0], values.mean(axis=1))

    def _by_month_weekday_and_minute(self) -> Floats:
        owner = np.full((len(MONTHS), len(WEEKDAYS), _DAY), -1)
        for index, rate in enumerate(self.time_of_use):
            covered = np.zeros(owner.shape, dtype=bool)
            months, weekdays = rate.months or range(12), rate.weekdays or range(7)
            covered[np.ix_(months, weekdays, rate.minutes())] = True
            if len(shared := np.argwhere(covered & (owner >= 0))):
                raise BadValueError(
                    f"rows {owner[tuple(shared[0])] + 1} and {index + 1} both cover "
                    f"{_show_moment(*shared[0])}.",
                    "Narrow the `hours`, `weekdays` or `months` of one. `otherwise` gives a "
                    "value to all remaining times.",
                    at=("time_of_use", index),
                )
            owner[covered] = index
        if self.otherwise is None and len(bare := np.argwhere(owner < 0)):
            raise BadValueError(
                f"no row covers {_show_moment(*bare[0])}.",
                "Add a row, or give all remaining times a value with `otherwise`.",
                at=("time_of_use",),
            )
        values: Floats = np.array([*(rate.value for rate in self.time_of_use), self.otherwise or 0])
        return values.take(owner)


def _show_moment(month: int, weekday: int, minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02} on {WEEKDAYS[weekday]}s in {MONTHS[month]}"
