"""Flags that several commands share."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from tieline.cli.ending import Stopped
from tieline.cli.logs import LogFormat
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Day
from tieline_protocol.cluster.dates import read_moment
from tieline_protocol.documents.numbers import plain_number
from tieline_protocol.documents.units import DURATION
from tieline_protocol.errors import BadValueError, InputError, Problem
from tieline_protocol.transport.patience import LEAST_PATIENCE_SECONDS

# A year: longer waits overflow timers, and serve no one.
MOST_SECONDS = 365 * 24 * 3600


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number above 0.")
    return value


def _read_seconds(given: str | float) -> float:
    """A bare number is seconds."""
    with suppress(ValueError):
        return float(given)
    try:
        seconds = plain_number(given)
        return round(DURATION.parse(given) * 3600, 9) if seconds is None else seconds
    except BadValueError as error:
        raise typer.BadParameter(f"{error.cause} {error.fix}") from None


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value <= MOST_SECONDS:
        raise typer.BadParameter(f"give seconds above 0 and up to {MOST_SECONDS}.")
    return value


def _patience(value: float) -> float:
    if not LEAST_PATIENCE_SECONDS <= value <= MOST_SECONDS:
        raise typer.BadParameter(f"give {LEAST_PATIENCE_SECONDS:g} to {MOST_SECONDS} seconds.")
    return value


Keys = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Folder with this party's .secret and its peers' .public."),
]
Secret = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="This party's secret key, if it is not in --keys."),
]
Insecure = Annotated[
    bool, typer.Option("--insecure", help="Use no keys: no encryption, no authentication.")
]
Patience = Annotated[
    float,
    typer.Option(
        metavar="SECONDS",
        parser=_read_seconds,
        callback=_patience,
        help="Wait so long for a silent party.",
    ),
]
AnswerLimit = Annotated[
    float,
    typer.Option(
        metavar="SECONDS",
        parser=_read_seconds,
        callback=_seconds,
        help="Leave out a member that works on one request for longer.",
    ),
]
Limit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        parser=_read_seconds,
        callback=_seconds,
        help="End by then, with the best schedule so far: 90, 5min or 1h30.",
    ),
]
Step = Annotated[
    float,
    typer.Option(callback=_positive, help="subgradient: price change per MW of mismatch."),
]
MaxRounds = Annotated[int, typer.Option(min=1, help="subgradient: most price updates.")]
Passes = Annotated[
    int | None, typer.Option(min=0, help="negotiate: improvement passes after the first agreement.")
]
Logs = Annotated[LogFormat, typer.Option(help="json writes an object per event to standard error.")]
Study = Annotated[
    str, typer.Argument(metavar="STUDY", help="A folder, or the name of a shipped study.")
]
StudyOrMicrogrid = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study, or one microgrid's folder with --cluster.")
]
ClusterFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The cluster file, for one microgrid's folder.")
]
Date = Annotated[
    str | None,
    typer.Option(
        metavar="YYYY-MM-DD",
        help="Schedule this day in place of the cluster file's. Add HH:MM to start at that step.",
    ),
]
LookAhead = Annotated[
    str | None, typer.Option(metavar="TIME", help="Plan this much past the end too, such as 6h.")
]
After = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Start from the state that these results have by then."),
]
StartFrom = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="negotiate: start from the agreement in these results."),
]
Certify = Annotated[
    bool, typer.Option("--certify", help="Also prove a lower bound on the pooled optimum.")
]


def day_of(on: str | None, look_ahead: str | None) -> Day:
    try:
        moment = None if on is None else read_moment(on)
    except BadValueError as error:
        raise InputError(Problem("--date", error.cause, error.fix)) from None
    try:
        hours = None if look_ahead is None else DURATION.parse(look_ahead)
    except BadValueError as error:
        raise InputError(Problem("--look-ahead", error.cause, error.fix)) from None
    if hours is not None and hours < 0:
        raise InputError(Problem("--look-ahead", "it is negative.", "Write 0h or more."))
    # A bare date has room for a time. One with `00:00` overrides the cluster file's time of day.
    with suppress(BadValueError):
        if moment and read_moment(f"{on} 12:00").date() == moment.date():
            return Day(moment.date(), hours)
    return Day(moment, hours)


def require_security(keys: Path | None, secret: Path | None, insecure: bool) -> None:
    if insecure and (keys or secret):
        raise InputError(Problem("--insecure", "keys are given too.", "Pass one or the other."))
    if insecure:
        warn_insecure()
    elif keys is None:
        fix = "Make them with `tieline keys` and pass --keys DIR, or pass --insecure for a trial."
        raise InputError(Problem("--keys", "this command needs keys.", fix))


def warn_insecure() -> None:
    message = "--insecure: anyone who can reach the connection can read it or pose as any party."
    events.warn("insecure", message)


@contextmanager
def advice_if_stopped(advice: str) -> Iterator[None]:
    try:
        yield
    except Stopped as stop:
        stop.advice = advice
        raise
