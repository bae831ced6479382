"""`tieline deploy`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.cli.logs import harmless
from tieline_protocol.transport.address import Address


def deploy(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A folder, or the name of a shipped study.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")] = Path("deployment"),
    connect: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where the bundles' agents find the coordinator.")
    ] = "tcp://coordinator:5555",
) -> None:
    """Write a compose file for the whole study, and a bundle per party for separate hosts."""
    from tieline.deploy.write import write_deployment

    address = Address.parse(connect, listening=False)
    write_deployment(study, out, address)
    print(harmless(f"On one host: run `docker compose up` in {out}"))
    print(harmless(f"On separate hosts: give each party its own folder from {out / 'bundles'}"))
    print(f"Their agents will connect to {address}; each bundle's .env can change that.")
