"""One site as time passes: measurements in, and the site or its bidder for any horizon out."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tieline_agent.rolling.course import key_of
from tieline_agent.rolling.last_deal import imports_after
from tieline_agent.rolling.measurement import (
    KILO,
    Measurement,
    check_measurement,
    check_scale,
    measured_devices,
    most_power,
)
from tieline_agent.rolling.outlook import Outlook, checked_series
from tieline_agent.rolling.recording import (
    BUS_IMPORT,
    IMPORT,
    record_bus,
    record_plan,
    record_reading,
)
from tieline_agent.rolling.saving import Memory, pack, unpack
from tieline_agent.rolling.site_file import SiteFile
from tieline_agent.rolling.sources import held, stamp_of
from tieline_agent.rolling.starts import device_at
from tieline_agent.rolling.starts.moment import Moment
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.rolling import step_number
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import BadValueError

if TYPE_CHECKING:
    from tieline_agent.bargaining.bus.group import Keys
    from tieline_agent.bargaining.choice import AnyBidder
    from tieline_agent.solver.models import Models

# So many horizons are remembered, for a deal that is followed after the next was begun.
RECENT_SITES = 3
# A plan takes up to three models, and each step of a commitment period has its own.
KEPT_MODELS = 12
# A forecast from a past that ended longer ago than this is worth a warning.
OLD_HOURS = 48


class RollingSite:
    """Only `keys`, `more_power`, `series_names` and `check_series` are safe for threads."""

    def __init__(
        self,
        folder: Path,
        cluster: Cluster,
        name: str | None = None,
        *,
        meters_known_until: datetime | Callable[[], datetime] | None = None,
    ) -> None:
        """`cluster` is the file's own. Raises InputError for a fault in the microgrid file.

        With `meters_known_until`, files of load and renewables are meter readings. They are known
        up to that time or the latest measurement, and never past the start of a plan.
        """
        self._folder, self._cluster, self._name = folder, cluster, name
        self._horizon = cluster.horizon
        self.meters_known_until = meters_known_until
        self._file = self._sound = SiteFile.read(folder, cluster, name)
        self._memory = Memory.empty(self._horizon)
        self.planned = self._file.site
        self._recent: dict[int, Microgrid] = {}
        self._last: tuple[Deal, Cluster] | None = None
        self._latest, self._is_cut_off = -math.inf, False
        self.more_power = _link_power(cluster, self.keys.name)
        """The MW that `keys` do not show: of its links, and of its series that are in files."""

    @property
    def keys(self) -> Microgrid:
        """The site's devices and limits. Series that are in files read as zero here."""
        return self._file.site

    @cached_property
    def models(self) -> "Models":
        """Its compiled models, with counts of those `built` and `updated`."""
        from tieline_agent.solver.models import Models

        return Models(KEPT_MODELS)

    @property
    def series_names(self) -> list[str]:
        return list(self._file.series)

    def is_metered(self, series: str) -> bool:
        """Whether it is a load or a renewable, and no price or limit."""
        return self._file.series[series].kind != "tariff"

    def observe(self, measurement: Measurement, *, is_simulated: bool = False) -> None:
        """It needs its `time`. Raises BadValueError, and changes nothing, if it cannot be true.

        What is simulated from the site's own files is taken as true, however large.
        """
        if not is_simulated:
            check_measurement(self.keys, measurement, self.more_power)
        if measurement.time is None:
            raise BadValueError("the measurement has no time.", "Add `time`.", ("time",))
        moment = (measurement.time - self._horizon.begins).total_seconds() / 3600
        moment = round(moment / self._horizon.step, 9)
        self._latest, step = max(self._latest, moment), math.ceil(moment) - 1
        outlook, course, _ = self._memory
        if measurement.utility_up is not None:
            self._is_cut_off = not measurement.utility_up
        # What an outage or a plan holds down says nothing of other days.
        if measurement.load_kw is not None and not self._is_cut_off:
            outlook.measure("load", step, measurement.load_kw / KILO)
        if measurement.import_kw is not None:
            course.read(IMPORT, step, measurement.import_kw / KILO)
        devices = measured_devices(self.keys)
        for key, reading in measurement.devices.items():
            # A schedule's signals call a kind by its folder.
            kind, name = type(devices[key]).__module__.split(".")[-2], dict(devices[key])["name"]
            record_reading(course, kind, name, reading, moment)
            if kind == "renewable" and reading.power_kw is not None and not self._is_cut_off:
                is_held = course.planned[key_of(kind, name, "curtailed")].get(step, 0.0)
                series, power = self._file.name_of(devices[key]), max(reading.power_kw, 0.0) / KILO
                if not is_held or power > outlook.expected[series].get(step, 0.0):
                    outlook.measure(series, step, power)

    def check_series(self, name: str, times: Sequence[datetime], values: Sequence[float]) -> None:
        """Raises BadValueError if `set_series` would, or for a power that cannot be true."""
        checked_series(self._file, self._horizon, name, times, values)
        if self.is_metered(name):
            at = int(np.argmax(values))
            check_scale(values[at], most_power(self.keys) + self.more_power, ("values", at))

    def set_series(self, name: str, times: Sequence[datetime], values: Sequence[float]) -> None:
        """The owner's forecast or new prices, in kW or per kWh, in place of the file's.

        With no times, all that was set for this series is withdrawn.
        """
        self._memory.outlook.set_series(self._file, name, times, values)

    def site_at(self, cluster: Cluster) -> Microgrid:
        """For a cluster from `cluster_at`. Raises InputError while one of its files has a fault."""
        if stamp_of(self._folder / FILE_NAME) != self._file.stamp:
            self._file = SiteFile.read(self._folder, self._cluster, self._name or self.keys.name)
        first, timeline = step_number(self._horizon, cluster.horizon.begins), Timeline.of(cluster)
        outlook, course, peaks = self._memory
        site = self._filled(outlook, range(first, first + timeline.steps), self._known_until())
        self.more_power = _link_power(cluster, site.name) + sum(outlook.largest.values())
        now = Moment(course, first, timeline)
        site = site.with_devices(lambda device: device_at(device, now))
        if site.grid:
            grid = peaks.grid_at(site.grid, now, self._imports).rolled(True, {})
            site = site.model_copy(update={"grid": grid})
        self._recent = dict(list(self._recent.items())[-RECENT_SITES:]) | {first: site}
        self._sound = self._file
        return site

    def outdated(self, now: datetime) -> dict[str, datetime]:
        """The series whose last forecast rested on a past that is long over, with its end."""
        oldest = step_number(self._horizon, now) - OLD_HOURS / self._horizon.step
        return {
            name: self._horizon.time_of(step)
            for name, step in self._memory.outlook.last_known.items()
            if step < oldest and name in self._file.series
        }

    @contextmanager
    def as_last_read(self) -> Iterator[None]:
        """Within it, the files are as they were when they last had no fault."""
        file, sound, stamp = self._file, self._sound, stamp_of(self._folder / FILE_NAME)
        series = {name: e._replace(source=held(e.source)) for name, e in sound.series.items()}
        self._file = replace(sound, series=series, stamp=stamp)
        try:
            yield
        finally:
            self._file, self._sound = file, sound

    def bidder_at(self, cluster: Cluster, keys: "Keys | None" = None) -> "AnyBidder":
        """`planned` is then the site that it bids for."""
        from tieline_agent.bargaining.bus.bidder import BusBidder
        from tieline_agent.bargaining.choice import bidder_for

        self.planned = self.site_at(cluster)
        bidder = bidder_for(self.planned, cluster, None, keys, self.models)
        if isinstance(bidder, BusBidder) and self._last:
            bidder.start = imports_after(*self._last, cluster, self.planned.name)
        return bidder

    def follow(self, deal: Deal, cluster: Cluster) -> None:
        """The site follows this deal from the cluster's start on."""
        self._last = deal, cluster
        first = step_number(self._horizon, cluster.horizon.begins)
        site = self._recent.get(first) or self.site_at(cluster)
        course, timeline = self._memory.course, Timeline.of(cluster)
        record_plan(course, site, deal.schedule, first, timeline)
        if cluster.bus_of(site.name):
            record_bus(course, deal.imports[-1], first, timeline)

    def actual(self, start: datetime, steps: int) -> Microgrid:
        """For simulators only: the site with what its files record, and its file's own states.

        Where a file has no value, it has the forecast from what the file does have.
        """
        first = step_number(self._horizon, start)
        return self._filled(Outlook(self._horizon), range(first, first + steps), None)

    def unrecorded(self, start: datetime, steps: int) -> dict[str, datetime]:
        """By series, the first of these steps for which `actual` has only a forecast."""
        first, found = step_number(self._horizon, start), {}
        for name, series in self._file.series.items():
            try:
                track = series.source.around(first, first + steps)
            except BadValueError as error:
                raise self._file.fault(series.at, error) from None
            if (is_open := np.isnan(track.at(first + np.arange(steps)))).any():
                found[name] = self._horizon.time_of(first + int(is_open.argmax()))
        return found

    def forecast_errors(self) -> dict[str, dict[str, dict[str, float]]]:
        """By series, and then for a plan's `next_step` and `horizon_end`.

        Each has `steps`, the readings' `mean_kw`, the absolute `mean_error_kw`, and `bias_kw`.
        """
        return self._memory.outlook.errors()

    def save(self) -> bytes:
        """What was measured and set, bounded in size. It is private."""
        return pack(self._memory, self._horizon)

    def restore(self, saved: bytes) -> None:
        """Raises ValueError, and changes nothing, if it is damaged or from a newer release."""
        self._memory = unpack(saved, self._horizon)

    def _filled(self, outlook: Outlook, steps: range, known_until: int | None) -> Microgrid:
        values = {}
        for name, series in self._file.series.items():
            try:
                values[name] = outlook.values(name, series, steps, known_until)
            except BadValueError as error:
                raise self._file.fault(series.at, error) from None
        return self._file.filled(values)

    def _imports(self, steps: Ints) -> Floats:
        """From the utility: as measured, or else as planned, with the forecasts' errors."""
        outlook, course, _ = self._memory
        reckoned = course.planned[IMPORT].at(steps) + outlook.surprise("load", steps)
        for source in self.keys.renewables:
            reckoned -= outlook.surprise(self._file.name_of(source), steps)
        measured = course.readings.tracks[IMPORT].at(steps)
        measured -= np.nan_to_num(course.planned[BUS_IMPORT].at(steps))
        return np.where(np.isnan(measured), reckoned, measured)

    def _known_until(self) -> int | None:
        if (until := self.meters_known_until) is None:
            return None
        step = step_number(self._horizon, until() if callable(until) else until)
        return math.floor(max(step, self._latest))


def _link_power(cluster: Cluster, name: str) -> float:
    lines = [each for each in cluster.tie_lines if name in each.between]
    power = sum(max(*each.capacity, *(each.reverse_capacity or ()), 0.0) for each in lines)
    return power + (max(bus.capacity) if (bus := cluster.bus_of(name)) else 0.0)
