"""What a party tells its own operator: a named event, a sentence and facts for machines."""

import logging
from typing import Any

LOGGER = logging.getLogger("tieline")


def note(event: str, message: str, level: int = logging.INFO, /, **facts: Any) -> None:
    LOGGER.log(level, "%s", message, extra={"event": event, "facts": facts})


def warn(event: str, message: str, /, **facts: Any) -> None:
    note(event, message, logging.WARNING, **facts)


def detail(event: str, message: str, /, **facts: Any) -> None:
    """An event that only structured logs show."""
    note(event, message, logging.DEBUG, **facts)
