"""`tieline backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.logs import harmless, show_events
from tieline_protocol.storage.files import SUMMARY_FILE, read_json


def backtest(
    study: flags.Study,
    days: Annotated[int, typer.Option(metavar="N", min=1, help="How many days to play.")],
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The first day. Default: the cluster file's."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: a new folder under ./results.")
    ] = None,
    hold_meter: Annotated[
        bool,
        typer.Option("--hold-meter", help="Stores leave set-points to hold the meter's band."),
    ] = False,
    log_format: flags.Logs = "text",
) -> None:
    """Find what a cluster would have saved. It reads every owner's files, so it is not private."""
    show_events(log_format, party="backtest")
    first = flags.day_of(date, None).on
    with flags.advice_if_stopped("A backtest does not resume. Fewer --days take less time."):
        from tieline.backtest import backtest as play
        from tieline.report.backtest import closing_lines

        folder = play(study, out, days, first, hold_meter=hold_meter)
    print(harmless(closing_lines(folder, read_json(folder / SUMMARY_FILE))))
