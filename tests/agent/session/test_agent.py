"""A real agent, driven by a scripted coordinator."""

import msgpack
import numpy as np
import pytest

from tests.support.chain import HOURS, edit
from tests.support.commands import tieline
from tests.support.outcome import statuses
from tests.support.peers import ScriptedCoordinator, ask, turn
from tieline_agent.session.transcript import read_transcript
from tieline_protocol.cluster.digest import cluster_digest
from tieline_protocol.exits import ExitCode
from tieline_protocol.messages import codec
from tieline_protocol.messages.bargaining import Begin, Close, Status, Survey
from tieline_protocol.messages.session import (
    PART_BYTES,
    Ack,
    Answer,
    Bye,
    Hello,
    Idle,
    Lost,
    Ping,
    Refusal,
    SigningHello,
    Verdict,
)
from tieline_protocol.storage.files import read_csv

OK = Status(code="ok")
ONES = np.ones((1, HOURS))
CLOSE = Close(imports=0 * ONES, prices=50 * ONES)


def survey(*prices, most=1.0, slots=HOURS):
    ones = np.ones(slots)
    limits = np.outer([-most, most], ones)
    return Survey(states="relaxed", prices=np.outer(prices, ones), limits=limits)


def altered(message, **request):
    fields = msgpack.unpackb(codec.encode(message))
    return msgpack.packb(fields | {"request": fields["request"] | request})


@pytest.fixture
def script(pair):
    with ScriptedCoordinator(pair) as coordinator:
        yield coordinator


def promise(script):
    script.meet()
    assert script.exchange(ask(1, Begin())).reply == OK
    assert script.exchange(ask(2, CLOSE)).reply == OK


def conclude(script, agent, last):
    assert script.exchange(Verdict(turn=last, status="agreed")) == Ack(turn=last)
    script.send(Bye())
    assert agent.finish() == ExitCode.OK


def test_a_whole_session_and_its_transcript(pair, script):
    agent = pair.agent("A")
    hello = script.meet()
    assert (hello.member, hello.cluster) == ("A", cluster_digest(pair.cluster_file))
    assert script.exchange(ask(1, Begin())) == Answer(turn=turn(1), reply=OK)
    cheap, dear = script.exchange(ask(2, survey(1, 1000))).reply.imports
    assert cheap == pytest.approx([1] * HOURS)
    assert dear == pytest.approx([-1] * HOURS)
    assert script.exchange(ask(3, CLOSE)).reply == OK
    assert not statuses(pair.out)
    conclude(script, agent, turn(3))

    assert statuses(pair.out) == {"A": "agreed"}
    entries = list(read_transcript(pair.out / "A"))
    assert [each.frame for each in entries if each.direction == "received"] == script.sent
    sent = [each.frame for each in entries if each.direction == "sent"]
    assert sent[: len(script.received)] == script.received

    written = {path: path.read_bytes() for path in (pair.out / "A").glob("*.csv")}
    again = pair.agent("A")
    assert again.finish() == ExitCode.OK
    assert "had already ended" in again.wait_for("finished")["message"]
    assert written and written == {path: path.read_bytes() for path in written}


def test_bad_messages_change_nothing(pair, script):
    agent = pair.agent("A")
    script.meet()
    script.exchange(ask(1, Begin()))
    good = ask(2, survey(30))
    refused = [
        b"",
        b"\xc1 not msgpack",
        codec.encode(good)[:-3],
        altered(good, prices=[np.full(HOURS, np.nan).tobytes()]),
        altered(good, prices=[np.full(HOURS, np.inf).tobytes()]),
        altered(good, tell="your costs"),
        ask(2, survey(30, most=1.5)),
        ask(2, survey(30, slots=HOURS + 1)),
        Verdict(turn=turn(1), status="agreed"),
    ]
    script.send(*refused)
    first = script.exchange(good)
    assert first.turn == turn(2)
    assert len(agent.events("bad_message")) == len(refused)

    assert codec.encode(script.exchange(good)) == codec.encode(first)
    stale, changed, early = ask(1, Begin()), ask(2, survey(31)), ask(4, CLOSE)
    for each in (stale, changed, early, ask(3, CLOSE, run=b"x" * 16)):
        assert script.exchange(each) == Lost(turn=each.turn)
    assert script.exchange(ask(3, CLOSE)).reply == OK

    # With a promise open, neither another run nor a verdict on another closing is heeded.
    script.send(ask(1, Begin(), run=b"x" * 16), Verdict(turn=turn(2), status="agreed"))
    script.send(Verdict(turn=turn(3), status="left_out"))
    conclude(script, agent, turn(3))
    assert len(agent.events("answered")) == 3


@pytest.mark.slow
def test_an_oversized_frame_costs_only_the_connection(pair, script):
    agent = pair.agent("A")
    promise(script)
    script.send(bytes(codec.frame_limit(HOURS) + 1))
    script.meet()
    conclude(script, agent, turn(2))
    assert max(len(each.frame) for each in read_transcript(pair.out / "A")) < 1000


def test_without_a_verdict_a_promise_is_unconfirmed_until_one_comes(pair):
    with ScriptedCoordinator(pair) as script:
        agent = pair.agent("A", "--patience=3")
        promise(script)
    assert agent.finish() == ExitCode.UNCONFIRMED
    assert statuses(pair.out) == {"A": "unconfirmed"}
    assert "may or may not" in agent.wait_for("finished")["message"]

    with ScriptedCoordinator(pair) as script:
        agent.start()
        script.meet()
        conclude(script, agent, turn(2))
    assert statuses(pair.out) == {"A": "agreed"}


