"""`tieline coordinator`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tieline.cli import flags, live_flags
from tieline.cli.gathering import gathered
from tieline.cli.logs import show_events
from tieline.launch.supervised import Supervision, attach, report_effort
from tieline.report import offer_report
from tieline_coordinator.method.settings import Settings
from tieline_protocol.time_limit import TimeLimit
from tieline_protocol.transport.address import DEFAULT_ADDRESS, Address
from tieline_protocol.transport.patience import DEFAULT_ANSWER_SECONDS, DEFAULT_PATIENCE_SECONDS

if TYPE_CHECKING:
    from tieline_coordinator.process import CoordinatorOptions


@dataclass(frozen=True)
class CoordinatorFlags:
    cluster: Annotated[Path, typer.Argument(metavar="CLUSTER.yaml", help="The shared file.")]
    out: Annotated[Path, typer.Option(metavar="DIR", help="Results go to DIR/coordinator/.")]
    bind: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen; tcp://*:5555 for all hosts.")
    ] = DEFAULT_ADDRESS
    keys: flags.Keys = None
    secret: flags.Secret = None
    insecure: flags.Insecure = False
    method: Annotated[
        Literal["negotiate", "subgradient"], typer.Option(help="How prices are found.")
    ] = "negotiate"
    passes: flags.Passes = Settings.passes
    step: flags.Step = Settings.step
    max_rounds: flags.MaxRounds = Settings.max_rounds
    time_limit: flags.Limit = None
    patience: flags.Patience = DEFAULT_PATIENCE_SECONDS
    answer_limit: flags.AnswerLimit = DEFAULT_ANSWER_SECONDS
    date: flags.Date = None
    look_ahead: flags.LookAhead = None
    start_from: flags.StartFrom = None
    live: live_flags.Live = False
    replan_every: live_flags.ReplanEvery = None
    http: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="live: serve health and metrics here.")
    ] = None
    keep_plans: live_flags.KeepPlans = None
    clock: live_flags.Clock = None
    log_format: flags.Logs = "text"

    def options(self, supervision: Supervision) -> "CoordinatorOptions":
        from tieline_coordinator.process import CoordinatorOptions
        from tieline_coordinator.session.deadlines import Deadlines

        limit = TimeLimit(self.time_limit, supervision.started)
        return CoordinatorOptions(
            cluster_file=self.cluster,
            out=self.out,
            bind=Address.parse(self.bind, listening=True),
            keys=self.keys,
            secret=self.secret,
            settings=Settings(
                method=self.method, step=self.step, max_rounds=self.max_rounds, passes=self.passes
            ),
            deadlines=Deadlines(self.patience, self.answer_limit, limit, supervision.is_launched),
            descriptor=supervision.descriptor,
            day=flags.day_of(self.date, self.look_ahead),
            start_from=self.start_from,
        )


@gathered
def coordinator(given: CoordinatorFlags) -> None:
    """Run the coordinator. The same command resumes an interrupted run."""
    show_events(given.log_format, party="coordinator")
    supervision = attach()
    flags.require_security(given.keys, given.secret, given.insecure)
    live, one_off = "replan_every http keep_plans clock", "date look_ahead start_from"
    live_flags.require_mode(given, is_live=given.live, live=live, one_off=one_off)
    if given.live:
        _run_live(given, supervision)
        return
    with flags.advice_if_stopped("The same command carries on from here."):
        from tieline.launch.open_files import raise_open_file_limit, warn_if_too_few_files
        from tieline_coordinator.process import run_coordinator
        from tieline_protocol.cluster.cluster_file import load_cluster
        from tieline_protocol.transport.keys import COORDINATOR

        options = given.options(supervision)
        if (limit := raise_open_file_limit()) and not supervision.is_launched:
            warn_if_too_few_files(limit, len(load_cluster(given.cluster, options.day).microgrids))
        code = run_coordinator(options)
    offer_report(given.out / COORDINATOR)
    report_effort()
    raise typer.Exit(code)


def _run_live(given: CoordinatorFlags, supervision: Supervision) -> None:
    with live_flags.until_stopped():
        from tieline.launch.open_files import raise_open_file_limit
        from tieline_coordinator.live.process import LiveOptions, run_live
        from tieline_protocol.storage.plans import DEFAULT_KEPT_PLANS

        live = LiveOptions(
            every=live_flags.seconds_of("--replan-every", given.replan_every),
            http=given.http,
            keep_plans=given.keep_plans or DEFAULT_KEPT_PLANS,
            clock=live_flags.clock_of(given.clock),
        )
        raise_open_file_limit()
        run_live(given.options(supervision), live)
