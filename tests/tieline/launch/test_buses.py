"""A street through the commands, with a process for each party."""

import pytest

from tests.support import street as paper
from tests.support.commands import run_and_verify, summary_of, tieline


def test_a_street_is_agreed_signed_certified_and_started_from(tmp_path):
    study, out = paper.street(tmp_path / "study"), tmp_path / "out"
    summary = run_and_verify(study, out, "--certify")
    assert summary["expected_cost"] == pytest.approx(173, abs=0.1)
    assert 172.5 < summary["lower_bound"] <= 173 + 1e-6
    assert all(summary_of(out / name)["signed"] for name in paper.SITES)
    again = run_and_verify(study, tmp_path / "again", "--start-from", out)
    assert again["expected_cost"] == pytest.approx(173, abs=0.2)
    assert again["rounds"] < summary["rounds"]


def test_alone_each_keeps_to_its_share(tmp_path):
    summary = run_and_verify(paper.street(tmp_path / "study"), tmp_path / "out", "--method=alone")
    costs = {name: each["expected_cost"] for name, each in summary["microgrids"].items()}
    assert costs == pytest.approx(paper.COSTS_ALONE)


def test_the_papers_rule_refuses_a_bus(tmp_path):
    study = paper.street(tmp_path / "study")
    done = tieline("run", study, "--out", tmp_path / "out", "--method=subgradient", expect=2)
    assert "is for tie lines" in done.stderr