def test_unconfirmed_results_go_with_their_promise(pair, script):
    agent, folder = pair.agent("A", "--patience=3"), pair.out / "A"
    promise(script)
    assert agent.finish() == ExitCode.UNCONFIRMED
    (folder / "notes.csv").write_text("the owner's own")

    agent.start()
    script.meet()
    assert script.exchange(ask(1, Begin(), attempt=2)).reply == OK
    left = {path.name for path in folder.glob("[!.]*")}
    assert left == {"journal.bin", "transcript.bin", "notes.csv"}
    assert script.exchange(ask(2, Close(imports=0 * ONES, prices=70 * ONES), attempt=2)).reply == OK
    assert agent.finish() == ExitCode.UNCONFIRMED
    assert read_csv(folder / "exchanges.csv", ["price_per_mwh"]) == [["70"]] * HOURS


@pytest.mark.slow
def test_an_unconfirmed_promise_that_did_not_take_effect_ends_alone(pair):
    with ScriptedCoordinator(pair) as script:
        agent = pair.agent("A", "--patience=3")
        promise(script)
    assert agent.finish() == ExitCode.UNCONFIRMED
    with ScriptedCoordinator(pair) as script:
        agent.start()
        script.meet()
        script.exchange(Verdict(turn=turn(1, attempt=2), status="left_out"))
        script.send(Bye())
        assert agent.finish() == ExitCode.ALONE
    assert statuses(pair.out) == {"A": "alone"}


@pytest.mark.slow
def test_when_the_coordinator_never_returns_the_agent_goes_alone_for_good(pair):
    with ScriptedCoordinator(pair) as script:
        agent = pair.agent("A", "--patience=3")
        script.meet()
        script.exchange(ask(1, Begin()))
    assert agent.finish() == ExitCode.ALONE
    assert "stand-alone" in agent.wait_for("finished")["message"]
    assert not agent.events("unchecked")
    assert statuses(pair.out) == {"A": "alone"}

    with ScriptedCoordinator(pair) as script:
        agent.start()
        assert agent.finish() == ExitCode.ALONE
        assert not script.socket.poll(0)


def test_a_journal_is_not_resumed_against_a_changed_file(pair, script):
    agent = pair.agent("A")
    promise(script)
    agent.kill()
    journal = (pair.out / "A" / "journal.bin").read_bytes()
    edit(pair.study / "A" / "microgrid.yaml", lambda site: site.update(load="2 MW"))
    agent.start()
    assert agent.finish() == ExitCode.BAD_INPUT
    assert "other inputs" in agent.error
    assert (pair.out / "A" / "journal.bin").read_bytes() == journal


def test_a_hole_in_the_transcript_does_not_stop_an_agent_that_has_promised(pair, script):
    agent, path = pair.agent("A"), pair.out / "A" / "transcript.bin"
    promise(script)
    assert script.exchange(Ping(number=1)) == Idle(number=1)
    agent.kill()
    damaged = b"junk" + path.read_bytes()[4:].replace(b"begin", bytes(5))
    path.write_bytes(damaged)
    agent.start()
    script.meet()
    conclude(script, agent, turn(2))
    assert statuses(pair.out) == {"A": "agreed"}
    assert path.read_bytes().startswith(damaged)

    account = tieline("audit", pair.study, pair.out, expect=ExitCode.FAILED).stdout
    assert "damaged stretches of the transcript (2)" in account
    assert "2 × status" in account and "1 × idle" in account
    assert "OUTSIDE THE SCHEMA" not in account


def test_a_refusal_does_not_hide_a_standing_promise(pair, script):
    agent = pair.agent("A", "--date=2026-06-01")
    promise(script)
    script.send(Refusal(code="other_cluster"))
    assert agent.finish() == ExitCode.REFUSED
    assert "cluster file, --date or --look-ahead differs" in agent.error
    assert "has --date 2026-06-01 and no --look-ahead" in agent.error
    assert "neighbours may be counting on it" in agent.error


def test_it_falls_back_to_version_1_for_one_connection(pair):
    agent = pair.agent("A")
    with ScriptedCoordinator(pair) as script:
        assert type(script.meet()) is SigningHello
        script.send(*[Refusal(code="other_version")] * 2)
        while type(hello := script.next()) is not Hello:
            pass
        # A request may be arriving, and each idle `hello` would draw another copy.
        assert (hello.working, script.next().working) == (False, True)
        assert script.exchange(ask(1, Begin())).reply == OK
        large = script.exchange(ask(2, survey(*range(300))))
        assert len(codec.encode(large)) > PART_BYTES
    assert len(agent.events("older_version")) == 1

    with ScriptedCoordinator(pair) as script:
        script.meet()
        assert script.exchange(Ping(number=7)) == Idle(number=7)
        assert type(script.next()) is SigningHello


def test_a_second_agent_cannot_share_the_folder(pair, script):
    agent = pair.agent("A")
    promise(script)
    second = pair.agent("A")
    assert second.finish() == ExitCode.BAD_INPUT
    assert "another running" in second.error
    conclude(script, agent, turn(2))


def test_another_version_of_the_protocol_is_named(pair, script):
    agent = pair.agent("A")
    script.meet()
    script.send(msgpack.packb({"version": 4, "type": "refusal", "code": "other_version"}))
    assert agent.finish() == ExitCode.REFUSED
    assert "protocol version 4" in agent.error
