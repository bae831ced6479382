"""Where the live loop and the interfaces meet. Any thread may call it, and no call waits long."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol

from tieline_agent.interface.history import History
from tieline_agent.interface.readings import Readings, stale_after
from tieline_agent.interface.watch import View, troubles
from tieline_agent.rolling.measurement import Measurement, check_measurement
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.rolling.setpoints import NO_PLAN, Setpoints, setpoints_at
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.monitoring.monitor import Alert, Clock, Monitor, wall_clock

# Until a plan gives the cluster's own.
_USUAL_STEP = timedelta(hours=1)
MOST_WAITING_VALUES = 100_000


class NotReadyError(Exception):
    """The input may be sound, but cannot be taken now."""


class KnownSite(Protocol):
    """What input is checked against: a `RollingSite`."""

    more_power: float

    @property
    def keys(self) -> Microgrid: ...

    @property
    def series_names(self) -> list[str]: ...

    def check_series(
        self, name: str, times: Sequence[datetime], values: Sequence[float]
    ) -> None: ...


class NewSeries(NamedTuple):
    name: str
    times: Sequence[datetime]
    values: Sequence[float]
    """In kW, or per kWh. With none, all that was sent for this series is withdrawn."""


class Board(Monitor):
    def __init__(self, name: str, clock: Clock = wall_clock, site: KnownSite | None = None) -> None:
        """`site` may be set later, once the microgrid file could be read."""
        super().__init__(clock)
        self.name, self.site = name, site
        self.outage_since: datetime | None = None
        self.listeners: list[Callable[[], None]] = []
        """Called when set-points change other than by the clock. They must not block."""
        self._started, self._step = self.now(), _USUAL_STEP
        self._plans: list[PlanInForce] = []
        self._readings, self._history = Readings(), History()
        self._series: list[NewSeries] = []
        self._refused: tuple[datetime, str] | None = None
        self._troubles: set[str] = set()

    def publish(self, plan: PlanInForce) -> None:
        """It replaces every plan that would hold from its `holds_from` on."""
        with self._lock:
            begins = plan.holds_from.timestamp()
            earlier = [each for each in self._plans if each.holds_from.timestamp() < begins]
            self._plans = [*earlier, plan]
            self._step = plan.time_of(1) - plan.time_of(0)
            self.setpoints()
        self._tell()

    def plan(self) -> PlanInForce | None:
        """The last to have begun. It may have run out."""
        with self._lock:
            return self._plan_at(self.now())

    def setpoints(self) -> Setpoints:
        with self._lock:
            return self._setpoints_at(self.now())

    def measure(self, measurement: Measurement) -> datetime:
        """Gives the time for which it counts. After BadValueError, nothing has changed."""
        with self._lock:
            site = self.site.keys if self.site else self._plans[-1].site if self._plans else None
            if site is None:
                raise NotReadyError("the site's file has not been read yet.")
            check_measurement(site, measurement, self.site.more_power if self.site else 0.0)
            now, was_down = self.now(), self.outage_since
            time = self._readings.add(measurement, now, self._step)
            if measurement.utility_up is not None:
                self.outage_since = None if measurement.utility_up else was_down or time
            self._setpoints_at(now)
            self._history.measure(measurement, time)
            self.count("measurement_accepted")
            has_changed = self.outage_since != was_down
        if has_changed:
            self._tell()
        return time

    def take_measurements(self) -> list[Measurement]:
        """Those since the last call, as they came, and each with its `time`."""
        with self._lock:
            return self._readings.take()

    def put_series(self, series: NewSeries) -> None:
        """After BadValueError, nothing has changed."""
        if self.site is None:
            raise NotReadyError("the site's file has not been read yet.")
        if series.times or series.values:
            self.site.check_series(*series)
        with self._lock:
            # One that is sent again for the same times has nothing left to say.
            waiting = [each for each in self._series if each[:2] != series[:2]] + [series]
            if sum(len(each.values) for each in waiting) > MOST_WAITING_VALUES:
                raise NotReadyError("too many series are waiting for the next plan.")
            self._series = waiting
            self.count("series_accepted")

    def take_series(self) -> list[NewSeries]:
        with self._lock:
            taken, self._series = self._series, []
            return taken

    def refuse(self, what: str, reason: str) -> None:
        """Senders seldom read their answers, so a refusal is also an alert for a while."""
        with self._lock:
            self._refused = self.now(), f"A {what} was refused: {reason}"
            self.count(f"{what}_refused")

    def view(self) -> View:
        with self._lock:
            now = self.now()
            plan = self._plan_at(now)
            return View(
                name=self.name,
                now=now,
                started=self._started,
                step=self._step,
                plan=plan,
                next_plan=next((each for each in self._plans if each.holds_from > now), None),
                setpoints=self._setpoints_at(now),
                outage_since=self.outage_since,
                latest=dict(self._readings.latest),
                history=self._history.steps,
            )

    def alerts(self) -> list[Alert]:
        """The loop's, and those that the board finds itself, which this call raises and clears."""
        with self._lock:
            view = self.view()
            found = dict(troubles(view))
            if self._refused and view.now - self._refused[0] < stale_after(self._step):
                found["input_refused"] = self._refused[1]
            for key in self._troubles - set(found):
                self.clear(key)
            for key, text in found.items():
                self.alert(key, text)
            self._troubles = set(found)
            return super().alerts()

    def failure(self) -> str | None:
        return "No plan is in force." if self.setpoints().status == NO_PLAN else super().failure()

    def _plan_at(self, now: datetime) -> PlanInForce | None:
        begun = [each for each in self._plans if each.holds_from.timestamp() <= now.timestamp()]
        # One more is kept than is needed, for a clock that is set back a little.
        del self._plans[: max(len(begun) - 2, 0)]
        return begun[-1] if begun else None

    def _setpoints_at(self, now: datetime) -> Setpoints:
        setpoints = setpoints_at(self._plan_at(now), now, self.outage_since)
        self._history.plan(setpoints)
        return setpoints

    def _tell(self) -> None:
        for listener in tuple(self.listeners):
            listener()
