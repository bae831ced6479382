"""A request crosses a working link once, and a slow link is not silence."""

from contextlib import closing

import pytest

from tests.support.chain import edit
from tests.support.parties import start_together
from tests.support.peers import ScriptedAgent
from tests.support.relay import Relay
from tieline_agent.session.transcript import read_transcript
from tieline_protocol.cluster.cluster_file import Day, load_cluster
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.bargaining import Inquiry, Status, Switching
from tieline_protocol.messages.parts import Assembly
from tieline_protocol.messages.session import (
    PART_BYTES,
    Ask,
    HelloWithTerms,
    Idle,
    Part,
    Ping,
    Wait,
)
from tieline_protocol.transport.own_terms import own_terms

PATIENCE, BYTES_PER_SECOND = 3, 9000


@pytest.fixture
def wide(pair):
    """So many slots that the first offer, and its answer, are large."""

    def widen(cluster):
        cluster["horizon"]["step"] = "15 min"
        cluster["islanding"] |= {"duration": "3 h", "recovery": "1 h"}
        cluster["exchange"] = "always"

    edit(pair.cluster_file, widen)
    return pair


def test_a_request_and_an_answer_that_outlast_patience_each_cross_once(wide):
    patience = f"--patience={PATIENCE}"
    with closing(Relay(wide.port, bytes_per_second=BYTES_PER_SECOND)) as relay:
        behind = wide.agent("A", "--connect", relay.address, patience)
        coordinator = wide.coordinator(patience)
        start_together([coordinator, behind, wide.agent("B")])
        coordinator.wait_for("round", count=3)
        crossed = len(relay.seen)
        behind.kill()
    assert not coordinator.events("left_out") + coordinator.events("rejoined")
    sizes = [len(each.frame) for each in read_transcript(wide.out / "A")]
    request, answer = [size for size in sizes if size > PART_BYTES][:2]
    assert answer > PATIENCE * BYTES_PER_SECOND
    assert crossed < request + answer + 2 * PART_BYTES


def test_heartbeats_draw_no_second_copy_in_either_version(wide):
    wide.coordinator()
    terms = own_terms(Timeline.of(load_cluster(wide.cluster_file)), Day())
    with ScriptedAgent(wide, "A") as old, ScriptedAgent(wide, "B") as new:
        new.hello = HelloWithTerms(**old.hello.model_dump() | {"member": "B"}, terms=terms)
        for agent in (old, new):
            agent.answer(agent.expect(Ask), Status(code="ok"))
        inquiry = new.expect(Ask, lambda ask: ask.request == Inquiry())
        new.answer(inquiry, Switching(code="something"))

        old.expect(Ask, lambda ask: ask.turn.round == 3)
        old.send(*[old.hello] * 3)
        assert old.expect(Ask | Wait) == old.receive() == old.receive() == Wait()

        def gather():
            assembly = Assembly(2**30)
            while not (frame := assembly.add(new.expect(Part))):
                pass
            return frame

        first = gather()
        ping = new.expect(Part | Ping)
        # Only a request that did not arrive is sent again, and only once.
        new.send(*[Idle(number=ping.number)] * 2)
        assert gather() == first
        assert isinstance(new.expect(Part | Ping), Ping)
