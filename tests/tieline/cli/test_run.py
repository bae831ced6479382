"""`tieline run` with each method and flag, in real processes."""

import pytest

from tests.support.commands import run_and_verify, summary_of, tieline
from tests.support.studies import line, pair, trio
from tieline_protocol.storage.files import read_json

TABLES = ("schedule.csv", "dispatch.csv", "commitments.csv", "exchanges.csv")


@pytest.mark.slow
def test_negotiating_is_as_good_as_pooling_and_better_than_going_alone(tmp_path):
    study = trio(tmp_path / "study")
    negotiated = run_and_verify(study, tmp_path / "negotiate", "--certify")
    central, alone = (
        run_and_verify(study, tmp_path / method, "--method", method)
        for method in ("central", "alone")
    )
    assert negotiated["status"] == central["status"] == alone["status"] == "agreed"
    assert negotiated["max_imbalance_mw"] <= 1e-6
    assert negotiated["expected_cost"] == pytest.approx(central["expected_cost"], rel=2e-4)
    assert negotiated["expected_cost"] < alone["expected_cost"]
    assert 0.9 * central["expected_cost"] < negotiated["lower_bound"] <= central["expected_cost"]
    for name, member in negotiated["microgrids"].items():
        assert member["cost_alone"] == pytest.approx(alone["microgrids"][name]["expected_cost"])
        assert member["expected_cost"] + member["payment"] <= member["cost_alone"] + 1e-6


@pytest.mark.slow
def test_a_repeat_gives_the_same_schedule_and_certifying_adds_nothing_to_the_wire(tmp_path):
    study = pair(tmp_path / "study")
    first = tieline("run", study, "--out", tmp_path / "first")
    tieline("run", study, "--out", tmp_path / "second", "--certify")
    for name in ("coordinator/exchanges.csv", *(f"{m}/{t}" for m in "AB" for t in TABLES)):
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()
    assert summary_of(tmp_path / "first")["rounds"] == summary_of(tmp_path / "second")["rounds"]
    assert "imbalance" in first.stderr
    assert "agreed" in first.stdout.lower()


def test_central_says_that_it_is_not_private(tmp_path):
    said = tieline("run", pair(tmp_path / "study"), "--out", tmp_path / "out", "--method=central")
    assert "not private" in said.stderr


def test_the_papers_rule_says_when_it_has_not_balanced(tmp_path):
    study, out = pair(tmp_path / "study"), tmp_path / "out"
    tieline("run", study, "--out", out, "--method=subgradient", "--max-rounds=5", expect=3)
    assert summary_of(out)["status"] == "not_converged"
    assert summary_of(out)["max_imbalance_mw"] > 0.1
    assert "[tie_line]" in tieline("verify", study, out, expect=1).stdout


def test_a_time_limit_that_is_already_up_still_ends_with_a_sound_schedule(tmp_path):
    summary = run_and_verify(pair(tmp_path / "study"), tmp_path / "out", "--time-limit=0.1")
    assert (summary["status"], summary["time_limit_reached"]) == ("agreed", True)
    assert summary["rounds"] <= 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("price", "accepts", "status"),
    [(300, False, "agreed"), (1, False, "degraded"), (1, True, "agreed")],
)
def test_a_contract_price_is_paid_or_refused(price, accepts, status, tmp_path):
    lines = [line(contract_price=f"{price} USD/MWh")]
    study = pair(tmp_path / "study", {"A": {"accept_loss": accepts}}, tie_lines=lines)
    summary = run_and_verify(study, tmp_path / "out")
    assert summary["status"] == status
    assert list(summary["left_out"]) == ["A"] * (status == "degraded")
    # B takes 0.5, 1, 1 and 0.5 MWh in four outages of probability 0.05 each.
    paid = price * 0.15 * (status == "agreed")
    assert summary["microgrids"]["B"]["payment"] == pytest.approx(paid, rel=1e-4)
    assert read_json(tmp_path / "out/B/summary.json")["statement"]["make_whole"] == pytest.approx(0)
