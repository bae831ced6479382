"""`tieline coordinator`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from tieline.cli import flags
from tieline.cli.logs import show_events
from tieline.launch.supervised import attach, report_effort
from tieline.report import offer_report
from tieline_coordinator.method.settings import Settings
from tieline_protocol.time_limit import TimeLimit
from tieline_protocol.transport.address import DEFAULT_ADDRESS, Address
from tieline_protocol.transport.patience import DEFAULT_ANSWER_SECONDS, DEFAULT_PATIENCE_SECONDS


def coordinator(
    cluster: Annotated[Path, typer.Argument(metavar="CLUSTER.yaml", help="The shared file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Results go to DIR/coordinator/.")],
    bind: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen; tcp://*:5555 for all hosts.")
    ] = DEFAULT_ADDRESS,
    keys: flags.Keys = None,
    secret: flags.Secret = None,
    insecure: flags.Insecure = False,
    method: Annotated[
        Literal["negotiate", "subgradient"], typer.Option(help="How prices are found.")
    ] = "negotiate",
    passes: flags.Passes = Settings.passes,
    step: flags.Step = Settings.step,
    max_rounds: flags.MaxRounds = Settings.max_rounds,
    time_limit: flags.Limit = None,
    patience: flags.Patience = DEFAULT_PATIENCE_SECONDS,
    answer_limit: flags.AnswerLimit = DEFAULT_ANSWER_SECONDS,
    date: flags.Date = None,
    look_ahead: flags.LookAhead = None,
    log_format: flags.Logs = "text",
) -> None:
    """Run the coordinator. The same command resumes an interrupted run."""
    show_events(log_format, party="coordinator")
    supervision = attach()
    flags.require_security(keys, secret, insecure)
    with flags.advice_if_stopped("The same command carries on from here."):
        from tieline_coordinator.process import CoordinatorOptions, run_coordinator
        from tieline_coordinator.session.deadlines import Deadlines
        from tieline_protocol.transport.keys import COORDINATOR

        limit = TimeLimit(time_limit, supervision.started)
        options = CoordinatorOptions(
            cluster_file=cluster,
            out=out,
            bind=Address.parse(bind, listening=True),
            keys=keys,
            secret=secret,
            settings=Settings(method=method, step=step, max_rounds=max_rounds, passes=passes),
            deadlines=Deadlines(patience, answer_limit, limit, supervision.is_launched),
            descriptor=supervision.descriptor,
            day=flags.day_of(date, look_ahead),
        )
        code = run_coordinator(options)
    offer_report(out / COORDINATOR)
    report_effort()
    raise typer.Exit(code)
