"""Large frames travel in parts, so that both ends can see a slow link working."""

import zlib

from tieline_protocol.messages import codec
from tieline_protocol.messages.session import PART_BYTES, Part


def split(frame: bytes) -> list[bytes]:
    """The frames that carry this one to a peer of version 2."""
    if len(frame) <= PART_BYTES:
        return [frame]
    size, checksum = len(frame), zlib.crc32(frame)
    return [
        codec.encode(
            Part(size=size, checksum=checksum, offset=at, data=frame[at : at + PART_BYTES])
        )
        for at in range(0, size, PART_BYTES)
    ]


class Assembly:
    """Gathers one frame at a time. After a loss, the next copy carries on where this one broke."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._whole: tuple[int, int] | None = None
        self._gathered = bytearray()

    def add(self, part: Part) -> bytes | None:
        """The frame, once it is whole."""
        if part.size > self._limit:
            raise codec.FrameError("too large")
        if (whole := (part.size, part.checksum)) != self._whole:
            self._whole, self._gathered = whole, bytearray()
        if part.offset == len(self._gathered):
            self._gathered += part.data
        if len(self._gathered) < part.size:
            return None
        frame, self._gathered = bytes(self._gathered), bytearray()
        if (len(frame), zlib.crc32(frame)) != whole:
            raise codec.FrameError("parts that make no frame")
        return frame
