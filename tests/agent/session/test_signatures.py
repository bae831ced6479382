"""Real agents against test coordinators that lie, withhold, or cannot sign."""

import copy
import json

import numpy as np
import pytest

from tests.support.chain import HOURS
from tests.support.outcome import statuses
from tests.support.parties import free_port
from tests.support.peers import ScriptedCoordinator, ask, turn
from tieline_protocol.cluster.cluster_file import Day, load_cluster
from tieline_protocol.cluster.digest import cluster_digest
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.exits import ExitCode
from tieline_protocol.messages.bargaining import Begin, Close, Status
from tieline_protocol.messages.session import (
    Ack,
    AskToSign,
    Bye,
    HelloWithTerms,
    RefusalWithTerms,
    SignedVerdict,
    Verdict,
)
from tieline_protocol.storage.files import read_json
from tieline_protocol.transport.own_terms import own_terms
from tieline_protocol.transport.signing import Signer
from tieline_protocol.transport.statements import STATEMENT, Statements

ONES = np.ones((1, HOURS))
OK, REFUSED = Status(code="ok"), Status(code="refused")


def closing(import_mw, unsigned=(), number=2):
    """The payment is one that neither end can lose by."""
    close = Close(imports=import_mw * ONES, prices=50 * ONES, payment=-1e4)
    return AskToSign(**dict(ask(number, close)), unsigned=list(unsigned))


def promise(script, asked):
    assert script.meet().signs
    assert script.exchange(ask(1, Begin())).reply == OK
    answer = script.exchange(asked)
    assert answer.reply == OK
    return answer


def verdict(*signatures):
    return SignedVerdict(turn=turn(2), status="agreed", signatures=[list(signatures)])


def accept(script, agent, message):
    assert script.exchange(message) == Ack(turn=message.turn)
    script.send(Bye())
    return agent.finish()


def test_two_ends_that_are_told_different_flows_accept_no_verdict(pair):
    elsewhere = copy.copy(pair)
    elsewhere.address = f"tcp://127.0.0.1:{free_port()}"
    seller, buyer = pair.agent("A"), elsewhere.agent("B")
    with ScriptedCoordinator(pair) as near, ScriptedCoordinator(elsewhere) as far:
        (sold,) = promise(near, closing(-0.1)).signatures
        (bought,) = promise(far, closing(0.2)).signatures
        near.send(verdict(bought))
        far.send(verdict(sold))
        assert [seller.finish(), buyer.finish()] == [ExitCode.UNCONFIRMED] * 2
        for agent, other in ((seller, "B"), (buyer, "A")):
            assert f"signature of {other} does not match" in agent.wait_for("disputed")["message"]
    assert statuses(pair.out) == {"A": "unconfirmed", "B": "unconfirmed"}
    assert not list(pair.out.glob("*/signatures.json"))


@pytest.mark.slow
def test_a_withheld_signature_leaves_the_promise_open_until_it_comes(pair):
    agent, asked = pair.agent("A"), closing(-0.1)
    statements = Statements(load_cluster(pair.cluster_file), cluster_digest(pair.cluster_file))
    (shared,) = statements.of("B", asked.turn, closing(0.1).request)
    with ScriptedCoordinator(pair) as script:
        promise(script, asked)
        script.send(Verdict(turn=turn(2), status="agreed"))
        assert agent.finish() == ExitCode.UNCONFIRMED
        assert "lacks the signature of B" in agent.wait_for("disputed")["message"]
        agent.start()
        script.meet()
        signature = Signer.load(pair.keys, "B", []).sign(STATEMENT, shared.digest)
        assert accept(script, agent, verdict(signature)) == ExitCode.OK
    summary = read_json(pair.out / "A" / "summary.json")
    assert (summary["status"], summary["signed"]) == ("agreed", True)


@pytest.mark.slow
def test_an_old_key_folder_gives_an_agreement_on_record_as_unsigned(pair):
    path = pair.keys / "B.public"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"signing": None}))
    strict = pair.agent("A", "--require-signatures")
    assert strict.finish() == ExitCode.BAD_INPUT
    assert "tieline keys B --upgrade" in strict.error

    agent = pair.agent("A")
    with ScriptedCoordinator(pair) as script:
        first = promise(script, closing(-0.1))
        assert script.exchange(closing(-0.1)) == first
        assert accept(script, agent, verdict(bytes(64))) == ExitCode.OK
    assert agent.wait_for("unsigned")["members"] == ["B"]
    summary = read_json(pair.out / "A" / "summary.json")
    assert (summary["status"], summary["signed"]) == ("agreed", False)


def test_a_strict_agent_refuses_before_it_promises(pair):
    agent = pair.agent("A", "--require-signatures")
    terms = own_terms(Timeline.of(load_cluster(pair.cluster_file)), Day())
    with ScriptedCoordinator(pair) as script:
        script.meet()
        assert script.exchange(ask(1, Begin())).reply == OK
        assert script.exchange(closing(-0.1, unsigned=["B"])).reply == REFUSED
        assert script.exchange(ask(3, closing(-0.1).request)).reply == REFUSED
        script.send(RefusalWithTerms(code="other_version", terms=terms))
        assert agent.finish() == ExitCode.REFUSED
    assert [each["members"] for each in agent.events("unsigned_refused")] == [["B"], ["B"]]
    assert "version 2, which has no signatures" in agent.error


@pytest.mark.slow
def test_it_falls_back_to_version_2_and_says_that_nothing_is_signed(pair):
    agent = pair.agent("A")
    terms = own_terms(Timeline.of(load_cluster(pair.cluster_file)), Day())
    with ScriptedCoordinator(pair) as script:
        script.meet()
        script.send(RefusalWithTerms(code="other_version", terms=terms))
        while type(script.next()) is not HelloWithTerms:
            pass
        assert script.exchange(ask(1, Begin())).reply == OK
        assert script.exchange(ask(2, closing(-0.1).request)).reply == OK
        assert accept(script, agent, Verdict(turn=turn(2), status="agreed")) == ExitCode.OK
    assert agent.wait_for("older_version")["version"] == 2
    assert agent.wait_for("unsigned")["members"] == ["B"]
