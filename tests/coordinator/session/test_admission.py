"""Who gets in. Every refusal is named on the spot, with the default patience of minutes."""

import shutil

import msgpack
import pytest

from tests.support.chain import edit
from tests.support.parties import until
from tests.support.peers import ScriptedAgent
from tieline_protocol.exits import ExitCode
from tieline_protocol.messages.bargaining import Status
from tieline_protocol.messages.session import Ask, Refusal, Wait
from tieline_protocol.transport.keys import make_pair


def keys_with_new(pair, party):
    keys = shutil.copytree(pair.keys, pair.folder / f"new-{party}")
    for half in keys.glob(f"{party}.*"):
        half.unlink()
    make_pair(keys, party)
    return keys


def refusal(agent):
    assert agent.finish() == ExitCode.REFUSED
    return agent.error


@pytest.mark.slow
def test_real_agents_are_told_what_is_wrong(pair):
    coordinator = pair.coordinator()
    coordinator.wait_for("listening")
    assert "does not know this microgrid's key" in refusal(
        pair.agent("A", "--keys", keys_with_new(pair, "A"))
    )
    assert coordinator.wait_for("unknown_key")["origin"] == "127.0.0.1"
    assert "that key is wrong" in refusal(
        pair.agent("A", "--keys", keys_with_new(pair, "coordinator"))
    )
    assert "requires keys" in refusal(pair.agent("A", "--insecure"))

    other = shutil.copy(pair.cluster_file, pair.folder / "other.yaml")
    edit(other, lambda cluster: cluster["tie_lines"][0].update(capacity="2 MW"))
    assert "cluster file differs" in refusal(pair.agent("A", "--cluster", other))
    assert coordinator.wait_for("refused")["member"] == "A"

    assert "it has no --date, and this party has --date 2026-06-02" in refusal(
        pair.agent("A", "--date=2026-06-02")
    )
    assert "A: it has --date 2026-06-02" in coordinator.wait_for("refused", count=2)["message"]

    # None of that has spoilt the run, or A's folder.
    agents = [pair.agent(name) for name in "AB"]
    assert [each.finish() for each in (coordinator, *agents)] == [0, 0, 0]


def test_insecure_is_explicit_and_never_mixed_with_keys(pair):
    coordinator = pair.coordinator("--insecure")
    assert coordinator.wait_for("insecure")["level"] == "warning"
    assert "runs without keys" in refusal(pair.agent("A"))

    other = shutil.copy(pair.cluster_file, pair.folder / "other.yaml")
    edit(other, lambda cluster: cluster["microgrids"].append("Z"))
    shutil.copytree(pair.study / "A", pair.study / "Z")
    edit(pair.study / "Z" / "microgrid.yaml", lambda site: site.update(name="Z"))
    assert "no member of that name" in refusal(pair.agent("Z", "--insecure", "--cluster", other))
    assert "'Z'" in coordinator.wait_for("refused")["message"]


def test_a_coordinator_that_lacks_a_key_does_not_start(pair):
    (pair.keys / "B.public").unlink()
    coordinator = pair.coordinator()
    assert coordinator.finish() == ExitCode.BAD_INPUT
    assert "Ask B for the file B.public" in coordinator.error
    assert not coordinator.events("listening")


@pytest.mark.parametrize("is_seated", [False, True])
def test_no_member_speaks_or_listens_for_another(pair, is_seated):
    coordinator = pair.coordinator()
    with ScriptedAgent(pair, "A") as honest, ScriptedAgent(pair, "A", key_of="B") as impostor:
        asked = honest.expect(Ask)
        if is_seated:
            impostor.send(impostor.hello.model_copy(update={"member": "B"}))
            assert isinstance(impostor.receive(), Ask)
        impostor.send(impostor.hello)
        assert impostor.receive() == Refusal(code="key_mismatch")
        impostor.answer(asked, Status(code="ok"))
        impostor.send(impostor.hello)
        assert impostor.receive() == Refusal(code="key_mismatch")
        while honest.socket.poll(0):
            honest.receive()
        honest.send(honest.hello)
        assert honest.receive() == asked  # A still owes its own answer
    assert "B: it claims to be A" in coordinator.wait_for("refused")["message"]


def test_a_chosen_routing_id_does_not_inherit_a_seat(pair):
    coordinator = pair.coordinator()
    with ScriptedAgent(pair, "A", routing_id=b"site") as first:
        asked = first.expect(Ask)

    def answer_under_that_id():
        with ScriptedAgent(pair, "B", routing_id=b"site") as second:
            second.answer(asked, Status(code="unable"))
            second.send(second.hello)
            # ZeroMQ ignores a connection while an earlier one with its id is still closing.
            return second.socket.poll(1000) and second.receive()

    assert until(answer_under_that_id, "B's own request") == asked
    with ScriptedAgent(pair, "A") as returned:
        assert returned.expect(Ask | Wait) == asked  # A still owes its own answer
    assert [each["member"] for each in coordinator.events("joined")] == ["A", "B"]


def test_another_version_is_refused_and_a_flood_is_not_echoed(pair):
    coordinator = pair.coordinator()
    with ScriptedAgent(pair, "A") as flooder, ScriptedAgent(pair, "B") as honest:
        flooder.send(msgpack.packb({"version": 4, "type": "hello"}))
        assert flooder.receive().code == "other_version"
        flooder.send(*[flooder.hello, b"junk"] * 2000)
        honest.answer(honest.expect(Ask), Status(code="ok"))
        honest.expect(Wait)
        until(lambda: coordinator.events("bad_message"), "a complaint")
        responses = 0
        while flooder.socket.poll(200):
            responses += bool(flooder.socket.recv())
    assert responses < 1000
    assert len(coordinator.events("bad_message")) < 50
