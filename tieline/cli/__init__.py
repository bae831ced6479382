"""The command line. A command is a module here and a line below; it imports its work lazily."""

from collections.abc import Callable
from functools import cache

import typer

from tieline.cli import (
    agent,
    audit,
    backtest,
    bill,
    check,
    coordinator,
    deploy,
    init,
    keys,
    live,
    outage,
    paper,
    pooled,
    report,
    run,
    schema,
    series,
    sweep,
    verify,
)
from tieline.cli.ending import run_to_exit

app = typer.Typer(
    help="Schedule neighbouring microgrids together, sharing only prices and quantities.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(init.init)
app.command()(run.run)
app.command()(live.live)
app.command()(check.check)
app.command()(series.series)
app.command()(schema.schema)
app.command()(verify.verify)
app.command()(report.report)
app.command()(outage.outage)
app.command()(sweep.sweep)
app.command()(backtest.backtest)
app.command()(bill.bill)
app.command()(paper.paper)
app.command()(coordinator.coordinator)
app.command()(agent.agent)
app.command()(keys.keys)
app.command()(audit.audit)
app.command()(deploy.deploy)
app.command(hidden=True)(pooled.pooled)


@cache
def command() -> Callable[..., object]:
    """Built once for all the parties that are forked from one process."""
    return typer.main.get_command(app)


def main() -> None:
    run_to_exit(lambda: command()(prog_name="tieline"))
