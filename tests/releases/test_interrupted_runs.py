"""Today's parties resume the runs that the first release left unfinished.

Bargaining may start again, so only an agreement that binds someone is compared with the release's.
"""

import shutil

import pytest

from tests.releases.frozen import (
    FORMAT1,
    MEMBERS,
    STUDY,
    assert_holds,
    copy_of,
    deployment_in,
    interrupt,
    rows_of,
    stored,
    typed,
)
from tests.support.commands import summary_of, tieline
from tieline import Study

UNCONFIRMED = 6


def resume(cut, folder):
    with deployment_in(folder) as deployment:
        interrupt(cut, deployment.out)
        coordinator = deployment.coordinator()
        for party in [coordinator, *map(deployment.agent, MEMBERS)]:
            assert party.finish() == 0, party.log.read_text()
    assert coordinator.events("resumed")
    for party in ("coordinator", *MEMBERS):
        assert summary_of(deployment.out / party)["status"] == "agreed"
    assert Study(STUDY).verify(deployment.out) == []
    return deployment.out


def assert_same_deal(out, released, parties=("coordinator", *MEMBERS)):
    def deal(folder):
        exchanges = list(map(typed, rows_of(folder / "exchanges.csv")))
        if folder.name == "coordinator":
            return exchanges
        figures = {key: summary_of(folder)[key] for key in ("payment", "expected_cost")}
        return figures | {"exchanges": exchanges}

    for party in parties:
        assert_holds(deal(out / party), deal(FORMAT1 / released / party), party)


@pytest.mark.parametrize("cut", ["bargaining", "closing"])
def test_a_run_that_the_coordinator_had_not_decided_ends_in_an_agreement(cut, tmp_path):
    out = resume(cut, tmp_path)
    cost = sum(summary_of(out / member)["expected_cost"] for member in MEMBERS)
    assert cost == pytest.approx(stored("day/summary.json")["expected_cost"], rel=0.03)


@pytest.mark.parametrize("cut", ["promise", "verdict"])
def test_a_decided_run_ends_with_the_flows_and_payments_that_were_promised(cut, tmp_path):
    assert_same_deal(resume(cut, tmp_path), "day")


def test_an_agent_keeps_its_promise_when_the_coordinator_stays_away(tmp_path):
    with deployment_in(tmp_path) as deployment:
        interrupt("promise", deployment.out)
        agent = deployment.agent("school", "--patience=3")
        assert agent.finish() == UNCONFIRMED, agent.log.read_text()
    assert summary_of(deployment.out / "school")["status"] == "unconfirmed"
    assert_same_deal(deployment.out, "day", ["school"])


def test_a_run_of_several_days_keeps_its_first_day_and_the_promises_of_its_second(tmp_path):
    out = copy_of("days", tmp_path)
    (out / "summary.json").unlink()
    shutil.rmtree(out / "2026-06-02")
    interrupt("second-day", out / "2026-06-02")
    tieline("run", STUDY, "--out", out, "--passes=0", "--days=2")
    assert summary_of(out / "2026-06-01") == stored("days/2026-06-01/summary.json")
    assert_same_deal(out / "2026-06-02", "days/2026-06-02")
    assert Study(STUDY).verify(out) == []
