import contextlib
import tracemalloc

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tieline_protocol.messages import codec
from tieline_protocol.messages.bargaining import (
    Begin,
    Inquiry,
    Offer,
    Quantities,
    Reach,
    SmoothOffer,
    Status,
    Switching,
    Tiers,
)
from tieline_protocol.messages.session import (
    Ack,
    Answer,
    Ask,
    Bye,
    Hello,
    HelloWithTerms,
    Idle,
    Lost,
    Ping,
    Refusal,
    RefusalWithTerms,
    Turn,
    Verdict,
    Wait,
)
from tieline_protocol.messages.terms import Terms

TERMS = Terms(date="2026-06-01", look_ahead=None, timeline=bytes(32), tzdata="2026a")
TURN = Turn(run=bytes(16), attempt=1, round=2)
TIERS = Tiers(edges=np.array([[-1.0, -2.0], [1.0, 2.0]]), prices=np.array([[30.0, 40.0]]))
SMOOTH = {"states": "held", "terms": np.array([[0, 0.5], [30, 40], [5, 6]]), "limits": TIERS.edges}
FROM_AGENT = [
    Hello(member="Ärger 1", cluster=bytes(32), working=False),
    Answer(turn=TURN, reply=Quantities(imports=np.array([[0.5, -0.25]]))),
    Answer(turn=TURN, reply=Status(code="unable")),
    Lost(turn=TURN),
    Ack(turn=TURN),
    HelloWithTerms(member="A", cluster=bytes(32), working=True, terms=TERMS),
    Idle(number=3),
    Answer(turn=TURN, reply=Switching(code="nothing")),
]
FROM_COORDINATOR = [
    Wait(),
    Ask(turn=TURN, after=0, seconds=None, request=Begin()),
    Ask(turn=TURN, after=1, seconds=2.5, request=Offer(states="held", tariffs=[TIERS])),
    Verdict(turn=TURN, status="degraded"),
    Bye(),
    Refusal(code="other_cluster"),
    RefusalWithTerms(code="other_date", terms=TERMS),
    Ping(number=3),
    Ask(turn=TURN, after=1, seconds=None, request=Inquiry()),
    Ask(turn=TURN, after=1, seconds=None, request=SmoothOffer(**SMOOTH)),
]
FRAMES = [codec.encode(message) for message in FROM_AGENT + FROM_COORDINATOR]
DECODERS = [codec.decode_from_agent, codec.decode_from_coordinator]
seeded = settings(derandomize=True, max_examples=300, deadline=None, database=None)

values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=8)
    | st.binary(max_size=40)
    | st.builds(msgpack.ExtType, st.integers(0, 127), st.binary(max_size=2)),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=6,
)


def assert_refused_or_faithful(frame):
    for decode in DECODERS:
        try:
            message = decode(frame)
        except codec.FrameError as error:
            assert len(str(error)) < 50
        else:
            again = codec.encode(message)
            assert codec.encode(decode(again)) == again
            assert msgpack.unpackb(again)["version"] == msgpack.unpackb(frame)["version"]
            assert msgpack.unpackb(frame).keys() == msgpack.unpackb(again).keys()


def places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


def test_messages_survive_the_wire_in_their_own_direction_only():
    for messages, (own, other) in ((FROM_AGENT, DECODERS), (FROM_COORDINATOR, DECODERS[::-1])):
        for message in messages:
            frame = codec.encode(message)
            assert type(own(frame)) is type(message)
            assert codec.encode(own(frame)) == frame
            with pytest.raises(codec.FrameError):
                other(frame)


@seeded
@given(st.binary(max_size=200))
def test_random_bytes(frame):
    assert_refused_or_faithful(frame)


@seeded
@given(st.sampled_from(FRAMES), st.integers(0, 300), st.integers(0, 3), st.binary(max_size=3))
def test_spliced_frames(frame, start, removed, inserted):
    start %= len(frame)
    assert_refused_or_faithful(frame[:start] + inserted + frame[start + removed :])


@seeded
@given(st.sampled_from(FRAMES), st.integers(0, 100), values)
def test_any_value_in_any_field(frame, index, value):
    fields = msgpack.unpackb(frame)
    holder, key = (everywhere := list(places(fields)))[index % len(everywhere)]
    holder[key] = value
    assert_refused_or_faithful(msgpack.packb(fields))


def answer_with(**reply):
    fields = msgpack.unpackb(FRAMES[1])
    fields["reply"] |= reply
    return msgpack.packb(fields)


@pytest.mark.parametrize(
    ("frame", "fault"),
    [
        (answer_with(imports=[np.array([np.nan]).tobytes()]), "outside the schema"),
        (answer_with(imports=[np.array([-np.inf]).tobytes()]), "outside the schema"),
        (answer_with(imports=[b"short"]), "outside the schema"),
        (answer_with(cost=12.5), "outside the schema"),
        (answer_with(imports=[[[[[[[[[]]]]]]]]]), "nested too deeply"),
        (answer_with(imports=[b""] * 513), "not msgpack within the limits"),
        (answer_with(imports=[[0] * 512] * 512), "too many items"),
        (FRAMES[1] + b"\0", "not msgpack within the limits"),
        (b"\x82\xa7version\x01\xa7version\x01", "a repeated key"),
        (msgpack.packb({"version": True, "type": "wait"}), "no version"),
        (msgpack.packb({"version": 4, "type": "new"}), "protocol version 4, not 1 to 3"),
        (msgpack.packb({"version": 1, "type": "idle", "number": 1}), "outside the schema"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_limit(frame, fault):
    with pytest.raises(codec.FrameError, match=fault):
        codec.decode_from_agent(frame)


@pytest.mark.parametrize("frame", FRAMES, ids=range(len(FRAMES)))
def test_a_message_is_refused_under_the_other_version(frame):
    fields = msgpack.unpackb(frame)
    for decode in DECODERS:
        with pytest.raises(codec.FrameError):
            decode(msgpack.packb(fields | {"version": 3 - fields["version"]}))


@pytest.mark.parametrize(
    "change",
    [
        {"terms": SMOOTH["terms"][:2]},
        {"terms": SMOOTH["terms"] * [[1], [1], [0]]},
        {"limits": TIERS.edges[::-1]},
        {"limits": TIERS.edges[:, :1]},
        {"limits": 2 * TIERS.edges},
    ],
)
def test_a_smooth_offer_must_rise_and_fit_the_lines(change):
    reach = Reach(TIERS.edges[:1], TIERS.edges[1:])
    SmoothOffer(**SMOOTH).check(reach)
    with pytest.raises(ValueError, match=r"\w"):
        SmoothOffer(**SMOOTH | change).check(reach)


def test_a_frame_over_the_size_limit():
    with pytest.raises(codec.FrameError, match="too large"):
        codec.decode_from_agent(FRAMES[0], limit=len(FRAMES[0]) - 1)


@pytest.mark.parametrize(
    "frame",
    [b"\xdc\x02\x00" * 7000, b"\xdd\xff\xff\xff\xff", msgpack.packb([[[{}] * 512] * 512] * 4)],
    ids=["nested headers", "huge header", "a million maps"],
)
def test_a_small_frame_cannot_take_much_memory(frame):
    tracemalloc.start()
    with contextlib.suppress(codec.FrameError):
        codec.decode_from_agent(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6
