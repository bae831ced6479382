"""`tieline verify`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.logs import harmless
from tieline_protocol.exits import ExitCode


def verify(
    study: flags.StudyOrMicrogrid,
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder given to --out.")],
    cluster: flags.ClusterFile = None,
    keys: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Check the signatures with the .public files here."),
    ] = None,
) -> None:
    """Recheck saved results against every rule, and recompute their costs."""
    from tieline.verify import verify as recheck

    verdict = recheck(study, results, cluster, keys)
    print(harmless(str(verdict)))
    if verdict.violations:
        raise typer.Exit(ExitCode.FAILED)
