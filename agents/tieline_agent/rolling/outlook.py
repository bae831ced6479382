"""Each series over any horizon: as it is written, as the owner has set it, or as a forecast."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from tieline_agent.rolling.forecast import HISTORY_DAYS, forecast
from tieline_agent.rolling.measurement import KILO
from tieline_agent.rolling.site_file import Series, SiteFile
from tieline_agent.rolling.track import Readings, Track
from tieline_agent.series.resampling.spans import mean_per_step
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.horizon import Horizon
from tieline_protocol.documents.error_texts import show_value
from tieline_protocol.documents.units import POWER, PRICE
from tieline_protocol.errors import BadValueError

# What the owner sets may reach this far, which bounds what is held.
MOST_SET_DAYS = 62


@dataclass
class ForecastError:
    """Sums over the steps whose reading has come in, in MW."""

    steps: int = 0
    actual: float = 0.0
    absolute: float = 0.0
    signed: float = 0.0

    def add(self, expected: Floats, actual: Floats) -> None:
        known = ~np.isnan(expected + actual)
        self.steps += int(known.sum())
        self.actual += float(actual[known].sum())
        self.absolute += float(np.abs(expected - actual)[known].sum())
        self.signed += float((expected - actual)[known].sum())

    def in_kw(self) -> dict[str, float]:
        sums = {"mean_kw": self.actual, "mean_error_kw": self.absolute, "bias_kw": self.signed}
        return {"steps": self.steps} | {k: KILO * v / max(self.steps, 1) for k, v in sums.items()}


class Outlook:
    def __init__(self, horizon: Horizon) -> None:
        self._horizon, self._per_day = horizon, max(round(24 / horizon.step), 1)
        self.readings = Readings()
        self.set: dict[str, Track] = defaultdict(Track)
        self.expected: dict[str, Track] = defaultdict(Track)
        """By series: what the latest horizon that held each step took for it."""
        self.largest: dict[str, float] = {}
        """By load or renewable: the most MW in its file, near the latest horizon."""
        self.last_known: dict[str, int] = {}
        """By series that the latest horizon needed a forecast of: the last step with a value."""
        self._actual: dict[str, Track] = defaultdict(Track)
        self._waiting: dict[tuple[str, str], Track] = defaultdict(Track)
        self._errors: dict[tuple[str, str], ForecastError] = defaultdict(ForecastError)

    def measure(self, name: str, step: int, power: float) -> None:
        self.readings.add(name, step, power, step - HISTORY_DAYS * self._per_day)

    def surprise(self, name: str, steps: Ints) -> Floats:
        """By how much past steps' readings passed what was last expected, or 0 if unknown."""
        return np.nan_to_num(self._actual[name].at(steps) - self.expected[name].at(steps))

    def set_series(
        self, file: SiteFile, name: str, times: Sequence[datetime], values: Sequence[float]
    ) -> None:
        """With no times, all that was set is withdrawn."""
        if not len(times) and not len(values):
            self.set.pop(name, None)
            return
        new = checked_series(file, self._horizon, name, times, values)
        reach = MOST_SET_DAYS * self._per_day
        kept = self.set[name].between(new.steps[0] - reach, new.steps[-1] + reach)
        self.set[name] = new.over(kept)

    def values(self, name: str, series: Series, steps: range, known_until: int | None) -> Floats:
        """With `known_until`, a file of load or renewables is unknown from that step on."""
        wanted = np.arange(steps.start, steps.stop)
        written = series.source.around(steps.start, steps.stop)
        is_meter = known_until is not None and series.source.is_recorded and series.kind != "tariff"
        if is_meter:
            written = written.between(-math.inf, min(known_until or 0, steps.start))
        given, measured = self.set[name].over(written), self.readings.tracks[name]
        past = written.over(measured) if is_meter else measured.over(given)
        values = given.at(wanted)
        is_open = np.isnan(values)
        self.last_known.pop(name, None)
        if is_open.any():
            if len(past):
                self.last_known[name] = int(past.steps[-1])
            if not len(past) and not is_meter:
                raise BadValueError("the file has no whole step.", "Export a longer period.")
            # A meter with no past yet is taken to read nothing.
            ahead = forecast(past, wanted[is_open], series.kind, self._horizon) if len(past) else 0
            values[is_open] = ahead
        if series.kind != "tariff":
            self.largest[name] = float(written.values.max(initial=0.0))
            self._actual[name] = past if is_meter else measured
            self._score(name, self._actual[name], steps, values)
            earlier = self.expected[name].between(steps.start - 2 * self._per_day, steps.start)
            self.expected[name] = Track(wanted, values).over(earlier)
        return values

    def errors(self) -> dict[str, dict[str, dict[str, float]]]:
        found: dict[str, dict[str, dict[str, float]]] = defaultdict(dict)
        for (name, lead), error in self._errors.items():
            found[name][lead] = error.in_kw()
        return dict(found)

    def _score(self, name: str, actual: Track, steps: range, values: Floats) -> None:
        for lead, at in (("next_step", 0), ("horizon_end", len(steps) - 1)):
            waiting = self._waiting[name, lead]
            due = waiting.between(-math.inf, steps.start - 1)
            self._errors[name, lead].add(due.values, actual.at(due.steps))
            new = Track.of(steps[at], values[at : at + 1])
            self._waiting[name, lead] = new.over(waiting.between(steps.start - 1, math.inf))


def checked_series(
    file: SiteFile, horizon: Horizon, name: str, times: Sequence[datetime], values: Sequence[float]
) -> Track:
    """Each value holds until the next time, and the last as long as the one before it."""
    if name not in file.series:
        fix = f"Use one of: {', '.join(file.series)}."
        raise BadValueError(f"this site has no series {show_value(name)}.", fix)
    if not len(times) or len(times) != len(values):
        cause = f"there are {len(times)} times and {len(values)} values."
        raise BadValueError(cause, "Give one value for each time.", ("values",))
    if any(each.tzinfo is None for each in times):
        raise BadValueError("a time has no offset.", "Add it, such as `+02:00`.", ("times",))
    seconds = round(horizon.step * 3600)
    starts = np.rint([each.timestamp() - horizon.begins.timestamp() for each in times]).astype(int)
    if (np.diff(starts) <= 0).any():
        raise BadValueError("the times do not rise.", "Sort them, each once.", ("times",))
    ends = starts[-1] + (starts[-1] - starts[-2] if len(starts) > 1 else seconds)
    if ends - starts[0] > MOST_SET_DAYS * 86_400:
        cause = f"the times span more than {MOST_SET_DAYS} days."
        raise BadValueError(cause, "Send the nearer days, or use a file.", ("times",))
    is_price = str(file.series[name].at[-1]).endswith("price")
    amounts = np.array(values, dtype=float) * (KILO if is_price else 1 / KILO)
    if not (np.abs(amounts) <= (PRICE if is_price else POWER).largest).all():
        unit = "a price per kWh" if is_price else "kW"
        raise BadValueError("a value is too large, or no number.", f"Send {unit}.", ("values",))
    if not is_price and amounts.min() < 0:
        raise BadValueError("a power is negative.", "Send 0 or more.", ("values",))
    # A step that is covered in part takes the mean of that part.
    first, stop = starts[0] // seconds, -(-ends // seconds)
    edges = np.clip(np.arange(first, stop + 1) * seconds, starts[0], ends)
    return Track.of(int(first), mean_per_step(starts, amounts, edges))
