"""The measurements that were accepted: the latest of each quantity, and those not yet taken."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from tieline_agent.rolling.measurement import Measurement
from tieline_protocol.errors import BadValueError

# A sender's clock may be this far ahead.
MOST_AHEAD = timedelta(seconds=60)
# A meter may send a step's mean, stamped with the step's start, after the step has ended.
STALE_STEPS = 2
LEAST_STALE = timedelta(minutes=5)
# More than three a second for an hourly step. Past it, every other one is dropped.
MOST_WAITING = 12_000


class Quantity(NamedTuple):
    device: str | None
    """None for the site as a whole."""
    key: str

    def __str__(self) -> str:
        return self.key if self.device is None else f"{self.key} of {self.device}"


class Reading(NamedTuple):
    value: float
    time: datetime


def values_in(measurement: Measurement) -> Iterator[tuple[Quantity, float]]:
    for key, value in measurement:
        if key not in ("time", "devices") and value is not None:
            yield Quantity(None, key), value
    for name, reading in measurement.devices.items():
        yield from ((Quantity(name, key), value) for key, value in reading if value is not None)


def stale_after(step: timedelta) -> timedelta:
    return max(STALE_STEPS * step, LEAST_STALE)


def in_words(span: timedelta) -> str:
    seconds = round(span.total_seconds())
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds // size} {unit}"
    return f"{seconds} s"


class Readings:
    def __init__(self) -> None:
        self.latest: dict[Quantity, Reading] = {}
        self._waiting: list[Measurement] = []

    def add(self, measurement: Measurement, now: datetime, step: timedelta) -> datetime:
        """Gives the time for which it counts. If it raises BadValueError, nothing has changed."""
        if not (values := dict(values_in(measurement))):
            fix = "Send any of `load_kw`, `import_kw`, `utility_up` and `devices`."
            raise BadValueError("this holds no value.", fix)
        time = _checked_time(measurement.time or now, now, stale_after(step))
        for quantity in values:
            # A reading from after `now` means that this machine's clock was set back since.
            if (last := self.latest.get(quantity)) and time < last.time <= now:
                cause = f"a newer {quantity} is known, from {last.time.isoformat()}."
                raise BadValueError(cause, "Send readings in their order.", ("time",))
        self.latest |= {quantity: Reading(value, time) for quantity, value in values.items()}
        self._waiting.append(measurement.model_copy(update={"time": time}))
        if len(self._waiting) > MOST_WAITING:
            self._thin()
        return time

    def take(self) -> list[Measurement]:
        taken, self._waiting = self._waiting, []
        return taken

    def _thin(self) -> None:
        """Each sender's readings are halved apart, so that a rare one keeps its last."""
        kept, is_kept = [], dict[tuple[Quantity, ...], bool]()
        for each in reversed(self._waiting):
            sender = tuple(quantity for quantity, _ in values_in(each))
            is_kept[sender] = not is_kept.get(sender)
            if is_kept[sender]:
                kept.append(each)
        self._waiting = kept[: MOST_WAITING * 3 // 4][::-1]


def _checked_time(time: datetime, now: datetime, oldest: timedelta) -> datetime:
    fix = f"Set the sender's clock, or leave out `time`. It is now {now:%Y-%m-%dT%H:%M:%SZ} here."
    # Not converted first: the year 1 or 9999 may have no time in UTC.
    if time - now > MOST_AHEAD:
        raise BadValueError(f"this is {in_words(time - now)} in the future.", fix, ("time",))
    if now - time > oldest:
        cause = f"this is stale: {in_words(now - time)} old, and the limit is {in_words(oldest)}."
        raise BadValueError(cause, fix, ("time",))
    return min(time.astimezone(UTC), now)
