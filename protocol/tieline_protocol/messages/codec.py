"""Session messages as frames: one msgpack map each, read within fixed limits."""

from collections.abc import Mapping
from typing import Any, cast, get_args

import msgpack

from tieline_protocol.messages.fields import MAX_ROWS, Message
from tieline_protocol.messages.session import (
    FROM_AGENT,
    FROM_COORDINATOR,
    FromAgent,
    FromCoordinator,
)

VERSION = 3
"""The newest. Every earlier one is spoken too."""
LACKS = {1: "its hours cannot be compared, and it knows no signatures", 2: "it knows no signatures"}
"""What a log says of a peer on an earlier version."""
_INTRODUCED = {
    kind: version
    for unions in (FROM_AGENT, FROM_COORDINATOR)
    for version, union in reversed(unions.items())
    for kind in get_args(union)
}

# msgpack sizes containers from their headers, so each of these bounds what a frame can allocate.
MAX_DEPTH = 8
MAX_KEYS = 32
MAX_ITEMS = 65_536
MAX_TEXT_BYTES = 256
# A frame has room for 4,096 rows of doubles over the exchange slots, and for the tables of a Bid.
BASE_FRAME_BYTES = 4 << 20
FRAME_BYTES_PER_SLOT = 32 << 10
MAX_FRAME_BYTES = 256 << 20


class FrameError(ValueError):
    """A frame that is no message. The text is fixed: it never quotes what the peer sent."""


class VersionError(FrameError):
    def __init__(self, version: int) -> None:
        super().__init__(f"protocol version {version}, not 1 to {VERSION}")
        self.version = version


def frame_limit(exchange_slots: int) -> int:
    return min(BASE_FRAME_BYTES + FRAME_BYTES_PER_SLOT * exchange_slots, MAX_FRAME_BYTES)


def live_frame_limit(slots: int) -> int:
    """A bus has up to two columns a slot, and a plan from another step may have more slots."""
    return frame_limit(4 * slots)


def version_of(message: FromAgent | FromCoordinator) -> int:
    """The version that a peer must speak to read this."""
    inner = getattr(message, "request", None) or getattr(message, "reply", None)
    return max(_INTRODUCED[type(message)], inner.SINCE if inner else 1)


def encode(message: FromAgent | FromCoordinator) -> bytes:
    return bytes(msgpack.packb({"version": version_of(message), **message.model_dump()}))


def pack(part: Message) -> bytes:
    """A part of a message, for telling whether two are the same."""
    return bytes(msgpack.packb(part.model_dump()))


def decode_from_agent(frame: bytes, limit: int = MAX_FRAME_BYTES) -> FromAgent:
    return cast(FromAgent, _decode(frame, limit, FROM_AGENT))


def decode_from_coordinator(frame: bytes, limit: int = MAX_FRAME_BYTES) -> FromCoordinator:
    return cast(FromCoordinator, _decode(frame, limit, FROM_COORDINATOR))


def prepare_decoding() -> None:
    """Build now what the first frame of each version would."""
    for kind in _INTRODUCED:
        kind.model_rebuild()


def _validate(fields: dict[str, Any], union: Any) -> Any:
    """A type can have two forms in one version, which differ in their keys."""
    for kind in get_args(union):
        known = kind.model_fields
        if known["type"].default == fields.get("type") and known.keys() == fields.keys():
            return kind.model_validate(fields)
    raise ValueError("no such message")


def _decode(frame: bytes, limit: int, unions: Mapping[int, Any]) -> Any:
    if len(frame) > limit:
        raise FrameError("too large")
    fields = _unpack(frame)
    version = fields.pop("version", None) if isinstance(fields, dict) else None
    if type(version) is not int:
        raise FrameError("no version")
    if version not in unions:
        raise VersionError(version)
    if _is_deeper(fields, MAX_DEPTH):
        raise FrameError("nested too deeply")
    try:
        message = _validate(fields, unions[version])
    except ValueError:
        raise FrameError("outside the schema") from None
    if version_of(message) != version:
        raise FrameError("outside the schema")
    return message


def _unpack(frame: bytes) -> Any:
    room = MAX_ITEMS

    def take_array(items: list[Any]) -> list[Any]:
        nonlocal room
        room -= len(items) + 1
        if room < 0:
            raise FrameError("too many items")
        return items

    def take_map(pairs: Any) -> dict[Any, Any]:
        pairs = take_array(list(pairs))
        if len(fields := dict(pairs)) < len(pairs):
            raise FrameError("a repeated key")
        return fields

    try:
        return msgpack.unpackb(
            frame,
            list_hook=take_array,
            object_pairs_hook=take_map,
            max_array_len=MAX_ROWS,
            max_map_len=MAX_KEYS,
            max_str_len=MAX_TEXT_BYTES,
            max_ext_len=0,
        )
    except FrameError:
        raise
    except (ValueError, TypeError):
        raise FrameError("not msgpack within the limits") from None


def _is_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    parts = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(part, levels - 1) for part in parts)
