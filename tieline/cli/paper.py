"""`tieline paper`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.logs import harmless
from tieline.launch.options import RunOptions


def paper(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Finished runs here are kept.")] = Path(
        "results/paper"
    ),
) -> None:
    """Reproduce the paper's Tables 4 to 9 and Figures 3 to 9. It takes nine runs."""
    with flags.advice_if_stopped("The same command carries on from here."):
        from tieline.paper import reproduce
        from tieline.report import REPORT_FILE
        from tieline.report.plain import as_lines

        table = reproduce(out, RunOptions())
    print(harmless("\n".join([*as_lines(table), "", f"Tables and figures: {out / REPORT_FILE}"])))
