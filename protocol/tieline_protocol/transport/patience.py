"""How long parties wait for each other."""

import time

HEARTBEAT_SECONDS = 1.0
# Long enough to reboot a host, or for operators to start their parties by hand.
DEFAULT_PATIENCE_SECONDS = 300.0
# A party is not given up for one or two lost heartbeats.
LEAST_PATIENCE_SECONDS = 3.0
# Only stuck code takes this long over one request.
DEFAULT_ANSWER_SECONDS = 3600.0


class ListeningClock:
    """Seconds spent listening. Time in which this party was busy or frozen is no peer's silence."""

    def __init__(self) -> None:
        self.now = 0.0
        self._read_at = time.monotonic()

    def tick(self) -> float:
        """Call at least once a heartbeat while listening."""
        previous, self._read_at = self._read_at, time.monotonic()
        self.now += min(self._read_at - previous, 2 * HEARTBEAT_SECONDS)
        return self.now
