"""A rolling site's memory as bytes. Times are kept as instants, so `horizon` may change."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any, NamedTuple

import msgpack
import numpy as np

from tieline_agent.rolling.course import Course, Mark
from tieline_agent.rolling.outlook import Outlook
from tieline_agent.rolling.starts.peaks import Peaks
from tieline_agent.rolling.track import Track
from tieline_protocol.cluster.horizon import Horizon

FORMAT = 1


class Memory(NamedTuple):
    outlook: Outlook
    course: Course
    peaks: Peaks

    @classmethod
    def empty(cls, horizon: Horizon) -> "Memory":
        return cls(Outlook(horizon), Course(max(round(24 / horizon.step), 1)), Peaks())

    @property
    def tracks(self) -> dict[str, dict[str, Track]]:
        return {
            "series_measured": self.outlook.readings.tracks,
            "series_set": self.outlook.set,
            "series_expected": self.outlook.expected,
            "measured": self.course.readings.tracks,
            "planned": self.course.planned,
        }

    @property
    def marks(self) -> dict[str, dict[str, Mark]]:
        return {"latest": self.course.measured, "reckoned": self.course.reckoned}


def pack(memory: Memory, horizon: Horizon) -> bytes:
    content: dict[str, Any] = defaultdict(dict, format=FORMAT, peaks=asdict(memory.peaks))
    content |= {"begins": horizon.begins.timestamp(), "step_seconds": horizon.step * 3600}
    for group, tracks in memory.tracks.items():
        for key, track in tracks.items():
            arrays = track.steps.astype("<i8"), track.values.astype("<f8")
            content[group][key] = [each.tobytes() for each in arrays]
    return bytes(msgpack.packb(content | memory.marks))


def unpack(saved: bytes, horizon: Horizon) -> Memory:
    """Raises ValueError."""
    memory = Memory.empty(horizon)
    try:
        content = msgpack.unpackb(saved)
        if (found := content["format"]) == FORMAT:
            seconds = horizon.step * 3600
            shift = (content["begins"] - horizon.begins.timestamp()) / seconds
            ratio = content["step_seconds"] / seconds
            for group, tracks in memory.tracks.items():
                for key, packed in content.get(group, {}).items():
                    tracks[key] = _track(packed, shift, ratio)
            for group, marks in memory.marks.items():
                for key, (moment, value) in content[group].items():
                    marks[key] = Mark(round(shift + moment * ratio, 9), float(value))
            return memory._replace(peaks=Peaks(**content["peaks"]))
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError):
        raise ValueError("the site's saved history is damaged.") from None
    raise ValueError(f"the site's saved history has format {found}, which is of a newer release.")


def _track(packed: list[bytes], shift: float, ratio: float) -> Track:
    """Each new step takes the mean of the old ones that lie in it, or the one that it lies in."""
    steps, values = np.frombuffer(packed[0], "<i8"), np.frombuffer(packed[1], "<f8")
    if len(steps) != len(values) or not np.isfinite(values).all() or not 1e-4 < ratio < 1e4:
        raise ValueError
    parts = int(np.ceil(ratio - 1e-9))
    middles = shift + (steps[:, None] + (np.arange(parts) + 0.5) / parts).ravel() * ratio
    moved, which, counts = np.unique(np.floor(middles), return_inverse=True, return_counts=True)
    return Track(moved.astype(np.int64), np.bincount(which, values.repeat(parts)) / counts)
