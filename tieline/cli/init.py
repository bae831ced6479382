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
) -> None:
    """Write a small commented study that runs as it stands."""
    from tieline.studies.scaffold import write_starter

    write_starter(folder)
    word = shlex.quote(str(folder))
    print(harmless(f"Wrote a study of two microgrids to {folder}. Put in your figures, then:"))
    print(harmless(f"  tieline check {word}\n  tieline run {word}"))
