"""A price step that costs the exchange is named to its owner, and to no one else."""

import json

from benchmarks.clusters import write_study
from tests.support.commands import summary_of, tieline
from tests.support.solving import solve_negotiated
from tests.support.studies import cluster, line, pair, site
from tieline.studies.load import load_study
from tieline_agent.bargaining.bidder import Bidder
from tieline_coordinator.method.settings import Settings
from tieline_protocol.messages.bargaining import Begin, Close, Quote

QUICK = Settings(passes=0)


def stepped(folder, step):
    return pair(folder, {"B": {"disclosure": {"price_step": f"{step} USD/MWh"}}})


def test_each_party_is_told_what_it_may_know(tmp_path):
    study, out = stepped(tmp_path / "study", 5234), tmp_path / "out"
    done = tieline("run", study, "--out", out, "--passes", 0, "--log-format", "json")
    events = map(json.loads, done.stderr.splitlines())
    told = {each["party"]: each for each in events if each["event"] == "cancelled"}
    assert told["B"]["level"] == told["coordinator"]["level"] == "warning"
    assert "`disclosure.price_step` of 5,234 USD/MWh" in told["B"]["message"]
    assert "down from 150 to 0 USD. Lower or remove that key" in told["B"]["message"]
    assert told["A"]["level"] != "warning"
    cause = "A, B was cancelled, because their quotations did not cover each other"
    assert cause in told["coordinator"]["message"]
    assert cause in done.stdout
    assert "234" not in told["coordinator"]["message"] + told["A"]["message"]
    for folder in (out, out / "coordinator"):
        assert summary_of(folder)["cancelled"] == {"A": "uncovered", "B": "uncovered"}
    pages = {name: (out / name / "report.html").read_text() for name in "AB"}
    assert all('class="warning">The exchange was cancelled' in page for page in pages.values())
    assert ["5,234 USD/MWh" in page for page in pages.values()] == [False, True]


def test_a_lower_step_brings_the_exchange_back_and_no_notice(tmp_path):
    trial = solve_negotiated(stepped(tmp_path, 10), settings=QUICK)
    assert trial.outcome.flows.any()
    assert trial.outcome.cancelled == {}
    assert [each.notice() for each in trial.bidders.values()] == [None, None]


def test_the_notice_outlasts_a_restart_and_is_not_given_for_a_lost_neighbour(tmp_path):
    study = load_study(stepped(tmp_path, 5234))
    trial = solve_negotiated(tmp_path, settings=QUICK)
    before, deal = trial.bidders["B"], trial.deals["B"]
    after = Bidder(study.sites["B"], study.cluster, before.snapshot())
    after.answer(Close(imports=deal.imports, prices=deal.prices, payment=0.0))
    assert after.notice() == before.notice()
    assert after.notice().event == "cancelled"
    for request in (Quote(), Begin(), Close(imports=deal.imports, prices=0 * deal.prices)):
        after.answer(request)
    assert after.notice() is None


def test_a_step_that_makes_two_prices_alike_is_named(tmp_path):
    limits = {"price_step": "50 USD/MWh"}
    sites = {"A": site(price="50 USD/MWh"), "B": site(price="70 USD/MWh", disclosure=limits)}
    study = write_study(tmp_path, cluster(tie_lines=[line()], exchange="always"), sites)
    bidders = solve_negotiated(study, settings=QUICK).bidders
    assert bidders["A"].notice() is None
    assert "No exchange was found. The `disclosure.price_step`" in bidders["B"].notice().message
