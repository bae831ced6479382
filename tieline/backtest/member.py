"""One member's agent in a backtest. All that goes in and out can be pickled."""

from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from tieline.studies.period import Period
from tieline_agent.bargaining.choice import AnyBidder
from tieline_agent.rolling.measurement import Measurement
from tieline_agent.rolling.site import RollingSite
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_agent.site.reader import load_microgrid
from tieline_protocol.cluster.rolling import cluster_at, step_number
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.messages.kinds import Reply, Request


class Opened(NamedTuple):
    recorded: Microgrid
    """With the true series of the whole period. Only the simulated devices may see it."""
    without_history: list[str]


class Effort(NamedTuple):
    forecast_errors: dict[str, Any]
    models_built: int
    models_updated: int


class Member:
    _site: RollingSite
    _bidder: AnyBidder

    def __init__(self, folder: Path, period: Period) -> None:
        self._folder, self._period, self._cluster = folder, period, period.cluster

    def open(self) -> Opened:
        """Raises InputError unless its files cover the period."""
        folder, period = self._folder, self._period
        site = RollingSite(folder, period.cluster, folder.name, meters_known_until=period.begins)
        if gaps := site.unrecorded(period.begins, period.steps):
            problems = (each for name, at in gaps.items() for each in self._why_none(name, at))
            raise InputError(dict.fromkeys(problems))
        self._site, recorded = site, site.actual(period.begins, period.steps)
        day = max(round(24 / period.step_hours), 1)
        lacking = site.unrecorded(period.time_of(-day), day)
        return Opened(recorded, [each for each in lacking if site.is_metered(each)])

    def _why_none(self, series: str, at: datetime) -> list[Problem]:
        """A gap inside a file is worded as a run of that step words it."""
        step = Period(self._period.cluster, step_number(self._period.cluster.horizon, at), 1)
        try:
            load_microgrid(self._folder, step.whole)
        except InputError as error:
            if gaps := [each for each in error.problems if "`gaps: zero`" in each.fix]:
                return gaps
        cause = f"{series} has no value at {at:%Y-%m-%d %H:%M}."
        fix = "Choose --date and --days that its file covers, or export a longer period."
        return [Problem(str(self._folder / FILE_NAME), cause, fix)]

    def begin(self, start: datetime, measured: Measurement | None) -> None:
        """`measured` is as of the step that has just ended."""
        if measured:
            self._site.observe(measured, is_simulated=True)
        self._cluster = cluster_at(self._period.cluster, start)
        self._bidder = self._site.bidder_at(self._cluster)

    def answer(self, request: Request) -> Reply:
        return self._bidder.answer(request)

    def follow(self, is_agreed: bool) -> tuple[Deal, Microgrid] | None:
        """The agreement or a plan of its own, with the site as it was forecast."""
        if not (deal := self._bidder.deal if is_agreed else self._bidder.alone()):
            return None
        self._site.follow(deal, self._cluster)
        return deal, self._site.planned

    def effort(self) -> Effort:
        models = self._site.models
        return Effort(self._site.forecast_errors(), models.built, models.updated)
