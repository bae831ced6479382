"""The `setup` container: python -m tieline.deploy.prepare UID:GID KEYS RESULTS MEMBER...

KEYS has a folder for each party, which gets its own pair and the others' public keys.
"""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from tieline.cli.ending import run_to_exit
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.disk import writing
from tieline_protocol.transport.keys import COORDINATOR, key_path, make_pair, upgrade_public


def prepare(user: str, keys: Path, results: Path, members: Sequence[str]) -> None:
    """Safe to repeat: keys and results that are there stay."""
    if not (ids := re.fullmatch(r"(\d+):(\d+)", user, re.ASCII)):
        fix = "Write two numbers, as `echo $(id -u):$(id -g)` prints them."
        raise InputError(Problem("TIELINE_USER", f"{user!r} is not UID:GID.", fix))
    parties = (COORDINATOR, *members)
    for party in parties:
        if not key_path(keys / party, party, "secret").exists():
            make_pair(keys / party, party)
        upgrade_public(keys / party, party)
        (results / party).mkdir(parents=True, exist_ok=True)
    for owner in parties:
        public = key_path(keys / owner, owner, "public").read_bytes()
        for peer in set(parties) - {owner}:
            with writing(copy := key_path(keys / peer, owner, "public")):
                copy.write_bytes(public)
    for path in (results, *(results / party for party in parties), *keys.glob("*/*")):
        os.chown(path, int(ids[1]), int(ids[2]), follow_symlinks=False)


def _main(user: str, keys: str, results: str, *members: str) -> None:
    prepare(user, Path(keys), Path(results), members)


if __name__ == "__main__":
    run_to_exit(lambda: _main(*sys.argv[1:]))
