"""`tieline run`."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.gathering import gathered
from tieline.cli.logs import harmless, show_events
from tieline.launch.options import Method, RunOptions
from tieline.launch.supervised import STARTED
from tieline_coordinator.method.settings import Settings
from tieline_protocol.exits import ExitCode


@dataclass(frozen=True)
class RunFlags:
    study: flags.Study
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: a new folder under ./results.")
    ] = None
    method: Annotated[
        Method, typer.Option(help="central pools all data, so it is not private.")
    ] = "negotiate"
    days: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Roll forward day by day, N times.")
    ] = None
    date: flags.Date = None
    look_ahead: flags.LookAhead = None
    after: flags.After = None
    start_from: flags.StartFrom = None
    certify: flags.Certify = False
    passes: flags.Passes = Settings.passes
    step: flags.Step = Settings.step
    max_rounds: flags.MaxRounds = Settings.max_rounds
    time_limit: flags.Limit = None
    patience: flags.Patience = RunOptions.patience
    answer_limit: flags.AnswerLimit = RunOptions.answer_limit
    insecure: flags.Insecure = False
    log_format: flags.Logs = "text"

    def options(self) -> RunOptions:
        day = flags.day_of(self.date, self.look_ahead)
        same_names = {each.name: getattr(self, each.name) for each in fields(RunOptions)}
        same_names.update(date=day.on, look_ahead=day.look_ahead)
        return RunOptions(**same_names)


@gathered
def run(given: RunFlags) -> None:
    """Schedule a study on this machine, with a process for each party."""
    show_events(given.log_format, party="launcher")
    if given.insecure:
        flags.warn_insecure()
    options = given.options()
    with flags.advice_if_stopped("Every party has been stopped. The same --out resumes the run."):
        from tieline.launch.days import launch_days
        from tieline.launch.launcher import launch
        from tieline.launch.table import closing_table

        if given.days is None:
            result = launch(given.study, given.out, options, started=STARTED)
        else:
            result = launch_days(given.study, given.out, options, given.days)
    print(harmless(closing_table(result.summary, result.folder)))
    if result.summary["status"] == "not_converged":
        raise typer.Exit(ExitCode.NOT_CONVERGED)
