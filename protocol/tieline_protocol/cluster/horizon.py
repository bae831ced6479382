"""The `horizon` section of the cluster file: which hours are scheduled, and how finely."""

from datetime import UTC, datetime, time, timedelta
from functools import lru_cache
from typing import Annotated, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from tieline_protocol.cluster.clock import by_the_clock
from tieline_protocol.cluster.dates import read_moment
from tieline_protocol.cluster.zones import packaged_zone, usual_zone_name, zones_of_city
from tieline_protocol.documents.durations import counts_days
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import DURATION, Duration, show_hours, whole_number_of
from tieline_protocol.errors import BadValueError

# A leap year of 15-minute steps.
MAX_STEPS = 35_136


def _check_zone(given: str) -> str:
    try:
        return packaged_zone(usual_zone_name(given)).key
    except ZoneInfoNotFoundError:
        fix = "Use your zone's IANA name, such as `Europe/Berlin`, or `UTC`."
        if meant := " or ".join(f"`{each}`" for each in zones_of_city(given)):
            fix = f"Did you mean {meant}?"
        raise BadValueError(f"`{given}` is not a time zone.", fix) from None


def _check_length(text: object) -> str:
    if not 0 < DURATION.parse(text) <= MAX_STEPS * 24:
        raise BadValueError(f"`{text}` is out of range.", "Write a length such as `1 day`.")
    return str(text).strip()


@lru_cache(maxsize=16)
def _read_length(text: str) -> tuple[float, bool]:
    return DURATION.parse(text), counts_days(text)


class Horizon(Section):
    start: Annotated[datetime, BeforeValidator(read_moment), WithJsonSchema({"type": "string"})]
    """First day, or day and time, on the local clock."""
    timezone: Annotated[str, AfterValidator(_check_zone)] = "UTC"
    """IANA name of the local clock's zone."""
    length: Annotated[str, BeforeValidator(_check_length)] = "1 day"
    """`1 day` is a calendar day of 23, 24 or 25 hours; `24 h` is exact."""
    step: Annotated[Duration, Field(gt=0)] = 1.0
    """Power is chosen once per step."""
    commitment_period: Annotated[Duration, Field(gt=0)] = 1.0
    """On/off states are chosen once per period, a whole number of steps."""
    look_ahead: Duration = 0.0
    """Time after `length` that is planned too, and planned again with the next horizon."""

    @property
    def zone(self) -> ZoneInfo:
        return packaged_zone(self.timezone)

    @property
    def begins(self) -> datetime:
        """The first instant, in UTC."""
        zoned = self.start if self.start.tzinfo else self.start.replace(tzinfo=self.zone)
        return zoned.astimezone(UTC)

    @property
    def hours(self) -> float:
        hours, is_by_the_clock = _read_length(self.length)
        if not is_by_the_clock:
            return hours
        ends = by_the_clock(self.begins.astimezone(self.zone), timedelta(hours=hours))
        return (ends - self.begins) / timedelta(hours=1)

    @property
    def kept_steps(self) -> int:
        return round(self.hours / self.step)

    @property
    def steps(self) -> int:
        return self.kept_steps + round(self.look_ahead / self.step)

    @property
    def period_offset(self) -> int:
        """The steps of the first commitment period that lie before the start."""
        return 0

    @property
    def pattern_offset(self) -> int:
        """The step of the file's own horizon at whose time of day this one starts."""
        return 0

    def time_of(self, step: int) -> datetime:
        """When a step begins, on the local clock."""
        elapsed = timedelta(seconds=round(step * self.step * 3600))
        return (self.begins + elapsed).astimezone(self.zone)

    @model_validator(mode="after")
    def _start_exists(self) -> Self:
        if not 1900 <= self.start.year <= 2200:
            raise BadValueError("the year is out of range.", "Use 1900 to 2200.", ("start",))
        is_at_midnight = self.start.time() == time()  # then the day's first instant is meant
        if self.start.tzinfo is None and not is_at_midnight:
            first, second = (self.start.replace(tzinfo=self.zone, fold=fold) for fold in (0, 1))
            if first.utcoffset() != second.utcoffset():
                cause = f"the clocks change at {self.start:%H:%M} that day in {self.timezone}."
                raise BadValueError(cause, f"Add the offset: `{first.isoformat()}`.", ("start",))
        return self

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if (count := (self.hours + self.look_ahead) / self.step) > MAX_STEPS:
            cause = f"the horizon has {count:,.0f} steps; the limit is {MAX_STEPS:,}."
            raise BadValueError(cause, "Shorten it, or lengthen `step`.", at=("length",))
        step, period = show_hours(self.step), show_hours(self.commitment_period)
        if not whole_number_of(self.step, self.commitment_period):
            raise BadValueError(
                f"steps of {step} do not divide the commitment period of {period}.",
                "Change `step` or `commitment_period`.",
                at=("step",),
            )
        if not whole_number_of(self.commitment_period, self.hours):
            raise BadValueError(
                f"{show_hours(self.hours)} is not a whole number of commitment periods ({period}).",
                "Change `length` or `commitment_period`.",
                at=("length",),
            )
        if whole_number_of(self.commitment_period, self.look_ahead) is None:
            raise BadValueError(
                f"{show_hours(self.look_ahead)} is not a whole number of commitment periods "
                f"({period}).",
                "Change `look_ahead` or `commitment_period`.",
                at=("look_ahead",),
            )
        return self
