"""A deployment's folder: the whole study for one host, and a bundle for each party."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from tieline.deploy.image import write_image_context
from tieline.deploy.parties import COORDINATOR_PARTY, Layout, Party, agents_of
from tieline.deploy.private import copy_microgrid
from tieline.deploy.render import cluster_compose, party_files
from tieline.studies.load import find_study, load_study
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.transport.address import Address

# Root's containers run as this user, who is no one on the host.
UNPRIVILEGED_ID = 10001


def write_deployment(study: str | Path, out: Path, connect: Address) -> None:
    """`out` appears whole or not at all. No key is made: each party makes its own."""
    source = find_study(study)
    members = load_study(source).cluster.microgrids
    if connect.port is None:
        raise InputError(Problem("--connect", "other hosts need TCP.", "Write tcp://HOST:PORT."))
    if os.path.lexists(out) and (not out.is_dir() or any(out.iterdir())):
        cause = "exists already, and is never replaced."
        raise InputError(Problem(str(out), cause, "Choose another --out, or move it away."))
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(
            prefix=".tieline-", dir=out if out.is_dir() else out.parent
        )
    except OSError as error:
        cause = f"cannot be written: {error.strerror}."
        raise InputError(Problem(str(out), cause, "Choose another --out.")) from None
    with scratch:
        draft = Path(scratch.name, "draft")
        _fill(draft, source, members, connect)
        if out.is_dir():  # it may be someone's working folder, so it is kept
            for entry in draft.iterdir():
                entry.rename(out / entry.name)
        else:
            draft.rename(out)


def _fill(folder: Path, source: Path, members: Sequence[str], connect: Address) -> None:
    layout = Layout(user="{}:{}".format(*_owner()))
    _copy_study(source, folder / "study", members)
    write_image_context(folder / "image")
    (folder / "docker-compose.yml").write_text(cluster_compose(members, layout), "utf-8")
    for party in (COORDINATOR_PARTY, *agents_of(members)):
        bundle = folder / "bundles" / party.name
        _lay_out_bundle(bundle, source, party)
        shutil.copytree(folder / "image", bundle / "image")
        for name, text in party_files(party, layout, connect).items():
            (bundle / name).write_text(text, "utf-8")


def _lay_out_bundle(bundle: Path, source: Path, party: Party) -> None:
    _copy_study(source, bundle / "study", [party.name] if party.is_agent else [])
    for own in (bundle / "keys", bundle / "results" / party.name):
        own.mkdir(mode=0o700, parents=True)
        _hand_over(own)


def _copy_study(source: Path, target: Path, members: Sequence[str]) -> None:
    target.mkdir(parents=True)
    shutil.copyfile(source / "cluster.yaml", target / "cluster.yaml")
    for name in members:
        copy_microgrid(source / name, target / name)
    _hand_over(target)


def _owner() -> tuple[int, int]:
    return (os.geteuid(), os.getegid()) if os.geteuid() else (UNPRIVILEGED_ID, UNPRIVILEGED_ID)


def _hand_over(folder: Path) -> None:
    if os.geteuid() == 0:
        for path in (folder, *folder.rglob("*")):
            os.chown(path, *_owner())
