"""The sums without the records: each owner hands over a seal, and then its figures under masks.

A seal is a keyed digest of an owner's figures, and the masks are drawn from everyone's seals. So
other figures always get other masks, whichever copy of a record or of a key they come from.
"""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from zmq.utils import z85

from tieline.billing.figures import AGREED_PRICE, MID_PRICE, SIDE_PAYMENTS, Record, Tables
from tieline_agent.bargaining.bus.masks import Masks
from tieline_protocol.arrays import Floats
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.messages.fixed_point import Words, to_amounts, to_words
from tieline_protocol.storage.files import read_json, write_json
from tieline_protocol.transport.keys import Keyring

Part = Literal["seal", "masked"]

# Money travels in this unit, so that a currency with many zeros fits the fixed point.
_MONEY = 2.0**10
_START_AGAIN = "every owner start again with an empty --sums folder"


class Awaited(NamedTuple):
    part: Part
    owners: list[str]


@dataclass(frozen=True)
class HandOver:
    record: Record
    keys: Keyring
    """With the public key of every other member."""
    month: str
    folder: Path
    """Where all owners' files are gathered."""

    def go_on(self) -> Awaited | None:
        """Writes what this owner can by now. None once the sums can be taken."""
        path, seal = self._path(self.record.owner, "seal"), self._seal()
        if path.exists() and read_json(path).get("seal") != seal:
            cause = "the record, the keys or the cluster file changed since this seal was made."
            fix = f"Have {_START_AGAIN}. Whoever sees both sums learns by how much it changed."
            raise InputError(Problem(str(path), cause, fix))
        self._write("seal", seal=seal)
        if awaited := self._awaited("seal"):
            return awaited
        tables = {
            key: base64.b64encode(self._masked(words, key, self.record.owner).tobytes()).decode()
            for key, words in self._plain.items()
        }
        self._write("masked", seals=self._seals.hex(), tables=tables)
        return self._awaited("masked")

    def sums(self) -> Tables:
        files = {name: self._read(name, "masked") for name in self._everyone}
        for name, content in files.items():
            if content.get("seals") != self._seals.hex():
                cause = f"{name} masked it for other seals than this folder has."
                fix = f"Have {_START_AGAIN}."
                raise InputError(Problem(str(self._path(name, "masked")), cause, fix))
        owner, sums = self.record.owner, {}
        for key, own in self.record.tables.items():
            total = np.zeros_like(self._plain[key])
            for name in self._members(key):
                words = self._words(files[name], name, key)
                if self._is_private(key):
                    words = self._plain[key] if name == owner else self._masked(words, key, name)
                total += words
            if total.sum():
                cause = f"the masks do not cancel for the {key}, so a masked file is damaged."
                fix = f"Ask {', '.join(self._members(key))} for theirs again."
                raise InputError(Problem(str(self.folder), cause, fix))
            sums[key] = to_amounts(total[:-1]).reshape(own.shape) * _units(key, own)
        return sums

    @property
    def _everyone(self) -> Sequence[str]:
        return self.record.period.cluster.microgrids

    @cached_property
    def _plain(self) -> dict[str, Words]:
        """A last word makes each table sum to zero, by which damage shows."""
        tables = self.record.tables.items()
        words = {key: to_words((table / _units(key, table)).ravel()) for key, table in tables}
        return {key: np.append(each, -each.sum(keepdims=True)) for key, each in words.items()}

    @cached_property
    def _publics(self) -> dict[str, bytes]:
        known = self.keys.peers | {self.record.owner: self.keys.public}
        return {name: z85.decode(known[name]) for name in self._everyone}

    @cached_property
    def _terms(self) -> bytes:
        """All that the owners must have in common, and nothing that depends on a host."""
        period = self.record.period
        shared = period.cluster.model_dump_json(include={"name", "microgrids", "exchange"})
        links = [(each.between, each.loss, each.fee) for each in period.cluster.tie_lines]
        buses = [
            (each.name, each.members, each.fee, each.capacity) for each in period.cluster.buses
        ]
        terms = "bill", shared, links, buses, period.begins.timestamp(), period.steps, self._publics
        return hashlib.sha256(repr(terms).encode()).digest()

    def _seal(self) -> str:
        content = self._terms + b"".join(each.tobytes() for each in self._plain.values())
        secret = z85.decode(self.keys.secret)
        return hashlib.blake2b(content, digest_size=32, key=secret, person=b"bill seal").hexdigest()

    @cached_property
    def _seals(self) -> bytes:
        seals = [
            self._seal() if name == self.record.owner else self._read(name, "seal").get("seal")
            for name in self._everyone
        ]
        return hashlib.sha256(self._terms + repr(seals).encode()).digest()

    def _members(self, key: str) -> Sequence[str]:
        return {link.key: link.members for link in self.record.links}.get(key, self._everyone)

    def _is_private(self, key: str) -> bool:
        """Between two, each table has a mask of its own, which only the other can take off."""
        return len(self._members(key)) == 2

    def _masked(self, words: Words, key: str, sender: str) -> Words:
        if len(members := self._members(key)) == 1:
            return np.zeros_like(words)  # no one to pay, and no one to mask with
        masks = Masks(z85.decode(self.keys.secret))
        if not masks.join([self._publics[name] for name in members]):
            cause = "these keys would not hide this owner's figures."
            raise InputError(Problem("--keys", cause, "Each owner needs a pair of its own."))
        use = repr((key, sender * self._is_private(key))).encode()
        return masks.hide(words, hashlib.sha256(self._seals + use).digest())

    def _path(self, owner: str, part: Part) -> Path:
        return self.folder / f"{owner}.{self.month}.{part}.json"

    def _awaited(self, part: Part) -> Awaited | None:
        owners = [name for name in self._everyone if not self._path(name, part).exists()]
        return Awaited(part, owners) if owners else None

    def _write(self, part: Part, **content: object) -> None:
        owner = self.record.owner
        write_json(self._path(owner, part), {"owner": owner, "terms": self._terms.hex(), **content})

    def _read(self, name: str, part: Part) -> dict[str, Any]:
        content = read_json(path := self._path(name, part))
        if (content.get("owner"), content.get("terms")) != (name, self._terms.hex()):
            cause = f"this is not {name}'s file for this cluster file, month and set of keys."
            fix = f"Compare cluster files and .public files with {name}. Then have {_START_AGAIN}."
            raise InputError(Problem(str(path), cause, fix))
        return content

    def _words(self, content: dict[str, Any], name: str, key: str) -> Words:
        try:
            packed = base64.b64decode(content["tables"][key], validate=True)
            return np.frombuffer(packed, "<u8").reshape(self._plain[key].shape)
        except (KeyError, TypeError, ValueError):
            place = str(self._path(name, "masked"))
            problem = Problem(place, "it is damaged.", f"Ask {name} for it again.")
            raise InputError(problem) from None


def _units(key: str, table: Floats) -> Floats:
    is_money = np.isin(range(len(table)), (AGREED_PRICE, MID_PRICE)) | (key == SIDE_PAYMENTS)
    return np.where(is_money, _MONEY, 1.0)[:, None]
