"""The keys of a series that is read from a file."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Annotated, Literal
from zoneinfo import ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from tieline_agent.series.scaled import ScaledSeries
from tieline_protocol.cluster.dates import read_moment
from tieline_protocol.cluster.zones import packaged_zone, usual_zone_name
from tieline_protocol.documents.units import Duration
from tieline_protocol.errors import BadValueError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)


def offset_seconds(text: str) -> int | None:
    """Read `+10:00`, `-0500` or `UTC+1`."""
    match = _OFFSET.fullmatch(text)
    if match is None or int(match[2]) > 14:
        return None
    return (1 if match[1] == "+" else -1) * (int(match[2]) * 3600 + int(match[3] or 0) * 60)


def zone_named(name: str) -> tzinfo:
    if (seconds := offset_seconds(name)) is not None:
        return timezone(timedelta(seconds=seconds))
    try:
        return packaged_zone(name)
    except ZoneInfoNotFoundError:
        raise BadValueError(
            f"`{name}` is not a time zone.",
            "Use an IANA name such as `Europe/Berlin`, `UTC`, or an offset such as `+10:00`.",
        ) from None


def _check_zone(name: str) -> str:
    zone_named(name := usual_zone_name(name))
    return name


def _check_column(given: object) -> object:
    if (type(given) is int and given > 0) or (isinstance(given, str) and given.strip()):
        return given
    raise BadValueError(
        f"`{given}` does not name a column.",
        "Write its heading, in quotes if it has brackets or colons, or its position from 1.",
    )


def _as_list(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


def _as_text(given: object) -> str:
    return str(given)


def _as_texts(given: object) -> list[str]:
    items = given if isinstance(given, list) else [given]
    if not items or any(isinstance(item, list | dict) for item in items):
        raise BadValueError("expected a text or a list of texts.", "Write `{Name: N.Y.C.}`.")
    return ["" if item is None else str(item) for item in items]


Column = Annotated[int | str, BeforeValidator(_check_column)]
DateOrder = Literal["day-first", "month-first", "year-first"]
_Columns = Annotated[
    tuple[Column, ...],
    Field(min_length=1),
    BeforeValidator(_as_list, json_schema_input_type=int | str | list[int | str]),
]
_Texts = Annotated[
    tuple[str, ...],
    BeforeValidator(_as_texts, json_schema_input_type=str | float | bool | list[str | float]),
]
_Start = Annotated[datetime, BeforeValidator(read_moment), WithJsonSchema({"type": "string"})]


class FileSeries(ScaledSeries):
    """Values from an export: text, a workbook, JSON, XML or Parquet."""

    file: str
    """Path of the file, relative to the microgrid file."""
    column: _Columns | None = None
    """Heading of the column of values, or its position counted from 1. A list of columns is
    added. Without it, the file must have one series of values."""
    minus: _Columns | None = None
    """A column, or a list of columns, to subtract."""
    unit: str
    """Unit of the values. An energy unit on a power series means energy per row."""
    readings: Literal["per_row", "cumulative", "on_change"] | None = None
    """`cumulative` for a meter's running totals, `on_change` for values that hold until the next
    row. Without it, `per_row`, but a file that looks like one of the others is refused."""
    time: _Columns | None = None
    """The column, or columns, of the time stamp. Without it they are found by their content."""
    timezone: Annotated[str, AfterValidator(_check_zone)] | None = None
    """Zone of stamps that carry no offset: an IANA name, or an offset such as `+10:00`. Without
    it, the zone in the time column's heading, or else the horizon's."""
    stamps: Literal["start", "end", "within"] | None = None
    """Where a stamp lies in its interval. Without it, `start`, unless the file shows otherwise."""
    where: dict[Annotated[str, BeforeValidator(_as_text)], _Texts] = Field(default_factory=dict)
    """Keep the rows that have this text, or one of a list, in each named column."""
    sheet: str | None = None
    """The workbook's sheet, if several have the column."""
    block: Annotated[int, Field(strict=True, ge=1)] | None = None
    """Which of several tables under one another, counted from 1."""
    dates: DateOrder | None = None
    """How to read a date such as 01/02/2026, if the file leaves it open."""
    typical_year: Annotated[bool, Field(strict=True)] = False
    """Ignore the stamps' years, and read them on standard time, as for files with no year."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, if the file leaves it open."""
    gaps: Literal["interpolate", "previous", "zero"] | None = None
    """How to fill missing values between the file's first and last rows. Without it, a gap is
    an error."""
    duplicates: Literal["first", "last", "sum"] | None = None
    """What to make of rows for the same time. Without it, they are an error."""
    negatives: Literal["zero"] | None = None
    """Count values below zero as zero. Without it, negative power is an error."""
    start: _Start | None = None
    """For a file with no stamps: when its first row begins."""
    interval: Annotated[Duration, Field(ge=1 / 3600, le=366 * 24)] | None = None
    """How long each row lasts, if the stamps do not show it."""

    @property
    def value_columns(self) -> tuple[int | str, ...]:
        return (*(self.column or ()), *(self.minus or ()))

    @property
    def words(self) -> list[str]:
        """The texts that the file is expected to hold."""
        wanted = [text for texts in self.where.values() for text in texts]
        return [*map(str, (*self.value_columns, *(self.time or ()))), *self.where, *wanted]
