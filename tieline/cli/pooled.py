"""The process behind `tieline run --method central`. It is not a command for users."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.logs import show_events
from tieline.launch.supervised import attach, report_effort
from tieline_protocol.time_limit import TimeLimit


def pooled(
    study: Path,
    out: Annotated[Path, typer.Option()],
    time_limit: flags.Limit = None,
    date: flags.Date = None,
    look_ahead: flags.LookAhead = None,
    after: flags.After = None,
    log_format: flags.Logs = "text",
) -> None:
    show_events(log_format, party="central")
    supervision = attach()
    from tieline.launch.pooled import solve_pooled

    limit = TimeLimit(time_limit, supervision.started)
    solve_pooled(study, out, limit, flags.day_of(date, look_ahead), after)
    report_effort()
