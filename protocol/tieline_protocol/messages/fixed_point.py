"""Amounts as integers modulo 2⁶⁴, in which masks cancel exactly."""

from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

from tieline_protocol.arrays import Floats
from tieline_protocol.messages.fields import MAX_ROWS

Words: TypeAlias = NDArray[np.uint64]

# In MW this is a quarter of a milliwatt. The largest amounts of 512 members still fit one sum.
QUANTUM, LARGEST = 2.0**-32, 2.0**22 - 1


def on_grid(amounts: Floats) -> Floats:
    """Amounts as a sum will count them."""
    return np.asarray(np.rint(np.clip(amounts, -LARGEST, LARGEST) / QUANTUM) * QUANTUM)


def to_words(amounts: Floats) -> Words:
    return (on_grid(amounts) / QUANTUM).astype(np.int64).view(np.uint64)


def to_amounts(words: Words) -> Floats:
    return np.asarray(words.view(np.int64) * QUANTUM)


def _read(given: object) -> Words:
    if isinstance(given, np.ndarray) and given.dtype == np.uint64 and given.ndim == 2:
        return given
    if not isinstance(given, list | tuple) or not all(isinstance(row, bytes) for row in given):
        raise ValueError("integers are an array of byte strings")
    sizes = {len(row) for row in given} or {0}
    if len(given) > MAX_ROWS or len(sizes) > 1 or min(sizes) % 8:
        raise ValueError("rows must hold the same whole number of integers")
    return np.frombuffer(b"".join(given), "<u8").reshape(len(given), min(sizes) // 8)


def _write(words: Words) -> list[bytes]:
    return [row.astype("<u8").tobytes() for row in words]


Integers = Annotated[Words, PlainValidator(_read), PlainSerializer(_write)]
"""A matrix, sent as one byte string per row."""
