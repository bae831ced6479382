"""What the audit shows an owner, and what `disclosure` hides."""

import json

import pytest

from tests.support.commands import run_and_verify, tieline
from tests.support.studies import generator, pair
from tieline_protocol.storage.files import read_csv


def audited(folder, cost=47, **disclosure):
    own = {"generators": [generator(cost, 3, min="0.5 MW")], "disclosure": disclosure}
    study, out = pair(folder / "study", {"A": own}), folder / "out"
    run_and_verify(study, out)
    return study, out, json.loads(tieline("audit", study, out, "--json").stdout)["microgrids"]


@pytest.fixture(scope="module")
def unveiled(tmp_path_factory):
    return audited(tmp_path_factory.mktemp("audit"))


def test_an_open_site_gives_away_its_cost_spare_power_and_value_of_lost_load(unveiled):
    a, b = unveiled[2].values()
    assert a["schema_faults"] == b["schema_faults"] == []
    assert len(a["quotations"]) == 1
    assert a["marginal_costs"][0]["true"] == 47
    assert a["marginal_costs"][0]["coordinator"] == pytest.approx(47, rel=0.05)
    assert a["spare_capacity_mw"]["coordinator"] == pytest.approx(1, abs=1e-3)
    # Far above fuel costs, each rung of a ladder is twice the last, and the estimate lies midway.
    assert 2**-0.5 <= b["value_of_lost_load"]["coordinator"] / 1000 <= 2**0.5


def test_an_owner_needs_only_its_own_folders(unveiled):
    study, out, _ = unveiled
    said = tieline("audit", study / "A", out / "A", "--cluster", study / "cluster.yaml").stdout
    assert "What left A" in said
    assert "What left B" not in said
    assert "Quoted for the whole agreement" in said


def test_a_run_that_kept_no_transcript_is_named(unveiled, tmp_path):
    assert "no transcript" in tieline("audit", unveiled[0], tmp_path, expect=2).stderr


def test_costs_within_one_price_step_give_the_very_same_answers(tmp_path):
    def answers(cost):
        study, out, _ = audited(tmp_path / str(cost), cost, price_step="20 USD/MWh")
        frames = map(json.loads, tieline("audit", study, out, "--frames").stdout.splitlines())
        sent = (each["message"] for each in frames if each["member"] == "A")
        replies = {each["turn"]["round"]: each["reply"] for each in sent if "reply" in each}
        return [reply for reply in replies.values() if reply["kind"] != "quotation"]

    assert answers(33) == answers(47) != []


def test_no_more_capacity_shows_than_is_offered(tmp_path):
    _, out, audits = audited(tmp_path, max_export="0.4 MW")
    assert audits["A"]["spare_capacity_mw"]["coordinator"] == pytest.approx(0.4, abs=1e-6)
    sent = [-float(mw) for (mw,) in read_csv(out / "A/exchanges.csv", ("import_mw",))]
    assert sent == pytest.approx([0.4] * 4, abs=1e-6)
