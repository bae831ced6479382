"""`tieline bill`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.logs import harmless
from tieline_protocol.errors import InputError, Problem


def bill(
    results: Annotated[
        Path, typer.Argument(metavar="DIR", help="The --out of a backtest or of live agents.")
    ],
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="Default: every month on record.")
    ] = None,
    cluster: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: DIR/cluster.yaml.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: DIR/bills.")] = None,
    owner: Annotated[
        str | None, typer.Option(metavar="NAME", help="Read only this owner's record.")
    ] = None,
    sums: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="With --owner: where the owners' files gather."),
    ] = None,
    keys: flags.Keys = None,
    secret: flags.Secret = None,
) -> None:
    """Write a month's statement for each owner, from metered energy."""
    from tieline.billing import bill_everyone, bill_owner
    from tieline.billing.table import bill_lines, statement_line, waiting_line

    if owner is None:
        if sums or keys or secret:
            cause = "--sums, --keys and --secret are for one owner's statement."
            raise InputError(Problem("--owner", cause, "Add --owner NAME, or leave them out."))
        for each in bill_everyone(results, cluster, month, out):
            print(harmless(bill_lines(each)))
        return
    if month is None or sums is None or keys is None:
        cause = "one owner's statement needs --month, --sums and --keys."
        raise InputError(Problem("--owner", cause, "Give all three."))
    found = bill_owner(
        results, cluster, month, out, owner=owner, keys=keys, sums=sums, secret=secret
    )
    line = statement_line(found) if isinstance(found, Path) else waiting_line(owner, sums, found)
    print(harmless(line))
