"""The sums without the records: each owner hands over a file in which its figures are masked."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from zmq.utils import z85

from tieline.billing.figures import AGREED_PRICE, MID_PRICE, SIDE_PAYMENTS, Record, Tables
from tieline_agent.bargaining.bus.masks import Masks
from tieline_agent.results.meter_record import METER_FOLDER
from tieline_protocol.arrays import Floats
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.messages.fixed_point import Words, to_amounts, to_words
from tieline_protocol.storage.files import read_json, write_json
from tieline_protocol.transport.keys import Keyring

# Money travels in this unit, so that a currency with many zeros fits the fixed point.
_MONEY = 2.0**10


@dataclass(frozen=True)
class HandOver:
    record: Record
    keys: Keyring
    """With the public key of every other member."""
    month: str
    attempt: int
    folder: Path
    """Where all owners' files are gathered."""

    def path_of(self, owner: str) -> Path:
        return self.folder / f"{owner}.{self.month}.{self.attempt}.json"

    @property
    def awaited(self) -> list[str]:
        everyone = self.record.period.cluster.microgrids
        return [name for name in everyone if not self.path_of(name).exists()]

    def write(self, own_folder: Path) -> None:
        """Two files under one mask would show their difference, so the owner keeps the first."""
        owner, tables = self.record.owner, {}
        for key, table in self.record.tables.items():
            # The last word is zero, and sums to zero only if the masks cancel.
            words = to_words(np.append(table / _units(key, table), 0.0))
            tables[key] = base64.b64encode(self._masked(words, key, owner).tobytes()).decode()
        content = {"owner": owner, "terms": self._terms().hex(), "tables": tables}
        kept = own_folder / METER_FOLDER / f"handed-over.{self.month}.{self.attempt}.json"
        if kept.exists() and any(read_json(kept).get(key) != content[key] for key in content):
            cause = (
                "the record, the keys or the cluster file changed since this was handed over. A "
                "second file under the same masks would show the difference."
            )
            fix = f"Have every owner run this again with --attempt {self.attempt + 1}."
            raise InputError(Problem(str(kept), cause, fix))
        write_json(kept, content)
        write_json(self.path_of(owner), content)

    def sums(self) -> Tables:
        files = {name: self._read(name) for name in self.record.period.cluster.microgrids}
        owner, sums = self.record.owner, {}
        for key, own in self.record.tables.items():
            total = np.zeros(own.size + 1, np.uint64)
            for name in self._members(key):
                words = self._words(files[name], name, key, len(total))
                if self._is_private(key):
                    plain = to_words(np.append(own / _units(key, own), 0.0))
                    words = plain if name == owner else self._masked(words, key, name)
                total += words
            if total[-1]:
                cause = f"the masks do not cancel for the {key}: some owners hold other keys."
                fix = (
                    "Compare everyone's .public files. Then have every owner run this again with "
                    f"--attempt {self.attempt + 1}."
                )
                raise InputError(Problem(str(self.folder), cause, fix))
            sums[key] = to_amounts(total[:-1]).reshape(own.shape) * _units(key, own)
        return sums

    def _members(self, key: str) -> Sequence[str]:
        links = {link.key: link.members for link in self.record.links}
        return links.get(key, self.record.period.cluster.microgrids)

    def _is_private(self, key: str) -> bool:
        """Between two, each table has a mask of its own, which only the other can take off."""
        return len(self._members(key)) == 2

    def _masked(self, words: Words, key: str, sender: str) -> Words:
        if len(members := self._members(key)) == 1:
            return np.zeros_like(words)  # no one to pay, and no one to mask with
        publics = self.keys.peers | {self.record.owner: self.keys.public}
        masks = Masks(z85.decode(self.keys.secret))
        if not masks.join([z85.decode(publics[name]) for name in members]):
            cause = "these keys would not hide this owner's figures."
            raise InputError(Problem("--keys", cause, "Each owner needs a pair of its own."))
        use = "\0".join((key, sender * self._is_private(key))).encode()
        return masks.hide(words, hashlib.sha256(self._terms() + use).digest())

    def _terms(self) -> bytes:
        """All that the owners must have in common, and nothing that depends on a host."""
        period = self.record.period
        shared = period.cluster.model_dump_json(include={"name", "microgrids", "exchange"})
        links = [(each.between, each.loss, each.fee) for each in period.cluster.tie_lines]
        buses = [
            (each.name, each.members, each.fee, each.capacity) for each in period.cluster.buses
        ]
        grid = period.begins.timestamp(), period.steps, self.attempt
        return hashlib.sha256(repr(("bill", shared, links, buses, grid)).encode()).digest()

    def _read(self, name: str) -> dict[str, Any]:
        content = read_json(path := self.path_of(name))
        if (content.get("owner"), content.get("terms")) != (name, self._terms().hex()):
            cause = f"this is not {name}'s file for this cluster file, month and attempt."
            fix = f"Compare cluster files with {name}, and ask for the file again."
            raise InputError(Problem(str(path), cause, fix))
        return content

    def _words(self, content: dict[str, Any], name: str, key: str, count: int) -> Words:
        try:
            packed = base64.b64decode(content["tables"][key], validate=True)
            return np.frombuffer(packed, "<u8").reshape(count)
        except (KeyError, TypeError, ValueError):
            problem = Problem(
                str(self.path_of(name)), "it is damaged.", f"Ask {name} for it again."
            )
            raise InputError(problem) from None


def _units(key: str, table: Floats) -> Floats:
    is_money = np.isin(range(len(table)), (AGREED_PRICE, MID_PRICE)) | (key == SIDE_PAYMENTS)
    return np.where(is_money, _MONEY, 1.0)[:, None]
