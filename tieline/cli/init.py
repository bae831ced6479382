"""`tieline init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from tieline.cli.logs import harmless


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where to write it. No file is overwritten.")
    ] = Path("my-study"),
    street: Annotated[
        bool, typer.Option("--street", help="Four sites behind one transformer, with no tie line.")
    ] = False,
) -> None:
    """Write a small commented study that runs as it stands."""
    from tieline.studies.scaffold import write_starter

    write_starter(folder, "street" if street else "pair")
    what = "a street of four sites" if street else "a study of two microgrids"
    word = shlex.quote(str(folder))
    print(harmless(f"Wrote {what} to {folder}. Put in your figures, then:"))
    print(harmless(f"  tieline check {word}\n  tieline run {word}"))
