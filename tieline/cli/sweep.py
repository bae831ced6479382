"""`tieline sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.logs import harmless
from tieline.launch.options import Method, RunOptions
from tieline_protocol.exits import ExitCode


def sweep(
    study: flags.Study,
    key: Annotated[
        str,
        typer.Argument(metavar="KEY", help="Such as tie_lines.0.capacity or A:generators.G1.cost."),
    ],
    values: Annotated[
        list[str], typer.Argument(metavar="VALUE...", help="As in the file, such as 1MW 2MW 4MW.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: a new folder under ./results.")
    ] = None,
    method: Annotated[Method, typer.Option(help="How each value is solved.")] = "negotiate",
    time_limit: flags.Limit = None,
) -> None:
    """Run a study for each value of one key, and give a table and a chart."""
    with flags.advice_if_stopped("The same --out resumes the sweep."):
        from tieline.launch.sweep import TABLE_FILE, run_sweep
        from tieline.report import REPORT_FILE
        from tieline.report.plain import as_lines
        from tieline.report.sweep import sweep_table

        done = run_sweep(study, key, values, out, RunOptions(method=method, time_limit=time_limit))
    files = f"Table: {done.folder / TABLE_FILE}\nChart: {done.folder / REPORT_FILE}"
    print(harmless("\n".join([key, "", *as_lines(sweep_table(done.points)), "", files])))
    statuses = {point.status for point in done.points}
    if "failed" in statuses:
        raise typer.Exit(ExitCode.FAILED)
    if "not_converged" in statuses:
        raise typer.Exit(ExitCode.NOT_CONVERGED)
