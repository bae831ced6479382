"""`tieline keys`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.cli import flags
from tieline.cli.logs import harmless
from tieline_protocol.errors import InputError, Problem


def keys(
    party: Annotated[
        str, typer.Argument(metavar="NAME", help="A microgrid's name, or `coordinator`.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The party's key folder.")] = Path(
        "keys"
    ),
    upgrade: Annotated[
        bool, typer.Option("--upgrade", help="Add the signing key to an existing NAME.public.")
    ] = False,
    roster: Annotated[
        bool, typer.Option("--roster", help="List the signing keys held, to compare with others.")
    ] = False,
    cluster: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --roster: only NAME and its counterparts."),
    ] = None,
    secret: flags.Secret = None,
) -> None:
    """Make one party's key pair: NAME.secret to keep, and NAME.public to hand round."""
    from tieline_protocol.transport.keys import COORDINATOR, key_path, make_pair, upgrade_public

    _require_name(party)
    if cluster and not roster:
        raise InputError(Problem("--cluster", "it only narrows the roster.", "Add --roster."))
    if secret and not (upgrade or roster):
        raise InputError(Problem("--secret", "a new pair goes to --out.", "Leave it out."))
    path = key_path(out, party, "public")
    receiver = (
        "every member"
        if party == COORDINATOR
        else "the coordinator's operator, and to each member that shares a line or a bus with you"
    )
    if upgrade and upgrade_public(out, party, secret):
        print(f"{path} now holds the signing key. The secret is unchanged. Send it to {receiver}.")
    elif upgrade:
        print(f"{path} holds the signing key already.")
    if roster:
        _print_roster(out, party, cluster, secret)
    if not (upgrade or roster):
        public = make_pair(out, party).decode()
        print(f"Keep {key_path(out, party, 'secret')} on this host.")
        print(f"Send {path} to {receiver}. Its key is {public}")


def _require_name(party: str) -> None:
    from pydantic import TypeAdapter, ValidationError

    from tieline_protocol.cluster.cluster_file import MemberName
    from tieline_protocol.transport.keys import COORDINATOR

    if party != COORDINATOR:
        try:
            TypeAdapter(MemberName).validate_python(party)
        except ValidationError:
            fix = "Give a name from `microgrids` in the cluster file, or `coordinator`."
            raise InputError(Problem("NAME", f"{party!r} cannot name a party.", fix)) from None


def _print_roster(folder: Path, party: str, cluster_file: Path | None, secret: Path | None) -> None:
    from tieline_protocol.cluster.cluster_file import load_cluster
    from tieline_protocol.transport.keys import COORDINATOR
    from tieline_protocol.transport.signing import Signer
    from tieline_protocol.transport.statements import counterparts_of

    others = {path.stem for path in folder.glob("*.public")}
    if cluster_file:
        cluster = load_cluster(cluster_file)
        is_hub = party == COORDINATOR
        others = set(cluster.microgrids if is_hub else counterparts_of(cluster, party))
    names = sorted((others | {party}) - {COORDINATOR})
    signer = Signer.load(folder, party, names, secret_file=secret)
    for name in names:
        shown = signer.digest([name]) if signer.knows(name) else "no signing key"
        print(harmless(f"{shown:39}  {name}"))
    print(f"Roster digest: {signer.digest(names)}")
