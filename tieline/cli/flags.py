"""Flags that several commands share."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from tieline.cli.ending import Stopped
from tieline.cli.logs import LogFormat
from tieline_protocol import events
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.patience import LEAST_PATIENCE_SECONDS

# A year: longer waits overflow timers, and serve no one.
MOST_SECONDS = 365 * 24 * 3600


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number above 0.")
    return value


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
    typer.Option(metavar="SECONDS", callback=_patience, help="Wait so long for a silent party."),
]
AnswerLimit = Annotated[
    float,
    typer.Option(
        metavar="SECONDS",
        callback=_seconds,
        help="Leave out a member that works on one request for longer.",
    ),
]
Limit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", callback=_seconds, help="End by then, with the best schedule so far."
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
