"""`disclosure.max_questions` holds whatever the coordinator does, and a run still ends."""

import json

import numpy as np
import pytest

from tests.support.commands import summary_of, tieline
from tests.support.parties import Deployment
from tests.support.peers import ScriptedCoordinator, ask
from tests.support.prober import Prober, seller
from tests.support.solving import solve_negotiated
from tests.support.studies import pair
from tieline.verify import verify
from tieline_agent.bargaining.quota import Quota
from tieline_protocol.messages.bargaining import (
    Begin,
    Close,
    Inquiry,
    Quote,
    Survey,
)


def test_an_allowance_keeps_some_for_later_and_carries_on_from_its_record():
    allowance = Quota(3)
    assert [allowance.take(keeping=2), allowance.take(keeping=2)] == [True, False]
    again = Quota(3, *allowance.pack())
    assert again.has_run_out
    assert [again.take() for _ in range(3)] == [True, True, False]


def test_questions_count_over_attempts_and_restarts_and_a_promise_outlasts_them(tmp_path):
    prober = Prober(tmp_path, seller(43, max_questions=6))
    survey = Survey(states="held", prices=np.ones((1, 2)), limits=np.outer([-1.0, 1], [1, 1]))
    for _ in range(3):
        prober.ask(Begin())
        assert prober.ask(survey).kind == "quantities"
        prober.restart()
    assert prober.stand_on(-1, 0) == "ok"
    assert prober.ask(survey).code == "unable"
    assert prober.ask(Quote()).amount == pytest.approx(-43)
    assert prober.close(-1, 0, payment=-50.0) == "ok"
    prober.restart()
    close = Close(imports=np.array([[-1.0, 0]]), prices=np.zeros((1, 2)), payment=-50.0)
    assert prober.bidder.promised(close).payment == -50
    assert prober.ask(close).code == "unable"


@pytest.mark.parametrize("most", [0, 3, 12, 30, 45])
def test_a_run_ends_soundly_wherever_the_cap_falls(tmp_path, most):
    study = pair(tmp_path / "study", {"A": {"disclosure": {"max_questions": most}}})
    asked = []

    def watch(phase, name, request, reply, seconds):
        if name == "A" and getattr(reply, "code", None) != "unable":
            asked.append(request.kind)

    trial = solve_negotiated(study, tmp_path / "out", watch=watch)
    assert trial.outcome.objections == {}
    assert len(asked) - asked.count("begin") - (not trial.outcome.flows.any()) <= most
    assert trial.bidders["A"].notice().event == "max_questions"
    assert verify(study, tmp_path / "out").violations == []


@pytest.mark.slow
def test_the_owner_alone_is_told_of_its_cap(tmp_path):
    study = pair(tmp_path / "study", {"A": {"disclosure": {"max_questions": 5}}})
    done = tieline("run", study, "--out", tmp_path / "out", "--log-format", "json")
    (told,) = (json.loads(each) for each in done.stderr.splitlines() if '"max_questions"' in each)
    assert (told["party"], told["level"]) == ("A", "warning")
    assert "`disclosure.max_questions` of 5" in told["message"]
    assert summary_of(tmp_path / "out")["cancelled"] == {"A": "unable", "B": "unable"}


@pytest.mark.slow
def test_neither_a_new_run_nor_a_killed_agent_renews_the_count(tmp_path):
    study = pair(tmp_path / "study", {"A": {"disclosure": {"max_questions": 4}}})
    heard = []
    with Deployment(study, tmp_path) as parties, ScriptedCoordinator(parties) as script:
        agent = parties.agent("A")
        script.meet()
        for run in (b"a" * 16, b"b" * 16, b"c" * 16):
            if len(heard) == 2:
                agent.kill()
                agent.start()
                script.meet()
            assert script.exchange(ask(1, Begin(), run=run)).reply.code == "ok"
            heard.append(script.exchange(ask(2, Inquiry(), run=run)).reply.code)
    assert heard == ["something", "something", "unable"]
