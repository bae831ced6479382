"""Digests that tell whether two parties, or two starts of one party, have the same inputs."""

import codecs
import dataclasses
import hashlib
import struct
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from tieline_protocol.cluster.cluster_file import Day
from tieline_protocol.cluster.timeline import Timeline


def cluster_digest(path: Path, day: Day | None = None) -> bytes:
    """SHA-256 of the file, less the byte order mark and carriage returns that copying may add."""
    content = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    digest = hashlib.sha256(content.replace(b"\r\n", b"\n"))
    if day and day.on is not None:
        digest.update(f"\0date {day.on.isoformat()}".encode())
    if day and day.look_ahead is not None:
        digest.update(f"\0look_ahead {round(day.look_ahead * 3600)}".encode())
    return digest.digest()


def timeline_digest(timeline: Timeline) -> bytes:
    """SHA-256 of what a party has derived: each step's instant and UTC offset, and the slots."""
    times = map(timeline.time_of, range(timeline.steps + 1))
    edges = [(at.timestamp(), (at.utcoffset() or timedelta()).total_seconds()) for at in times]
    pairs = (struct.pack("<2q", *map(int, pair)) for pair in [*edges, *timeline.exchange_slots])
    return hashlib.sha256(b"".join(pairs)).digest()


def fingerprint(*inputs: object) -> bytes:
    """SHA-256 of inputs as they were read, so it covers every series file. It is never sent."""
    digest = hashlib.sha256()
    for part in _parts(inputs):
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.digest()


def _parts(value: object) -> Iterator[bytes]:
    if isinstance(value, BaseModel):
        # Only the keys given, so that a release with more optional keys can resume an older run.
        value = {key: getattr(value, key) for key in sorted(value.model_fields_set)}
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        value = list(value.items())
    elif isinstance(value, set | frozenset):
        value = sorted(value)
    if isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _parts(item)
    else:
        yield value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
