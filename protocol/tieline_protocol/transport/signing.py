"""Ed25519 signatures. A party signs with a key derived from its CURVE secret."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Self

from nacl.exceptions import BadSignatureError
from nacl.signing import SigningKey, VerifyKey

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.transport.keys import key_path, read_key, read_signing_key, signing_pair


class Roster:
    """The public signing keys that a party holds, 32 bytes each, by member."""

    def __init__(self, keys: Mapping[str, bytes]) -> None:
        self.keys = dict(keys)

    @staticmethod
    def read(folder: Path, members: Iterable[str], required: Iterable[str] = ()) -> "Roster":
        """A key that is absent, or made before signatures, is an error only if it is required."""
        needed = dict.fromkeys(required)
        keys: dict[str, bytes] = {}
        problems: list[Problem] = []
        for name in dict.fromkeys(members) | needed:
            path = key_path(folder, name, "public")
            try:
                key = read_signing_key(path, name) if name in needed or path.exists() else None
            except InputError as error:
                problems += error.problems
                continue
            if key:
                keys[name] = key
            elif name in needed:
                cause = f"this key of {name} was made before signatures, and cannot check one."
                fix = f"Ask {name} to run `tieline keys {name} --upgrade`, and to send it again."
                problems.append(Problem(str(path), cause, fix))
        if problems:
            raise InputError(problems)
        return Roster(keys)

    def knows(self, member: str) -> bool:
        return member in self.keys

    def verify(self, member: str, purpose: str, content: bytes, signature: bytes) -> bool:
        """False also for a member whose key is not known."""
        try:
            VerifyKey(self.keys[member]).verify(_signed(purpose, member, content), signature)
        except (KeyError, ValueError, BadSignatureError):
            return False
        return True

    def digest(self, members: Iterable[str] | None = None) -> str:
        """128 bits to read out. Owners who hold the same keys for these members see the same."""
        names = sorted(self.keys.keys() & set(self.keys if members is None else members))
        listed = b"".join(name.encode() + b"\0" + self.keys[name] for name in names)
        return hashlib.sha256(listed).digest()[:16].hex("-", 2)


class Signer(Roster):
    """A party's own signing key, and a roster of itself and its counterparts."""

    def __init__(self, name: str, own: SigningKey, counterparts: Mapping[str, bytes]) -> None:
        super().__init__({**counterparts, name: bytes(own.verify_key)})
        self.name, self._own = name, own

    @classmethod
    def load(
        cls,
        folder: Path,
        party: str,
        counterparts: Iterable[str],
        required: Iterable[str] = (),
        secret_file: Path | None = None,
    ) -> Self:
        secret = read_key(secret_file or key_path(folder, party, "secret"), party, "secret")
        others = ([name for name in each if name != party] for each in (counterparts, required))
        return cls(party, signing_pair(secret), Roster.read(folder, *others).keys)

    def sign(self, purpose: str, content: bytes) -> bytes:
        """64 bytes, which hold for no other purpose and under no other name."""
        return self._own.sign(_signed(purpose, self.name, content)).signature


def _signed(purpose: str, signer: str, content: bytes) -> bytes:
    """Neither a purpose nor a name holds a zero byte."""
    return b"\0".join((b"tieline", purpose.encode(), signer.encode(), content))
