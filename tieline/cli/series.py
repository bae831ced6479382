"""`tieline series`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from tieline.cli.logs import harmless


def series(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A meter's or a market's export.")],
    timezone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="The study's time zone, by whose days to count."),
    ] = None,
    keys: Annotated[
        str,
        typer.Option(
            metavar="YAML", help="Series keys that you know, as in 'unit: kWh, block: 2'."
        ),
    ] = "",
    as_json: Annotated[bool, typer.Option("--json", help="Print what was found as JSON.")] = False,
) -> None:
    """List the series in an export, each with the YAML that reads it."""
    from tieline.studies.exports import survey
    from tieline_agent.series.survey.account import describe

    found = survey(file, timezone, keys)
    print(json.dumps(found) if as_json else harmless(describe(found)))
