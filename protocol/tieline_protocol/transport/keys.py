"""CURVE keys on disk: `PARTY.secret` stays with its party, and `PARTY.public` is handed round."""

import json
import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import zmq
from nacl.encoding import RawEncoder
from nacl.hash import blake2b
from nacl.signing import SigningKey
from zmq.utils import z85

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.disk import create_files, unwritable
from tieline_protocol.storage.files import write_text

COORDINATOR = "coordinator"
FORMAT = 1
_KEY_CHARACTERS = 40
_SEED_LABEL = b"tieline signing seed"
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


def stamps_of(paths: Iterable[Path]) -> list[object]:
    """They change whenever one of these files does, comes or goes."""
    stamps: list[object] = []
    for path in paths:
        with suppress(OSError):
            found = path.stat()
            stamps.append((path, found.st_ctime_ns, found.st_mtime_ns, found.st_size, found.st_ino))
    return stamps


def make_pair(folder: Path, party: str) -> bytes:
    """Write a new pair, never over an old one, and return the public key."""
    public, secret = zmq.curve_keypair()
    halves: dict[Half, str] = {
        "secret": _line(party, secret=secret),
        "public": _public_line(party, secret),
    }
    contents: dict[Path, bytes] = {}
    for half, line in halves.items():
        if (path := key_path(folder, party, half)).exists():
            fix = "To replace the pair, remove both files and hand round the new public key."
            raise InputError(Problem(str(path), "this key exists already.", fix))
        contents[path] = line.encode()
    try:
        create_files(contents, modes=dict(zip(contents, (0o600, 0o644), strict=True)))
    except OSError as error:
        raise unwritable(folder, error) from None
    return public


def upgrade_public(folder: Path, party: str, secret_file: Path | None = None) -> bool:
    """Give the public file its signing key. False if it had it. The secret stays as it is."""
    secret = read_key(secret_file or key_path(folder, party, "secret"), party, "secret")
    path = key_path(folder, party, "public")
    if path.exists():
        if read_key(path, party, "public") != zmq.curve_public(secret):
            fix = "Move it away, run this again, and hand round the new public file."
            raise InputError(Problem(str(path), "this is not the public half of the secret.", fix))
        if _read(path, party, "public").get("signing") == _signing_text(secret).decode():
            return False
    try:
        write_text(path, _public_line(party, secret))
        path.chmod(0o644)
    except OSError as error:
        raise unwritable(path, error) from None
    return True


def signing_pair(secret: bytes) -> SigningKey:
    """Derived from the CURVE secret, so that a party has one secret, which never changes."""
    seed = blake2b(_SEED_LABEL, digest_size=32, key=z85.decode(secret), encoder=RawEncoder)
    return SigningKey(seed)


def read_key(path: Path, party: str, half: Half) -> bytes:
    return str(_read(path, party, half)[half]).encode()


def read_signing_key(path: Path, party: str) -> bytes | None:
    """The 32 bytes in a public file. None if the file was made before signatures."""
    if (text := _read(path, party, "public").get("signing")) is None:
        return None
    if not _is_key(text):
        fix = f"Ask {party} to run `tieline keys {party} --upgrade`, and to send it again."
        raise InputError(Problem(str(path), "the signing key in this file is damaged.", fix))
    return bytes(z85.decode(text))


def _signing_text(secret: bytes) -> bytes:
    return bytes(z85.encode(bytes(signing_pair(secret).verify_key)))


def _public_line(party: str, secret: bytes) -> str:
    """Earlier releases pass over `signing`, so the format is the same."""
    return _line(party, public=zmq.curve_public(secret), signing=_signing_text(secret))


def _line(party: str, **keys: bytes) -> str:
    texts = {name: key.decode() for name, key in keys.items()}
    return json.dumps({"format": FORMAT, "party": party, **texts}) + "\n"


def _read(path: Path, party: str, half: Half) -> dict[str, Any]:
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
    return content


def _is_key(text: object) -> bool:
    if not isinstance(text, str) or len(text) != _KEY_CHARACTERS:
        return False
    digits = [z85.Z85CHARS.find(letter.encode("ascii", "replace")) for letter in text]
    groups = [digits[start : start + 5] for start in range(0, len(digits), 5)]
    values = [sum(digit * 85**power for power, digit in enumerate(each[::-1])) for each in groups]
    return text.isascii() and min(digits) >= 0 and max(values) < 2**32
