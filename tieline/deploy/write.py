"""A deployment's folder: the whole study for one host, and a bundle for each party."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from tieline.deploy.image import image_context
from tieline.deploy.parties import COORDINATOR_PARTY, Layout, Party, agents_of
from tieline.deploy.private import copy_microgrid
from tieline.deploy.render import LIVE_COMPOSE, cluster_compose, party_files
from tieline.studies.load import find_study, load_study
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.disk import (
    create_files,
    make_folder,
    sync_folder,
    unwritable,
    writing,
)
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.statements import counterparts_of

# Root's containers run as this user, who is no one on the host.
UNPRIVILEGED_ID = 10001


def write_deployment(study: str | Path, out: Path, connect: Address) -> None:
    """`out` appears whole or not at all. No key is made: each party makes its own."""
    source = find_study(study)
    cluster = load_study(source).cluster
    if connect.port is None:
        raise InputError(Problem("--connect", "other hosts need TCP.", "Write tcp://HOST:PORT."))
    if os.path.lexists(out) and (not out.is_dir() or any(out.iterdir())):
        cause = "exists already, and is never replaced."
        raise InputError(Problem(str(out), cause, "Choose another --out, or move it away."))
    try:
        make_folder(out.parent)
        scratch = tempfile.TemporaryDirectory(
            prefix=".tieline-", dir=out if out.is_dir() else out.parent
        )
    except OSError as error:
        raise unwritable(out, error) from None
    with scratch, writing(out):  # the study has been read, and the draft's name would not help
        draft = Path(scratch.name, "draft")
        _fill(draft, source, cluster, connect)
        if out.is_dir():  # it may be someone's working folder, so it is kept
            for entry in draft.iterdir():
                entry.rename(out / entry.name)
            sync_folder(out)
        else:
            draft.rename(out)
            sync_folder(out.parent)


def _fill(folder: Path, source: Path, cluster: Cluster, connect: Address) -> None:
    members = cluster.microgrids
    layout = Layout(user="{}:{}".format(*_owner()))
    _copy_study(source, folder / "study", members)
    image = {f"image/{name}": content for name, content in image_context().items()}
    _write(folder, image | {"docker-compose.yml": cluster_compose(members, layout).encode()})
    _write(folder, {LIVE_COMPOSE: cluster_compose(members, layout, live=True).encode()})
    for party in (COORDINATOR_PARTY, *agents_of(members)):
        bundle = folder / "bundles" / party.name
        _lay_out_bundle(bundle, source, party)
        others = counterparts_of(cluster, party.name)
        texts = party_files(party, layout, connect, cluster.horizon.timezone, others)
        _write(bundle, image | {name: text.encode() for name, text in texts.items()})


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    create_files({folder / name: content for name, content in files.items()})


def _lay_out_bundle(bundle: Path, source: Path, party: Party) -> None:
    _copy_study(source, bundle / "study", [party.name] if party.is_agent else [])
    for own in (bundle / "keys", bundle / "results" / party.name):
        own.mkdir(mode=0o700, parents=True)
        _hand_over(own)


def _copy_study(source: Path, target: Path, members: Sequence[str]) -> None:
    _write(target, {"cluster.yaml": (source / "cluster.yaml").read_bytes()})
    for name in members:
        copy_microgrid(source / name, target / name)
    _hand_over(target)


def _owner() -> tuple[int, int]:
    if hasattr(os, "geteuid") and os.geteuid():  # Windows has no such numbers
        return os.geteuid(), os.getegid()
    return UNPRIVILEGED_ID, UNPRIVILEGED_ID


def _hand_over(folder: Path) -> None:
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        for path in (folder, *folder.rglob("*")):
            os.chown(path, *_owner())
