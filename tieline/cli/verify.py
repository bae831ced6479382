"""`tieline verify`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.logs import harmless
from tieline_protocol.exits import ExitCode


def verify(
    study: flags.Study,
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder given to --out.")],
) -> None:
    """Recheck saved results against every rule, and recompute their costs."""
    from tieline.verify import verify as recheck

    verdict = recheck(study, results)
    print(harmless(str(verdict)))
    if verdict.violations:
        raise typer.Exit(ExitCode.FAILED)
