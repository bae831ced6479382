"""`tieline report`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.cli.logs import harmless


def report(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder given to --out.")],
) -> None:
    """Write the HTML reports of saved results again."""
    from tieline.report import rebuild_reports

    for page in rebuild_reports(results):
        print(harmless(str(page)))
