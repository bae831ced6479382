"""What a long-running party says about itself. Any thread may call it."""

import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from pydantic import BaseModel

from tieline_protocol import events

Clock = Callable[[], datetime]


def wall_clock() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class Alert:
    key: str
    text: str
    since: datetime


class Health(BaseModel, defer_build=True, use_attribute_docstrings=True):
    healthy: bool
    cause: str | None
    """Why it is not."""
    alerts: int
    """How many there are. An alert alone is no reason to restart a party."""


class Monitor:
    def __init__(self, clock: Clock = wall_clock) -> None:
        self._clock = clock
        self._lock = threading.RLock()
        self._counts: Counter[str] = Counter()
        self._gauges: dict[str, float] = {}
        self._alerts: dict[str, Alert] = {}
        self._cleared: set[str] = set()
        self._due: float | None = None

    def now(self) -> datetime:
        return self._clock().astimezone(UTC)

    def count(self, event: str, amount: int = 1) -> None:
        """Shown as `tieline_events_total{event="…"}`."""
        with self._lock:
            self._counts[event] += amount

    def gauge(self, name: str, value: float) -> None:
        """Shown as `tieline_NAME`. The name is the program's own, and ends in its unit."""
        with self._lock:
            self._gauges[name] = value

    def alert(self, key: str, text: str) -> None:
        """Something is wrong until `clear`. The log has it once, as it begins."""
        with self._lock:
            earlier = self._alerts.get(key)
            self._alerts[key] = Alert(key, text, earlier.since if earlier else self.now())
        if not earlier:
            events.warn("alert", text, alert=key)

    def clear(self, key: str) -> None:
        with self._lock:
            if earlier := self._alerts.pop(key, None):
                self._cleared.add(key)
        if earlier:
            events.note("alert_cleared", f"No longer so: {earlier.text}", alert=key)

    def beat(self, within: float) -> None:
        """The party's loop is turning. Health fails unless it says so again in so many seconds."""
        self._due = time.monotonic() + within

    def failure(self) -> str | None:
        """Why the party is not healthy. Anyone who can connect may read it."""
        is_late = self._due is not None and time.monotonic() > self._due
        return "The planning loop has stopped." if is_late else None

    def alerts(self) -> list[Alert]:
        with self._lock:
            return list(self._alerts.values())

    def alert_states(self) -> dict[str, bool]:
        """Cleared ones too, so that a graph falls to zero and does not just end."""
        raised = self.alerts()
        with self._lock:
            return dict.fromkeys(self._cleared, False) | {each.key: True for each in raised}

    def counts(self) -> dict[str, int]:
        with self._lock:
            return dict(self._counts)

    def gauges(self) -> dict[str, float]:
        with self._lock:
            return dict(self._gauges)
