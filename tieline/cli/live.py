"""`tieline live`."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags, live_flags
from tieline.cli.gathering import gathered
from tieline.cli.logs import harmless, show_events
from tieline_protocol.errors import InputError, Problem


@dataclass(frozen=True)
class LiveFlags:
    study: flags.Study
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: a new folder under ./results.")
    ] = None
    speed: Annotated[float, typer.Option(help="How many times faster the clock runs.")] = 60.0
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="Start the clock on this day.")
    ] = None
    length: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop after so long on that clock.")
    ] = None
    replan_every: live_flags.ReplanEvery = None
    insecure: flags.Insecure = False
    log_format: flags.Logs = "text"


@gathered
def live(given: LiveFlags) -> None:
    """Run a study live on this machine, with simulated devices and a fast clock."""
    show_events(given.log_format, party="launcher")
    if not given.speed > 0:
        raise InputError(Problem("--speed", "the clock would not run.", "Write 1 or more."))
    if given.insecure:
        flags.warn_insecure()
    live_flags.seconds_of("--replan-every", given.replan_every)
    seconds, day = live_flags.seconds_of("--length", given.length), flags.day_of(given.date, None)
    with live_flags.until_stopped():
        from tieline.live.launcher import Trial, run_trial

        hours = seconds and seconds / 3600
        trial = Trial(given.speed, day, hours, given.replan_every, given.insecure)
        run_trial(given.study, given.out, trial, partial(_show, has_token=not given.insecure))


def _show(folder: Path, pages: dict[str, str], *, has_token: bool) -> None:
    from tieline_agent.interface.token import TOKEN_FILE, TOKEN_VARIABLE

    width = max(map(len, pages))
    lines = [f"  {name:{width}}  {address}" for name, address in pages.items()]
    if has_token:
        place = TOKEN_VARIABLE if TOKEN_VARIABLE in os.environ else folder / "NAME" / TOKEN_FILE
        lines.append(f"Each asks for the token in {place}. With --insecure, none does.")
    text = "\n".join(["Each member's page:", *lines, f"Results go to {folder}. Ctrl-C stops."])
    print(harmless(text), flush=True)
