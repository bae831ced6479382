"""The coordinator checks each promise, and hands on only what a member has signed itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.chain import HOURS, edit, write_chain
from tests.support.peers import ScriptedAgent, ask, turn
from tieline_agent.session.witness import DisputeError, Witness
from tieline_coordinator.method.negotiation import Negotiation
from tieline_coordinator.method.settings import Settings
from tieline_coordinator.session.notary import Notary
from tieline_protocol.cluster.cluster_file import Day, load_cluster
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.bargaining import Close, Quantities, Status
from tieline_protocol.messages.session import (
    Answer,
    Ask,
    AskToSign,
    SignedAnswer,
    SignedVerdict,
    SigningHello,
    Verdict,
)
from tieline_protocol.transport.keys import make_pair
from tieline_protocol.transport.own_terms import own_terms
from tieline_protocol.transport.signing import Roster, Signer
from tieline_protocol.transport.statements import Statements

MEMBERS = ("A", "B", "C")
OK = Status(code="ok")


class Row:
    """A, B and C with lossy lines, and both sides of the signing with no sockets between."""

    def __init__(self, folder):
        path = write_chain(folder / "study", MEMBERS) / "cluster.yaml"
        edit(path, lambda keys: [line.update(loss="7 %") for line in keys["tie_lines"]])
        cluster = load_cluster(path)
        for name in MEMBERS:
            make_pair(folder, name)
        self.network = Network.of(cluster, Timeline.of(cluster))
        statements = Statements(cluster, bytes(32))
        self.notary = Notary(statements, Roster.read(folder, MEMBERS))
        self.witnesses = {
            name: Witness(name, statements, Signer.load(folder, name, MEMBERS), is_strict=True)
            for name in MEMBERS
        }

    def promise(self, name, flows, prices, number=2):
        imports, own = self.network.imports_of(name, flows), self.network.lines_of(name)
        close = Close(imports=imports, prices=prices[own], payment=1.0)
        asked = self.notary.to_sign(name, ask(number, close), MEMBERS)
        return asked, self.witnesses[name].signed(asked, Answer(turn=asked.turn, reply=OK))

    def disputing(self, promises):
        self.notary.begin_round()
        for name, (asked, answer) in promises.items():
            assert self.notary.take(name, asked.request, answer, must_sign=True)
        found = set()
        for name, (asked, _) in promises.items():
            owed = self.notary.gathered.owed_to(name)
            assert len(owed) == asked.request.imports.any(axis=1).sum()
            verdict = SignedVerdict(turn=asked.turn, status="agreed", signatures=owed)
            try:
                assert self.witnesses[name].check(asked, verdict)["unsigned"] == []
            except DisputeError:
                found.add(name)
        return found


@pytest.fixture(scope="module")
def row(tmp_path_factory):
    return Row(tmp_path_factory.mktemp("row"))


def tables(values):
    cells = st.lists(values, min_size=2 * HOURS, max_size=2 * HOURS)
    return cells.map(lambda each: np.reshape(each, (2, HOURS)))


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(tables(st.floats(-1, 1, allow_subnormal=False)), tables(st.floats(-1e3, 1e3)))
def test_both_ends_of_a_lossy_line_sign_the_same_bits(row, flows, prices):
    assert row.disputing({name: row.promise(name, flows, prices) for name in MEMBERS}) == set()


@pytest.mark.parametrize(
    ("flow", "price", "number", "disputing"),
    [
        (0.5 + 1e-12, 50, 2, {"B", "C"}),
        (-0.5, 50, 2, {"B", "C"}),
        (0.5, 50 + 1e-12, 2, {"B", "C"}),
        (0.5, 50, 3, {"B", "C"}),
        (0.0, 50, 2, {"B"}),
    ],
)
def test_whoever_relies_on_a_line_notices_any_difference(row, flow, price, number, disputing):
    ones = np.ones((2, HOURS))
    promises = {name: row.promise(name, 0.5 * ones, 50 * ones) for name in "AB"}
    promises["C"] = row.promise("C", flow * ones, price * ones, number)
    assert row.disputing(promises) == disputing


def test_a_promise_needs_each_of_its_signatures(row):
    asked, answer = row.promise("B", np.ones((2, HOURS)), np.ones((2, HOURS)))
    spoilt = [{"signatures": each} for each in (answer.signatures[::-1], answer.signatures[:1])]
    wrong = [answer.model_copy(update=each) for each in (*spoilt, {"closing": bytes(64)})]
    plain = Answer(turn=answer.turn, reply=OK)
    for each in (*wrong, plain):
        assert not row.notary.take("B", asked.request, each, must_sign=True)
    dearer = asked.request.model_copy(update={"payment": 2.0})
    assert not row.notary.take("B", dearer, answer, must_sign=True)
    assert row.notary.take("B", asked.request, plain, must_sign=False)


def test_the_subgradient_closes_on_one_flow_where_the_ends_nearly_meet(tmp_path):
    cluster = load_cluster(write_chain(tmp_path) / "cluster.yaml")
    negotiation, ones = Negotiation(cluster, Settings(method="subgradient")), np.ones((1, HOURS))
    wanted = {"A": Quantities(imports=-0.5 * ones), "B": Quantities(imports=0.5000003 * ones)}
    while (kind := negotiation.requests["A"].kind) != "close":
        negotiation.advance(wanted if kind == "offer" else dict.fromkeys("AB", OK))
    statements = Statements(cluster, bytes(32))
    (near,), (far,) = (statements.of(name, turn(1), negotiation.requests[name]) for name in "AB")
    assert near.digest == far.digest


@pytest.mark.slow
def test_a_member_with_a_bad_signature_is_left_out(pair):
    coordinator, neighbour = pair.coordinator(), pair.agent("B", "--require-signatures")
    terms = own_terms(Timeline.of(load_cluster(pair.cluster_file)), Day())
    with ScriptedAgent(pair, "A") as forger:
        forger.hello = SigningHello(**dict(forger.hello), terms=terms, signs=True)
        while not isinstance(asked := forger.expect(Ask), AskToSign):
            forger.answer(asked, OK if asked.request.kind == "begin" else Status(code="unable"))
        forger.send(SignedAnswer(turn=asked.turn, reply=OK, signatures=[], closing=bytes(64)))
        assert forger.expect(Verdict).status == "left_out"
    assert [coordinator.finish(), neighbour.finish()] == [0, 0]
    left_out = coordinator.wait_for("left_out")
    assert (left_out["member"], left_out["reason"]) == ("A", "bad_signature")
    assert neighbour.wait_for("finished")["status"] == "degraded"
