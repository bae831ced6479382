"""What a cluster would have saved, from its meter files. It reads every owner's, so it is not
private. docs/backtest.md describes it."""

import time
from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime, timedelta
from pathlib import Path

from tieline.backtest.findings import Findings
from tieline.backtest.foresight import foreseen, solve_whole
from tieline.backtest.replay import by_own_rule, by_plans
from tieline.launch.folder import claim
from tieline.report import offer_report
from tieline.studies.load import CLUSTER_FILE, find_study
from tieline.studies.period import Period
from tieline_agent.rolling.site import RollingSite
from tieline_agent.site.microgrid import FILE_NAME
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Day, load_cluster
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, write_json, write_text

MOST_DAYS = 366
_BAR_WIDTH = 24


def backtest(study: str | Path, out: Path | None, days: int, first: date | None = None) -> Path:
    """Returns the results folder."""
    if type(days) is not int or not 1 <= days <= MOST_DAYS:
        raise InputError(Problem("--days", f"{days!r} is out of range.", f"Give 1 to {MOST_DAYS}."))
    source = find_study(study)
    cluster = load_cluster(source / CLUSTER_FILE)
    start = cluster.horizon.time_of(0)
    if isinstance(first, datetime):
        start = load_cluster(source / CLUSTER_FILE, Day(first)).horizon.time_of(0)
        first = start.date()
    if not 1900 <= (first := first or start.date()).year <= 2200:
        raise InputError(Problem("--date", "the year is out of range.", "Use 1900 to 2200."))
    period = Period.between(cluster, first, first + timedelta(days=days), start.time())
    if not period.steps:
        raise InputError(Problem("--days", "no step begins in these days.", "Give more."))
    return play_period(source, out, period)


def play_period(source: Path, out: Path | None, period: Period) -> Path:
    began, sites = time.process_time(), _sites(source, period)
    with claim(out, source, ()) as folder:
        # A live agent's meter record must never gain simulated rows.
        if any(not each.name.startswith(".") for each in folder.iterdir()):
            cause = "is not empty, and a backtest never adds to other files."
            raise InputError(Problem(str(folder), cause, "Choose another --out."))
        cluster_text = (source / CLUSTER_FILE).read_text(encoding="utf-8-sig")
        warnings = list(_without_history(sites, period))
        for each in warnings:
            events.warn("no_history", each)
        findings = _findings(period, sites)
        findings.write_tables(folder)
        write_text(folder / CLUSTER_FILE, cluster_text)  # for `tieline bill`
        extra = {"warnings": warnings, "cpu_seconds": time.process_time() - began}
        write_json(folder / SUMMARY_FILE, findings.summary() | extra)
        offer_report(folder)
    return folder


def _findings(period: Period, sites: Mapping[str, RollingSite]) -> Findings:
    recorded = {name: site.actual(period.begins, period.steps) for name, site in sites.items()}
    replay, rounds = by_plans(period, recorded, sites, _progress_bar(period))
    realised, rule = replay.settled(), by_own_rule(period, recorded)
    events.note("foresight", "Solving all days at once, for perfect foresight.")
    best = solve_whole(period, recorded)
    return Findings(
        period=period,
        alone=rule.settled(with_sharing=False),
        own_rule={name: own.priced_as(realised[name]) for name, own in rule.settled().items()},
        realised=realised,
        foreseen={name: foreseen(best, name, own) for name, own in realised.items() if best},
        forecast_errors={name: site.forecast_errors() for name, site in sites.items()},
        rounds=rounds,
    )


def _sites(source: Path, period: Period) -> dict[str, RollingSite]:
    """Raises InputError with the faults of all microgrids together."""
    sites, problems = {}, list[Problem]()
    for name in period.cluster.microgrids:
        try:
            site = RollingSite(
                source / name, period.cluster, name, meters_known_until=period.begins
            )
            gaps = site.unrecorded(period.begins, period.steps)
        except InputError as error:
            problems += error.problems
            continue
        sites[name] = site
        fix = "Choose --date and --days that its file covers, or export a longer period."
        for series, first in gaps.items():
            cause = f"{series} has no value at {first:%Y-%m-%d %H:%M}."
            problems.append(Problem(str(source / name / FILE_NAME), cause, fix))
    if problems:
        raise InputError(problems)
    return sites


def _without_history(sites: Mapping[str, RollingSite], period: Period) -> Iterator[str]:
    steps = max(round(24 / period.step_hours), 1)
    for name, site in sites.items():
        lacking = site.unrecorded(period.time_of(-steps), steps)
        if metered := [each for each in lacking if not each.endswith(("price", "_limit"))]:
            yield (
                f"{name} has no whole day of {', '.join(metered)} before the start, so its first "
                "forecasts are poor. Choose a later --date."
            )


def _progress_bar(period: Period) -> Callable[[int], None]:
    began = time.monotonic()

    def show(done: int) -> None:
        left = round((time.monotonic() - began) * (period.steps - done) / done)
        bar = "#" * (_BAR_WIDTH * done // period.steps)
        message = (
            f"[{bar:.<{_BAR_WIDTH}}] plan {done} of {period.steps}, "
            f"{period.time_of(done):%Y-%m-%d %H:%M}, {timedelta(seconds=left)} left"
        )
        events.note("progress", message, done=done, total=period.steps)

    return show
