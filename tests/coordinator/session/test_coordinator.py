"""A real coordinator, driven by scripted agents."""

import msgpack
import numpy as np
import pytest

from tests.support.chain import HOURS, edit
from tests.support.peers import ScriptedAgent
from tieline_protocol.exits import ExitCode
from tieline_protocol.messages import codec
from tieline_protocol.messages.bargaining import Begin, Close, Quantities, Status, Survey
from tieline_protocol.messages.session import Ack, Answer, Ask, Bye, Lost, Verdict, Wait

OK, UNABLE = Status(code="ok"), Status(code="unable")


@pytest.fixture
def agents(pair):
    with ScriptedAgent(pair, "A") as first, ScriptedAgent(pair, "B") as second:
        second.company = [first]
        yield first, second


def asked_in(agent, number, attempt=1):
    return agent.expect(Ask, lambda ask: (ask.turn.attempt, ask.turn.round) == (attempt, number))


def begin(agents, attempt=1):
    for agent in agents:
        asked = asked_in(agent, 1, attempt)
        assert (asked.request, asked.after) == (Begin(), 0)
        agent.answer(asked, OK)


def decline_until_verdict(agents, attempt=1):
    """Trade nothing, and accept the closing."""
    verdicts = {}
    while waiting := [agent for agent in agents if agent not in verdicts]:
        for agent in waiting:
            message = agent.expect(Ask | Wait | Verdict)
            if isinstance(message, Verdict):
                verdicts[agent] = message
            elif isinstance(message, Ask) and message.turn.attempt == attempt:
                is_closing = isinstance(message.request, Close)
                assert not is_closing or not message.request.imports.any()
                agent.answer(message, OK if isinstance(message.request, Begin | Close) else UNABLE)
    return [verdicts[agent] for agent in agents]


def acknowledge(agents, verdicts):
    for agent, verdict in zip(agents, verdicts, strict=True):
        agent.send(Ack(turn=verdict.turn))
        agent.expect(Bye)


def test_bad_answers_change_nothing(pair, agents):
    coordinator = pair.coordinator()
    begin(agents)
    first, second = agents
    asked, others = asked_in(first, 2), asked_in(second, 2)
    second.answer(others, UNABLE)
    request = asked.request
    nothing = np.zeros(
        (len(request.prices if isinstance(request, Survey) else request.tariffs), HOURS)
    )

    def answer(imports=nothing, **turn):
        return Answer(turn=asked.turn.model_copy(update=turn), reply=Quantities(imports=imports))

    def with_reply(**fields):
        content = msgpack.unpackb(codec.encode(answer()))
        return msgpack.packb(content | {"reply": content["reply"] | fields})

    refused = [
        b"\xc1 not msgpack",
        b"\x91" * 500 + b"\x00",
        with_reply(imports=[(row + np.nan).tobytes() for row in nothing]),
        with_reply(cost=12.5),
        answer(nothing + 1.5),
        answer(nothing[:, 1:]),
        Answer(turn=asked.turn, reply=OK),
    ]
    misplaced = [answer(round=1), answer(round=3), answer(attempt=2), answer(run=b"x" * 16)]
    stale = asked.turn.model_copy(update={"round": 1})
    first.send(*misplaced, Ack(turn=asked.turn), Lost(turn=stale), *refused)
    second.answer(others, UNABLE)
    coordinator.wait_for("bad_message", count=len(refused))
    assert len(coordinator.events("round")) == 1

    verdicts = decline_until_verdict(agents)
    assert {each.status for each in verdicts} == {"agreed"}
    acknowledge(agents, verdicts)
    assert coordinator.finish() == ExitCode.OK


@pytest.mark.slow
def test_a_long_solve_is_not_a_dead_peer(pair, agents):
    coordinator = pair.coordinator("--patience=3")
    first, second = agents
    first.answer(first.expect(Ask), OK)
    second.expect(Ask)
    second.work_for(5)
    verdicts = decline_until_verdict(agents)
    assert {each.status for each in verdicts} == {"agreed"}
    assert not coordinator.events("left_out")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flag", "is_working", "reason"),
    [("--patience=3", False, "silent"), ("--answer-limit=2", True, "slow")],
)
def test_heartbeats_alone_do_not_hold_the_others_up(pair, agents, flag, is_working, reason):
    coordinator = pair.coordinator(flag)
    first, second = agents
    first.answer(first.expect(Ask), OK)
    second.hello = second.hello.model_copy(update={"working": is_working})
    assert second.expect(Verdict).status == "left_out"
    assert decline_until_verdict([first], attempt=2)[0].status == "degraded"
    event = coordinator.wait_for("left_out")
    assert (event["member"], event["reason"]) == ("B", reason)


def test_a_member_that_keeps_losing_track_is_left_out(pair, agents):
    coordinator = pair.coordinator()
    first, second = agents
    while isinstance(message := second.expect(Ask | Verdict), Ask):
        second.send(Lost(turn=message.turn))
    assert coordinator.wait_for("left_out")["reason"] == "forgetful"
    assert decline_until_verdict([first], message.turn.attempt)[0].status == "degraded"


def test_no_verdict_follows_a_closing_that_one_end_declined(pair, agents):
    pair.coordinator()
    first, second = agents
    while isinstance(message := second.expect(Ask | Wait | Verdict), Ask | Wait):
        if isinstance(message, Ask):
            second.answer(message, UNABLE)
        if isinstance(own := first.expect(Ask | Wait), Ask) and own.turn.attempt == 1:
            first.answer(own, OK if isinstance(own.request, Begin | Close) else UNABLE)
    assert message.status == "left_out"
    (verdict,) = decline_until_verdict([first], attempt=2)
    assert (verdict.status, verdict.turn.attempt) == ("degraded", 2)


@pytest.mark.slow
def test_a_verdict_stands_without_acknowledgement_and_is_given_again(pair, agents):
    coordinator = pair.coordinator("--patience=3")
    verdicts = decline_until_verdict(agents)
    assert coordinator.finish() == ExitCode.OK
    assert coordinator.wait_for("unacknowledged")["members"] == ["A", "B"]
    pair.coordinator()
    with ScriptedAgent(pair, "B") as returned:
        assert returned.expect(Verdict) == verdicts[1]


def test_a_journal_is_not_resumed_against_other_inputs(pair, agents):
    coordinator = pair.coordinator()
    begin(agents)
    coordinator.wait_for("round")
    coordinator.kill()
    changed = pair.coordinator("--method=subgradient")
    assert changed.finish() == ExitCode.BAD_INPUT
    edit(pair.cluster_file, lambda cluster: cluster["tie_lines"][0].update(capacity="2 MW"))
    coordinator.start()
    assert coordinator.finish() == ExitCode.BAD_INPUT
    assert "other inputs" in coordinator.error
