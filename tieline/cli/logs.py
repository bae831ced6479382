"""Events on standard error: sentences and a progress line for people, or JSON for machines."""

import json
import logging
import math
import re
import sys
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal

from tieline_protocol.events import LOGGER

LogFormat = Literal["text", "json"]

_PROGRESS_EVENTS = ("round", "answered", "progress")
# A terminal's progress line is redrawn as fast as it can be read; a file gets a line now and then.
REDRAW_SECONDS, REPEAT_SECONDS = 0.1, 5.0
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show_events(log_format: LogFormat, party: str | None = None) -> None:
    LOGGER.handlers = [_JsonLines(party) if log_format == "json" else _Sentences()]
    LOGGER.setLevel(logging.DEBUG if log_format == "json" else logging.INFO)
    LOGGER.propagate = False


def harmless(text: str) -> str:
    """Text from a user's file, with nothing in it that a terminal would obey."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def _write(text: str) -> None:
    with suppress(OSError):  # a closed terminal or log pipe must not end the run
        sys.stderr.write(text)
        sys.stderr.flush()


class _JsonLines(logging.Handler):
    def __init__(self, party: str | None) -> None:
        super().__init__()
        self._party = party

    def emit(self, record: logging.LogRecord) -> None:
        entry = {
            "format": 1,
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "party": self._party,
            "event": getattr(record, "event", "message"),
            "message": record.getMessage(),
            **getattr(record, "facts", {}),
        }
        _write(json.dumps(entry) + "\n")


class _Sentences(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._is_terminal = sys.stderr.isatty()
        self._phase: object = None
        self._shown_at = -math.inf
        self._open_line = ""
        self._notices: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = harmless(record.getMessage())
        is_progress = getattr(record, "event", None) in _PROGRESS_EVENTS
        if is_progress and not self._is_due(record):
            return
        if getattr(record, "event", None) == "notice":  # each of several days reads the same file
            if text in self._notices:
                return
            self._notices.add(text)
        label = "Warning: " if record.levelno == logging.WARNING else ""
        # Blanks, since a Windows console may print an escape sequence as it stands.
        start = f"\r{' ' * len(self._open_line)}\r" if self._open_line else ""
        self._open_line = text if is_progress and self._is_terminal else ""
        _write(start + label + text + ("" if self._open_line else "\n"))

    def _is_due(self, record: logging.LogRecord) -> bool:
        phase = getattr(record, "facts", {}).get("phase")
        pause = REDRAW_SECONDS if self._is_terminal else REPEAT_SECONDS
        if phase == self._phase and record.created - self._shown_at < pause:
            return False
        self._phase, self._shown_at = phase, record.created
        return True
