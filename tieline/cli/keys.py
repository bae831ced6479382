"""`tieline keys`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline_protocol.errors import InputError, Problem


def keys(
    party: Annotated[
        str, typer.Argument(metavar="NAME", help="A microgrid's name, or `coordinator`.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The party's key folder.")] = Path(
        "keys"
    ),
) -> None:
    """Make one party's key pair: NAME.secret to keep, and NAME.public to hand round."""
    from pydantic import TypeAdapter, ValidationError

    from tieline_protocol.cluster.cluster_file import MemberName
    from tieline_protocol.transport.keys import COORDINATOR, key_path, make_pair

    if party != COORDINATOR:
        try:
            TypeAdapter(MemberName).validate_python(party)
        except ValidationError:
            fix = "Give a name from `microgrids` in the cluster file, or `coordinator`."
            raise InputError(Problem("NAME", f"{party!r} cannot name a party.", fix)) from None
    public = make_pair(out, party).decode()
    receiver = "every member" if party == COORDINATOR else "the coordinator's operator"
    print(f"Keep {key_path(out, party, 'secret')} on this host.")
    print(f"Send {key_path(out, party, 'public')} to {receiver}. Its key is {public}")
