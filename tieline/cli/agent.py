"""`tieline agent`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tieline.cli import flags, live_flags
from tieline.cli.gathering import gathered
from tieline.cli.logs import show_events
from tieline.launch.supervised import Supervision, attach, report_effort
from tieline.report import offer_report
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.time_limit import TimeLimit
from tieline_protocol.transport.address import DEFAULT_ADDRESS, Address
from tieline_protocol.transport.patience import DEFAULT_PATIENCE_SECONDS

if TYPE_CHECKING:
    from tieline_agent.process import AgentOptions


@dataclass(frozen=True)
class AgentFlags:
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Holds microgrid.yaml.")]
    cluster: Annotated[Path, typer.Option(metavar="FILE", help="The shared cluster file.")]
    out: Annotated[Path, typer.Option(metavar="DIR", help="Results go to DIR/NAME/.")]
    connect: Annotated[str, typer.Option(metavar="ADDRESS", help="The coordinator's address.")] = (
        DEFAULT_ADDRESS
    )
    keys: flags.Keys = None
    secret: flags.Secret = None
    insecure: flags.Insecure = False
    require_signatures: Annotated[
        bool,
        typer.Option(
            "--require-signatures", help="Refuse an agreement that a counterpart does not sign."
        ),
    ] = False
    patience: flags.Patience = DEFAULT_PATIENCE_SECONDS
    alone: Annotated[
        bool, typer.Option("--alone", help="Schedule with no exchange, and connect to no one.")
    ] = False
    time_limit: flags.Limit = None
    date: flags.Date = None
    look_ahead: flags.LookAhead = None
    after: flags.After = None
    certify: flags.Certify = False
    live: live_flags.Live = False
    http: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="live: serve the site's interface here.")
    ] = None
    mqtt: Annotated[
        str | None, typer.Option(metavar="URL", help="live: the site's MQTT broker.")
    ] = None
    simulate: Annotated[
        bool, typer.Option("--simulate", help="live: simulate the devices, for a trial.")
    ] = False
    keep_plans: live_flags.KeepPlans = None
    clock: live_flags.Clock = None
    log_format: flags.Logs = "text"

    def options(self, supervision: Supervision) -> "AgentOptions":
        from tieline_agent.process import AgentOptions

        return AgentOptions(
            folder=self.folder,
            cluster_file=self.cluster,
            out=self.out,
            connect=None if self.alone else Address.parse(self.connect, listening=False),
            keys=self.keys,
            secret=self.secret,
            patience=self.patience,
            name=supervision.member,
            time_limit=TimeLimit(self.time_limit, supervision.started),
            day=flags.day_of(self.date, self.look_ahead),
            after=self.after,
            certify=self.certify,
            require_signatures=self.require_signatures,
        )


@gathered
def agent(given: AgentFlags) -> None:
    """Run one microgrid's agent. The same command resumes an interrupted run."""
    show_events(given.log_format, party=given.folder.resolve().name)
    supervision = attach()
    if given.require_signatures and given.insecure:
        cause = "with --insecure there are no keys to sign with."
        raise InputError(Problem("--require-signatures", cause, "Pass --keys in its place."))
    if not given.alone:
        flags.require_security(given.keys, given.secret, given.insecure)
    if given.time_limit and not given.alone:
        fix = "Give it to the coordinator, or add --alone."
        raise InputError(Problem("--time-limit", "a negotiation has one limit for all.", fix))
    live = "http mqtt simulate keep_plans clock"
    one_off = "date look_ahead after certify time_limit"
    live_flags.require_mode(given, is_live=given.live, live=live, one_off=one_off)
    if given.live:
        _run_live(given, supervision)
        return
    with flags.advice_if_stopped("The same command carries on from here."):
        from tieline_agent.process import run_agent

        report = run_agent(given.options(supervision))
    offer_report(report.folder)
    report_effort(report.answer_seconds)
    raise typer.Exit(report.code)


def _run_live(given: AgentFlags, supervision: Supervision) -> None:
    with live_flags.until_stopped():
        from tieline.live.devices import simulated
        from tieline_agent.live.process import LiveOptions, run_live
        from tieline_protocol.storage.plans import DEFAULT_KEPT_PLANS

        live = LiveOptions(
            http=given.http,
            mqtt=given.mqtt,
            insecure=given.insecure,
            keep_plans=given.keep_plans or DEFAULT_KEPT_PLANS,
            clock=live_flags.clock_of(given.clock),
            devices=partial(simulated, given.folder) if given.simulate else None,
        )
        run_live(given.options(supervision), live)
