"""An agent's transcript, decoded and checked against the schema."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from tieline_agent.session.transcript import read_transcript
from tieline_protocol.messages import codec
from tieline_protocol.messages.fields import Message
from tieline_protocol.messages.kinds import Reply, Request
from tieline_protocol.messages.session import Answer, Ask, Part, Turn


@dataclass
class Traffic:
    frames: Counter[str] = field(default_factory=Counter)
    """Sent, by kind of message; as is `size` in bytes."""
    size: Counter[str] = field(default_factory=Counter)
    received: int = 0
    refused: int = 0
    """Received frames that were no message."""
    faults: list[str] = field(default_factory=list)
    """Sent frames that the protocol does not allow."""
    holes: int = 0
    """Damaged stretches of the transcript. What crossed in them is not known."""
    exchanges: dict[Turn, tuple[Request, Reply]] = field(default_factory=dict)


def read_traffic(folder: Path) -> Traffic:
    traffic, asked = Traffic(), dict[Turn, Request]()
    for number, entry in enumerate(read_transcript(folder), start=1):
        traffic.holes = entry.holes_before
        if entry.direction == "received":
            traffic.received += 1
            try:
                if isinstance(heard := codec.decode_from_coordinator(entry.frame), Ask):
                    asked[heard.turn] = heard.request
            except codec.FrameError:
                traffic.refused += 1
            continue
        try:
            said = codec.decode_from_agent(entry.frame)
            if codec.encode(said) != entry.frame:
                raise ValueError("it holds more than its message")
            if isinstance(said, Part):  # an agent records the whole frame, which can be checked
                raise ValueError("it is only a part of a message")
            if isinstance(said, Answer) and said.turn not in asked and not traffic.holes:
                raise ValueError("it answers no request")
            if isinstance(said, Answer) and said.turn in asked:
                asked[said.turn].check_reply(said.reply)
                traffic.exchanges[said.turn] = asked[said.turn], said.reply
        except ValueError as error:
            traffic.faults.append(f"frame {number}: {error}")
            continue
        kind = said.reply.kind if isinstance(said, Answer) else said.type
        traffic.frames[kind] += 1
        traffic.size[kind] += len(entry.frame)
    return traffic


def readable_frames(folder: Path) -> Iterator[dict[str, Any]]:
    """Every frame in both directions, with its numbers as numbers."""
    holes = 0
    for entry in read_transcript(folder):
        decode = codec.decode_from_agent
        try:
            is_sent = entry.direction == "sent"
            content = _plain((decode if is_sent else codec.decode_from_coordinator)(entry.frame))
        except codec.FrameError as error:
            content = {"unreadable": str(error), "bytes": len(entry.frame)}
        time = datetime.fromtimestamp(entry.time, UTC).isoformat(timespec="milliseconds")
        gap = {"follows_hole": True} if entry.holes_before > holes else {}
        holes = entry.holes_before
        yield {"time": time, "direction": entry.direction, "message": content} | gap


def _plain(value: Any) -> Any:
    if isinstance(value, Message):
        return {key: _plain(each) for key, each in value}
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, np.ndarray):
        return value.tolist()
    return value.hex() if isinstance(value, bytes) else value
