"""CURVE keys on disk: `PARTY.secret` stays with its party, and `PARTY.public` is handed round."""

import json
import os
import stat
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

import zmq
from zmq.utils import z85

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.disk import create_files, unwritable

COORDINATOR = "coordinator"
FORMAT = 1
_KEY_CHARACTERS = 40
# Windows guards a file by its folder's access list, and reports every file as open to all.
_HAS_MODES = hasattr(os, "geteuid")

Half = Literal["public", "secret"]


@dataclass(frozen=True)
class Keyring:
    """A party's own pair, and the public keys of those it talks to. All are Z85 text."""

    public: bytes
    secret: bytes = field(repr=False)
    peers: dict[str, bytes]

    @classmethod
    def load(
        cls, folder: Path, party: str, peers: Iterable[str], secret_file: Path | None = None
    ) -> Self:
        secret = read_key(secret_file or key_path(folder, party, "secret"), party, "secret")
        owners: dict[bytes, str] = {}
        problems: list[Problem] = []
        for peer in peers:
            path = key_path(folder, peer, "public")
            try:
                owner = owners.setdefault(read_key(path, peer, "public"), peer)
            except InputError as error:
                problems += error.problems
                continue
            if owner != peer:
                fix = "Each party makes its own pair with `tieline keys`."
                problems.append(Problem(str(path), f"this is also the key of {owner}.", fix))
        if problems:
            raise InputError(problems)
        return cls(zmq.curve_public(secret), secret, {peer: key for key, peer in owners.items()})


def key_path(folder: Path, party: str, half: Half) -> Path:
    return folder / f"{party}.{half}"


def make_pair(folder: Path, party: str) -> bytes:
    """Write a new pair, never over an old one, and return the public key."""
    public, secret = zmq.curve_keypair()
    halves: dict[Half, bytes] = {"secret": secret, "public": public}
    contents: dict[Path, bytes] = {}
    for half, key in halves.items():
        if (path := key_path(folder, party, half)).exists():
            fix = "To replace the pair, remove both files and hand round the new public key."
            raise InputError(Problem(str(path), "this key exists already.", fix))
        line = json.dumps({"format": FORMAT, "party": party, half: key.decode()})
        contents[path] = f"{line}\n".encode()
    try:
        create_files(contents, modes=dict(zip(contents, (0o600, 0o644), strict=True)))
    except OSError as error:
        raise unwritable(folder, error) from None
    return public


def read_key(path: Path, party: str, half: Half) -> bytes:
    source = (
        f"Make it with `tieline keys {party}`."
        if half == "secret"
        else f"Ask {party} for the file {party}.public, which `tieline keys` made."
    )

    def fault(cause: str, fix: str = source) -> InputError:
        return InputError(Problem(str(path), cause, fix))

    try:
        content, mode = json.loads(path.read_bytes()), path.stat().st_mode
    except OSError as error:
        raise fault(f"the {half} key of {party} cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or type(content.get("format")) is not int:
        raise fault("this is not a Tieline key file.")
    if content["format"] > FORMAT:
        cause = f"the key has format {content['format']}; this Tieline reads {FORMAT}."
        raise fault(cause, "Upgrade Tieline.")
    if half == "public" and "secret" in content:
        raise fault("this is a secret key.", f"{party} should make a new pair, and keep it secret.")
    if content.get("party") != party:
        raise fault(f"this key was made for {content.get('party')!r:.70}, not for {party}.")
    if not _is_key(content.get(half)):
        raise fault(f"this file holds no {half} key.")
    if half == "secret" and _HAS_MODES and mode & (stat.S_IRWXO | stat.S_IWGRP):
        raise fault("other users can get at this secret key.", "Protect it with `chmod 600`.")
    return str(content[half]).encode()


def _is_key(text: object) -> bool:
    if not isinstance(text, str) or len(text) != _KEY_CHARACTERS:
        return False
    digits = [z85.Z85CHARS.find(letter.encode("ascii", "replace")) for letter in text]
    groups = [digits[start : start + 5] for start in range(0, len(digits), 5)]
    values = [sum(digit * 85**power for power, digit in enumerate(each[::-1])) for each in groups]
    return text.isascii() and min(digits) >= 0 and max(values) < 2**32
