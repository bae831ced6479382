"""What a cluster would have saved, from its meter files. It reads every owner's, so it is not
private. docs/backtest.md describes it."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import date, datetime, timedelta
from pathlib import Path

from tieline.backtest.crew import Crew, usable_cores
from tieline.backtest.findings import Findings
from tieline.backtest.foresight import foreseen, solve_whole
from tieline.backtest.member import Member, Opened
from tieline.backtest.planning import Planning
from tieline.backtest.replay import by_own_rule, by_plans
from tieline.launch.folder import claim
from tieline.report import offer_report
from tieline.studies.load import CLUSTER_FILE, find_study
from tieline.studies.period import Period
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Day, load_cluster
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, write_json, write_text

MOST_DAYS = 366
_BAR_WIDTH = 24
# A further process takes about as long to start as so many plans of one member.
_PLANS_A_PROCESS = 100


def backtest(
    study: str | Path,
    out: Path | None,
    days: int,
    first: date | None = None,
    *,
    hold_meter: bool = False,
) -> Path:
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
    return play_period(source, out, period, hold_meter=hold_meter)


def play_period(
    source: Path,
    out: Path | None,
    period: Period,
    processes: int | None = None,
    *,
    hold_meter: bool = False,
) -> Path:
    """By default there is a process for each core, if the period is long enough to gain by it."""
    began, names = time.process_time(), period.cluster.microgrids
    processes = processes or min(usable_cores(), period.steps * len(names) // _PLANS_A_PROCESS + 1)
    members = {name: Member(source / name, period) for name in names}
    with closing(Crew(members, processes)) as crew, _each_warning_once():
        opened = crew.ask(Member.open, dict.fromkeys(names, ()))
        with claim(out, source, ()) as folder:
            # A live agent's meter record must never gain simulated rows.
            if any(not each.name.startswith(".") for each in folder.iterdir()):
                cause = "is not empty, and a backtest never adds to other files."
                raise InputError(Problem(str(folder), cause, "Choose another --out."))
            cluster_text = (source / CLUSTER_FILE).read_text(encoding="utf-8-sig")
            warnings = list(_without_history(opened))
            for each in warnings:
                events.warn("no_history", each)
            recorded = {name: opened[name].recorded for name in names}
            findings = _findings(period, recorded, crew, hold_meter=hold_meter)
            findings.write_tables(folder)
            write_text(folder / CLUSTER_FILE, cluster_text)  # for `tieline bill`
            seconds = time.process_time() - began + crew.cpu_seconds
            more = {"hold_meter": hold_meter, "warnings": warnings, "cpu_seconds": seconds}
            write_json(folder / SUMMARY_FILE, findings.summary() | more)
            offer_report(folder)
    return folder


def _findings(
    period: Period, recorded: Mapping[str, Microgrid], crew: Crew, *, hold_meter: bool
) -> Findings:
    planning = Planning(period.cluster, crew)
    played = by_plans(period, recorded, planning, _progress_bar(period), hold_meter=hold_meter)
    realised = played.settled()
    rule = by_own_rule(period, recorded)
    events.note("foresight", "Solving all days at once, for perfect foresight.")
    best = solve_whole(period, recorded)
    return Findings(
        period=period,
        alone=rule.settled(with_sharing=False),
        own_rule={name: own.priced_as(realised[name]) for name, own in rule.settled().items()},
        realised=realised,
        foreseen={name: foreseen(best, name, own) for name, own in realised.items() if best},
        efforts=crew.ask(Member.effort, dict.fromkeys(recorded, ())),
        rounds=planning.rounds,
    )


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Every plan would repeat them. That no one signs the masks' keys is no news at all here."""
    seen, thread = set[str](), threading.get_ident()

    def is_news(record: logging.LogRecord) -> bool:
        event, text = getattr(record, "event", None), record.getMessage()
        if threading.get_ident() != thread or event == "progress":
            return True
        is_new = text not in seen and event not in ("unsigned_masks", "new_masks")
        seen.add(text)
        return is_new

    events.LOGGER.addFilter(is_news)
    try:
        yield
    finally:
        events.LOGGER.removeFilter(is_news)


def _without_history(opened: Mapping[str, Opened]) -> Iterator[str]:
    for name, own in opened.items():
        if own.without_history:
            yield (
                f"{name} has no whole day of {', '.join(own.without_history)} before the start, "
                "so its first forecasts are poor. Choose a later --date."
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
