"""From the bytes that a sender wrote to the board, in the same way over HTTP and MQTT."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Annotated, Any, TypeVar

from pydantic import AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from tieline_agent.interface.board import Board, NewSeries, NotReadyError
from tieline_agent.rolling.measurement import KILO, DeviceReading, Measurement
from tieline_agent.rolling.outlook import MOST_SET_DAYS
from tieline_agent.rolling.setpoints import Shown
from tieline_protocol.documents.error_texts import explain, show_value
from tieline_protocol.documents.units import POWER, PRICE
from tieline_protocol.errors import BadValueError

# Room for several hundred devices, and for a month of five-minute values.
MEASUREMENT_BYTES, SERIES_BYTES = 64 * 1024, 1024 * 1024
_LONGEST_TEXT = 300
_Model = TypeVar("_Model", bound=BaseModel)


class Refusal(Shown):
    """Why a request changed nothing."""

    place: str
    """The key at fault, such as `devices.battery.energy_kwh`, or the part of the request."""
    cause: str
    fix: str


class RefusedError(Exception):
    def __init__(self, status: int, place: str, cause: str, fix: str) -> None:
        """`status` is HTTP's."""
        self.status = status
        self.refusal = Refusal(place=_plain(place), cause=_plain(cause), fix=_plain(fix))
        super().__init__(f"{self.refusal.place}: {self.refusal.cause} {self.refusal.fix}")


class Accepted(Shown):
    time: datetime
    """The time for which it counts."""


def _only_text(given: object) -> object:
    """Pydantic would take a number for seconds or milliseconds since 1970, by its size."""
    if not isinstance(given, str):
        raise ValueError("not text")
    return datetime.fromisoformat(given)


class SeriesBody(BaseModel):
    """Each value holds until the next time, and the last as long as the one before it."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    unit: str
    """As in the microgrid file, such as `kW` or `EUR/kWh`."""
    times: Annotated[
        list[Annotated[AwareDatetime, BeforeValidator(_only_text)]],
        Field(min_length=1, fail_fast=True),
    ]
    """Rising, and each with its offset."""
    values: Annotated[
        list[Annotated[float, Field(strict=True)]], Field(min_length=1, fail_fast=True)
    ]
    """One for each time."""


def take_measurement(board: Board, body: bytes) -> Accepted:
    """Raises RefusedError."""
    with _refusing(board, "measurement"):
        return Accepted(time=board.measure(_read(Measurement, body, MEASUREMENT_BYTES)))


def take_series(board: Board, name: str, body: bytes) -> Accepted:
    """Raises RefusedError."""
    with _refusing(board, "series"):
        given, view = _read(SeriesBody, body, SERIES_BYTES), board.view()
        if board.site is None or (plan := view.plan or view.next_plan) is None:
            raise NotReadyError("there is no plan yet.")
        _check_name(name, board.site.series_names)
        grid = board.site.keys.grid
        is_price = name in ("price", "export_price") and getattr(grid, name, None) is not None
        try:
            factor = (PRICE if is_price else POWER).factor(given.unit, plan.cluster.currency)
        except BadValueError as error:
            raise BadValueError(error.cause, error.fix, ("unit",)) from None
        for index, time in enumerate(given.times):
            if abs(time - view.now) > timedelta(days=MOST_SET_DAYS):
                cause = f"{time.isoformat()} is more than {MOST_SET_DAYS} days from now."
                raise BadValueError(cause, "Correct the date, or use a file.", ("times", index))
        factor = factor / KILO if is_price else factor * KILO
        board.put_series(NewSeries(name, given.times, [each * factor for each in given.values]))
        return Accepted(time=view.now)


def withdraw_series(board: Board, name: str) -> Accepted:
    """Raises RefusedError."""
    with _refusing(board, "series"):
        if board.site:
            _check_name(name, board.site.series_names)
        board.put_series(NewSeries(name, [], []))
        return Accepted(time=board.now())


def _check_name(name: str, names: list[str]) -> None:
    if name not in names:
        cause = f"this site has no series {show_value(name)}."
        raise RefusedError(404, "path", cause, f"Use one of: {', '.join(names)}.")


@contextmanager
def _refusing(board: Board, what: str) -> Iterator[None]:
    try:
        try:
            yield
        except BadValueError as error:
            raise RefusedError(422, _place(error.at), error.cause, error.fix) from None
    except RefusedError as refused:
        board.refuse(what, str(refused))
        raise
    except NotReadyError as error:
        raise RefusedError(503, "agent", str(error), "Send it again in a moment.") from None


def _read(model: type[_Model], body: bytes, most_bytes: int) -> _Model:
    if len(body) > most_bytes:
        cause = f"this is larger than {most_bytes // 1024} kB."
        raise RefusedError(413, "body", cause, "Send it in parts.")
    try:
        given = json.loads(body.decode("utf-8-sig"), object_pairs_hook=_each_key_once)
    except BadValueError:
        raise
    except (ValueError, RecursionError) as error:
        where = f" at character {error.pos + 1}" if isinstance(error, json.JSONDecodeError) else ""
        fix = "Send one JSON object in UTF-8, not compressed."
        raise RefusedError(400, "body", f"this is not JSON{where}.", fix) from None
    try:
        return model.model_validate(given)
    except ValidationError as error:
        # A misspelt key explains the missing one.
        found = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise _explained(found, model) from None


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).most_common(1):
        if count > 1:
            raise BadValueError(f"the key {show_value(key)} is given twice.", "Give it once.")
    return dict(pairs)


def _explained(details: ErrorDetails, model: type[BaseModel]) -> BadValueError:
    at, kind, given = details["loc"], details["type"], details["input"]
    known = list((DeviceReading if at[:1] == ("devices",) and at[1:] else model).model_fields)
    if kind in ("value_error", "timezone_aware") and at[0] in ("time", "times"):
        cause = f"{show_value(given)} is not a time with an offset."
        return BadValueError(cause, 'Write it like "2026-06-01T12:00:00+02:00".', at)
    if kind in ("model_type", "dict_type"):
        fix = f"Its keys are: {', '.join(known)}." if kind == "model_type" else "Key it by name."
        return BadValueError(f"expected a JSON object, not {show_value(given)}.", fix, at)
    if kind == "float_type":
        fix = "Write it like 3.1, with no quotes or unit. Leave out a value that is unknown."
        return BadValueError(f"expected a plain number, not {show_value(given)}.", fix, at)
    if kind == "list_type":
        return BadValueError(f"expected a list, not {show_value(given)}.", "Write `[a, b]`.", at)
    return BadValueError(*explain(details, given, known), at)


def _place(at: tuple[str | int, ...]) -> str:
    return ".".join(map(str, at)) or "body"


def _plain(text: str) -> str:
    """A sender's words reach the log and the page, so they are kept short and printable."""
    cut = text[:_LONGEST_TEXT] + "…" * (len(text) > _LONGEST_TEXT)
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in cut)
