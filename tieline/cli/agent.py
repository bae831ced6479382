"""`tieline agent`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.logs import show_events
from tieline.launch.supervised import attach, report_effort
from tieline.report import offer_report
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.time_limit import TimeLimit
from tieline_protocol.transport.address import DEFAULT_ADDRESS, Address
from tieline_protocol.transport.patience import DEFAULT_PATIENCE_SECONDS


def agent(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Holds microgrid.yaml.")],
    cluster: Annotated[Path, typer.Option(metavar="FILE", help="The shared cluster file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Results go to DIR/NAME/.")],
    connect: Annotated[
        str, typer.Option(metavar="ADDRESS", help="The coordinator's address.")
    ] = DEFAULT_ADDRESS,
    keys: flags.Keys = None,
    secret: flags.Secret = None,
    insecure: flags.Insecure = False,
    patience: flags.Patience = DEFAULT_PATIENCE_SECONDS,
    alone: Annotated[
        bool, typer.Option("--alone", help="Schedule with no exchange, and connect to no one.")
    ] = False,
    time_limit: flags.Limit = None,
    date: flags.Date = None,
    look_ahead: flags.LookAhead = None,
    after: flags.After = None,
    certify: flags.Certify = False,
    log_format: flags.Logs = "text",
) -> None:
    """Run one microgrid's agent. The same command resumes an interrupted run."""
    show_events(log_format, party=folder.resolve().name)
    supervision = attach()
    if not alone:
        flags.require_security(keys, secret, insecure)
    if time_limit and not alone:
        fix = "Give it to the coordinator, or add --alone."
        raise InputError(Problem("--time-limit", "a negotiation has one limit for all.", fix))
    with flags.advice_if_stopped("The same command carries on from here."):
        from tieline_agent.process import AgentOptions, run_agent

        options = AgentOptions(
            folder=folder,
            cluster_file=cluster,
            out=out,
            connect=None if alone else Address.parse(connect, listening=False),
            keys=keys,
            secret=secret,
            patience=patience,
            name=supervision.member,
            time_limit=TimeLimit(time_limit, supervision.started),
            day=flags.day_of(date, look_ahead),
            after=after,
            certify=certify,
        )
        report = run_agent(options)
    offer_report(report.folder)
    report_effort(report.answer_seconds)
    raise typer.Exit(report.code)
