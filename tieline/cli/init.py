"""`tieline init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from tieline.cli.logs import harmless
from tieline_protocol.errors import InputError, Problem


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where to write it. No file is overwritten.")
    ] = Path("my-study"),
    street: Annotated[
        bool, typer.Option("--street", help="Four sites behind one transformer, with no tie line.")
    ] = False,
    meters: Annotated[
        bool, typer.Option("--meters", help="Three sites with weeks of readings, for a backtest.")
    ] = False,
) -> None:
    """Write a small commented study that runs as it stands."""
    from tieline.studies.scaffold import write_starter

    if street and meters:
        raise InputError(Problem("--meters", "--street is given too.", "Pass one or the other."))
    write_starter(folder, "meters" if meters else "street" if street else "pair")
    what = "a street of four sites" if street else "a study of two microgrids"
    what = "three sites with invented meter files" if meters else what
    word = shlex.quote(str(folder))
    print(harmless(f"Wrote {what} to {folder}. Put in your figures, then:"))
    then = f"backtest {word} --days 3" if meters else f"run {word}"
    print(harmless(f"  tieline check {word}\n  tieline {then}"))
