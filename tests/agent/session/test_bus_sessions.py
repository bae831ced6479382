"""Members of a bus as real processes: replays, false results, and deaths in every kind of round."""

import numpy as np
import pytest

from tests.support.crowd import Asker, uneven_street
from tests.support.faults import SHORT_PATIENCE, Trial
from tests.support.outcome import assert_no_mask_serves_twice, assert_sound, statuses
from tests.support.parties import Deployment
from tests.support.peers import ScriptedCoordinator, ask, turn
from tieline.studies.load import load_study
from tieline_agent.bargaining.closing import OK
from tieline_protocol.cluster.digest import cluster_digest
from tieline_protocol.messages.session import AskToSign, Lost, SignedVerdict
from tieline_protocol.messages.sharing import NO_TABLE, BusClose, BusQuote
from tieline_protocol.transport.signing import Signer
from tieline_protocol.transport.statements import STATEMENT, Statements


class WiredAsker(Asker):
    """A is a process behind a socket, and the others are in this one."""

    def __init__(self, run, wire):
        super().__init__(load_study(run.study), run.keys)
        self.wire, self.attempt, self.round = wire, 1, 0

    def answer(self, name, request):
        if name != "A":
            return super().answer(name, request)
        self.round += 1
        self.last = ask(self.round, request, attempt=self.attempt)
        return self.wire.exchange(self.last).reply


def test_replays_get_nothing_new_and_a_different_result_is_not_accepted(tmp_path):
    study = uneven_street(tmp_path / "study")
    with Deployment(study, tmp_path, "ABCD") as run, ScriptedCoordinator(run) as wire:
        agent, street = run.agent("A"), WiredAsker(run, wire)
        wire.meet()
        street.gather()
        first = street.poll(street.survey(20, 30))["A"]
        other = street.addressed("A", street.survey(20, 31))
        for has_restarted in (False, True):
            if has_restarted:
                agent.kill()
                agent.start()
                wire.meet()
            assert (wire.exchange(street.last).reply.rows == first.rows).all()
            assert isinstance(wire.exchange(ask(street.round, other)), Lost)
        assert isinstance(wire.exchange(ask(street.round + 1, other)), Lost)
        faults = [each["fault"] for each in agent.events("bad_message")]
        assert faults.count("it asks again in a round that this site has answered") == 2
        assert "masks went with a restart" in faults[-1]

        street.attempt, street.round = 2, 0
        street.gather()
        prices = street.survey(30).ladder
        terms = {"bus_prices": prices, "imports": NO_TABLE, "prices": NO_TABLE}
        street.poll(BusQuote(unit=100.0, **terms))
        history, when = street.bidders["B"]._group.history, turn(street.round + 1, 2)
        close = BusClose(members=street.names, history=history, levy=0.0, rest=0.0, **terms)
        own = ask(when.round, close.model_copy(update={"levy": 1.0}), attempt=2)
        assert wire.exchange(AskToSign(**dict(own), unsigned=[])).reply == OK
        statements = Statements(street.study.cluster, cluster_digest(run.cluster_file))
        (digest,) = statements.by_digest("B", when, close)
        theirs = [Signer.load(run.keys, name, ()).sign(STATEMENT, digest) for name in "BCD"]
        wire.send(SignedVerdict(turn=when, status="agreed", signatures=[theirs]))
        assert agent.finish() == 6
    assert "told the members different flows or prices" in agent.events("disputed")[0]["message"]
    assert statuses(run.out) == {"A": "unconfirmed"}


@pytest.mark.slow
def test_members_killed_in_every_kind_of_round_finish_with_new_masks(tmp_path):
    kinds = ["inquiry", "introduce", "roll", "bus_survey", "bus_trim", "bus_adopt", "bus_quote"]
    moments = [f"ask {kind}" for kind in kinds] + ["answer bus_offer", "ask bus_close"]
    due = list(zip(np.resize(list("ABCD"), len(moments)).tolist(), moments, strict=True))

    def kill(trial, member, moment):
        if due[:1] != [(member, moment)]:
            return 1
        trial.restart(due.pop(0)[0])
        return 0

    study = uneven_street(tmp_path / "study")
    with Deployment(study, tmp_path, "ABCD") as run:
        assert set(Trial(run, kill).run().values()) == {0}
    assert not due
    assert statuses(run.out) == dict.fromkeys("ABCD", "agreed")
    assert_sound(study, run.out)
    assert assert_no_mask_serves_twice(run.out) > 50


@pytest.mark.slow
def test_the_others_finish_without_a_member_that_never_returns(tmp_path):
    def kill(trial, member, moment):
        if is_due := (member, moment) == ("B", "answer bus_offer"):
            trial.parties["B"].kill()
        return int(not is_due)

    study = uneven_street(tmp_path / "study")
    with Deployment(study, tmp_path, "ABCD") as run:
        (trial := Trial(run, kill)).run([SHORT_PATIENCE])
    assert statuses(run.out) == dict.fromkeys("ACD", "degraded")
    assert [each["members"] for each in trial.parties["A"].events("smaller_group")] == [["B"]]
    assert_sound(study, run.out)
    assert assert_no_mask_serves_twice(run.out) > 50
