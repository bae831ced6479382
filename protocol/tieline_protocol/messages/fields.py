"""What messages are made of: a strict base class, and arrays sent as little-endian doubles."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

from tieline_protocol.arrays import Floats

MAX_ROWS = 512
# Below what solvers read as infinite. Every peer refuses a larger number.
MAX_MAGNITUDE = 1e17
RUN_ID_BYTES = 16

Member = Annotated[str, Field(min_length=1, max_length=64)]
RunId = Annotated[bytes, Field(min_length=RUN_ID_BYTES, max_length=RUN_ID_BYTES)]


class Message(BaseModel):
    SINCE: ClassVar[int] = 1
    """For a request or a reply: the protocol version that introduced it."""

    model_config = ConfigDict(
        strict=True,
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
        defer_build=True,
    )


def capped(amounts: Floats) -> Floats:
    """Prices or trial payments, as far as the wire carries them. Rising rows do not fall."""
    return np.clip(amounts, -MAX_MAGNITUDE, MAX_MAGNITUDE)


def _read_table(given: object) -> Floats:
    if isinstance(given, np.ndarray):
        table = given.astype(np.float64, copy=False)
    elif isinstance(given, list | tuple) and all(isinstance(row, bytes) for row in given):
        sizes = {len(row) for row in given} or {0}
        if len(sizes) > 1 or min(sizes) % 8:
            raise ValueError("rows must hold the same whole number of doubles")
        table = np.frombuffer(b"".join(given), "<f8").reshape(len(given), min(sizes) // 8)
    else:
        raise ValueError("a table is an array of byte strings")
    if table.ndim != 2 or len(table) > MAX_ROWS:
        raise ValueError(f"a table has at most {MAX_ROWS} rows")
    if not (np.abs(table) <= MAX_MAGNITUDE).all():
        raise ValueError("a number is not finite, or too large")
    return table


def _write_table(table: Floats) -> list[bytes]:
    return [row.astype("<f8").tobytes() for row in table]


Table = Annotated[Floats, PlainValidator(_read_table), PlainSerializer(_write_table)]
"""A matrix, sent as one byte string per row."""
