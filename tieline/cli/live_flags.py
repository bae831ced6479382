"""Flags for running live."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from tieline.cli.ending import Stopped
from tieline_protocol import events
from tieline_protocol.documents.units import DURATION
from tieline_protocol.errors import BadValueError, InputError, Problem
from tieline_protocol.wall_clock import WallClock

LEAST_REPLAN_SECONDS = 1.0
# A line for each round of each plan would bury the rest.
_PROGRESS = ("round", "answered", "connecting")
# These are left out while they only repeat.
_EVERY_PLAN = ("unsigned", "unsigned_masks")

Live = Annotated[bool, typer.Option("--live", help="Stay up, and plan again every step.")]
ReplanEvery = Annotated[
    str | None, typer.Option(metavar="TIME", help="live: plan this often, such as 10s or 1h.")
]
KeepPlans = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="live: keep the newest N plans' folders. Default: 96."),
]
Clock = Annotated[str | None, typer.Option(hidden=True)]
"""How `tieline live` gives its parties one fast clock."""


def clock_of(text: str | None) -> WallClock:
    try:
        return WallClock() if text is None else WallClock.parse(text)
    except ValueError:
        fix = "Leave it out: it is for `tieline live`."
        raise InputError(Problem("--clock", f"{text!r} is not a clock.", fix)) from None


def seconds_of(flag: str, text: str | None) -> float | None:
    try:
        seconds = None if text is None else DURATION.parse(text) * 3600
    except BadValueError as error:
        raise InputError(Problem(flag, error.cause, error.fix)) from None
    if seconds is not None and seconds < LEAST_REPLAN_SECONDS:
        raise InputError(Problem(flag, "this is too short.", "Write 1s or more."))
    return seconds and round(seconds, 3)


def require_mode(given: object, *, is_live: bool, live: str, one_off: str) -> None:
    """Refuse the flags of the other mode. Each has their names, between spaces."""
    for name in (one_off if is_live else live).split():
        if getattr(given, name) not in (None, False):
            cause, fix = "this is for a party that stays up.", "Add --live, or leave it out."
            if is_live:
                cause, fix = "a live party plans from the present step on.", "Leave it out."
            raise InputError(Problem(f"--{name.replace('_', '-')}", cause, fix))


@contextmanager
def until_stopped() -> Iterator[None]:
    """A signal is how a live party is meant to end, so it is no failure."""
    said: dict[str, str] = {}

    def is_news(record: logging.LogRecord) -> bool:
        event, text = getattr(record, "event", ""), record.getMessage()
        if event not in _EVERY_PLAN:
            return event not in _PROGRESS
        last, said[event] = said.get(event), text
        return text != last

    events.LOGGER.addFilter(is_news)
    events.detail("live", "This party stays up until it is stopped.", pid=os.getpid())
    try:
        yield
    except Stopped as stop:
        events.note("stopped", f"Stopped by {stop.signal.name}.")
