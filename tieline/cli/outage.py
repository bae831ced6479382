"""`tieline outage`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from tieline.cli.logs import harmless


def outage(
    results: Annotated[
        Path, typer.Argument(metavar="DIR", help="An owner's results, or the folder above them.")
    ],
    at: Annotated[
        str, typer.Option(metavar="TIME", help="When the utility fails: 17:00, 2026-06-01T17:00.")
    ],
    member: Annotated[
        str | None, typer.Option(metavar="NAME", help="The owner, if DIR holds several.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="Such as 3h, if several were planned for.")
    ] = None,
    affects: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A member that loses the utility, or `all`. Repeat it for a group. "
            "Default: an outage that hits the owner.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every step as JSON.")] = False,
) -> None:
    """Print one owner's playbook for an outage: what runs, who helps and what is shed."""
    from tieline.report.outage import as_facts, as_text, find_playbook

    book = find_playbook(results, at, member, duration, affects or ())
    print(json.dumps(as_facts(book), indent=2) if as_json else harmless(as_text(book)))
