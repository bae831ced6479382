import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tieline_protocol.messages import codec
from tieline_protocol.messages.parts import Assembly, split
from tieline_protocol.messages.session import PART_BYTES

LIMIT = 4 * PART_BYTES


def parts_of(frame):
    return list(map(codec.decode_from_agent, split(frame)))


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.integers(PART_BYTES + 1, LIMIT), st.lists(st.integers(0, 7), max_size=20))
def test_losses_and_repeats_make_no_false_frame_and_a_clean_copy_gets_through(size, arrivals):
    frames = [random.Random(seed).randbytes(size) for seed in (0, 1)]
    parts, assembly = parts_of(frames[0]) + parts_of(frames[1]), Assembly(LIMIT)
    assert {assembly.add(parts[each % len(parts)]) for each in arrivals} <= {None, *frames}
    assert frames[0] in [assembly.add(part) for part in parts_of(frames[0])]


def test_parts_are_held_to_the_limit_and_their_checksum():
    with pytest.raises(codec.FrameError, match="too large"):
        Assembly(LIMIT).add(parts_of(bytes(LIMIT + 1))[0])
    (first, last), assembly = parts_of(bytes(PART_BYTES + 1)), Assembly(LIMIT)
    assembly.add(first)
    with pytest.raises(codec.FrameError, match="no frame"):
        assembly.add(last.model_copy(update={"data": b"x"}))
