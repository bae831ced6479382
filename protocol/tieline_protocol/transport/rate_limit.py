"""A limit on how often a peer can make this party respond or write to its log."""

import time

# Far above one heartbeat a second, which is all that an honest peer sends unasked.
PER_SECOND = 50.0
BURST = 100.0


class RateLimit:
    """A token bucket."""

    def __init__(self, per_second: float = PER_SECOND, burst: float = BURST) -> None:
        self._per_second, self._burst = per_second, burst
        self._left, self._counted_at = burst, time.monotonic()

    def take(self) -> bool:
        now = time.monotonic()
        self._left = min(self._burst, self._left + (now - self._counted_at) * self._per_second)
        self._counted_at = now
        if self._left < 1:
            return False
        self._left -= 1
        return True


def complaints() -> RateLimit:
    """For warnings about one peer: a few at once, then one every five seconds."""
    return RateLimit(per_second=0.2, burst=10)
