"""Lines with a loss and a fee: cases worked on paper, and results that break the rule."""

import shutil

import pytest

from benchmarks.clusters import write_study
from tests.support.commands import summary_of
from tests.support.solving import solve_negotiated, solve_pooled
from tests.support.studies import cluster, generator, line, outages, site
from tieline import InputError, Study
from tieline.report.exchanges import pooled_lines
from tieline.results.clock import Clock
from tieline.verify import verify
from tieline_coordinator.method.settings import Settings
from tieline_protocol.storage.files import read_csv, write_json

TERMS = {"loss": "20 %", "fee": "5 USD/MWh"}
ALWAYS = cluster(1, exchange="always")
CHEAP, DEAR = site(price="10 USD/MWh"), site()
# A sends 1 MW at 10. B gets 0.8 MW for a fee of 4, and buys 0.2 MW at 50.
PLAIN = ALWAYS, CHEAP, DEAR, (20, 4 + 10), (-1, 0.8)
PAID = site(price="-100 USD/MWh", grid={"export_limit": "0 MW"})
CASES = {
    "the capacity limits what is sent": PLAIN,
    "also against the line's direction": (ALWAYS, DEAR, CHEAP, (14, 20), (0.8, -1)),
    # What arrives would cost 38 / 0.8 + 5 = 52.5.
    "a gain under the loss and fee is left": (
        ALWAYS,
        site(price="38 USD/MWh"),
        DEAR,
        (38, 50),
        (0, 0),
    ),
    "in an outage the fee counts by its probability": (
        cluster(1, islanding=outages(0.5)),
        site(generators=[generator(70)]),
        DEAR,
        (0.5 * 50 + 0.5 * 2 * 70, 0.5 * 50 + 0.5 * (4 + 0.2 * 1000)),
        (-1, 0.8),
    ),
    # Sending both ways would burn 0.4 MWh, and earn more.
    "at negative prices a line runs one way": (
        ALWAYS,
        PAID | {"grid": PAID["grid"] | {"price": "-110 USD/MWh"}},
        PAID,
        (-220, 4 - 20),
        (-1, 0.8),
    ),
}


def study_of(folder, case=PLAIN, **terms):
    shared, a, b, *_ = case
    return write_study(folder, shared | {"tie_lines": [line(**TERMS | terms)]}, {"A": a, "B": b})


def column(folder, name):
    return [float(cell) for (cell,) in read_csv(folder / "exchanges.csv", (name,))]


@pytest.mark.parametrize("solve", [solve_pooled, solve_negotiated])
@pytest.mark.parametrize("name", CASES)
def test_a_worked_case(name, solve, tmp_path):
    study, out = study_of(tmp_path / "study", CASES[name]), tmp_path / "out"
    solve(study, out)
    for member, cost, imports in zip("AB", *CASES[name][3:], strict=True):
        assert summary_of(out / member)["expected_cost"] == pytest.approx(cost, abs=1e-3)
        assert column(out / member, "import_mw") == pytest.approx([imports], abs=1e-5)
    assert verify(study, out).violations == []
    (shown,) = pooled_lines(out, "AB", Clock(summary_of(out / "A")["horizon"]))
    sent = -min(CASES[name][4])
    assert (shown.peak, shown.trades[0].lost) == pytest.approx((sent, 0.2 * sent), abs=1e-5)


def test_the_subgradient_prices_what_arrives(tmp_path):
    study, out = study_of(tmp_path / "study"), tmp_path / "out"
    # One step takes the price of what is sent to 20, at which both ends want the whole line.
    solve_negotiated(study, out, settings=Settings(method="subgradient", step=10.0))
    assert column(out / "B", "import_mw") == pytest.approx([0.8])
    assert column(out / "B", "price_per_mwh") == pytest.approx([20 / 0.8])
    assert verify(study, out).violations == []


def test_a_whole_run_with_its_bound_and_pages(tmp_path):
    study = Study(study_of(tmp_path / "study"))
    results = study.run(tmp_path / "out", certify=True)
    summary, out = results.summary, results.folder
    assert study.verify(results) == []
    assert summary["max_imbalance_mw"] < 1e-9
    for key in ("expected_cost", "grid_connected_cost", "lower_bound"):
        assert summary[key] == pytest.approx(34, rel=1e-3)
    (row,) = results.table("lines")
    assert (row["flow_mw"], row["lost_mw"], row["fee_per_mwh"]) == pytest.approx((1, 0.2, 5))
    # On a full line, any price between what A spends and what B saves will do.
    assert 10 / 0.8 <= row["price_per_mwh"] <= 50 - 5
    assert summary["microgrids"]["B"]["payment"] == pytest.approx(0.8 * row["price_per_mwh"])
    assert "No outage, lost" in results.report.read_text()
    assert "Expected loss on sales" in (out / "A/report.html").read_text()
    assert "Fees on the lines" in (out / "B/report.html").read_text()


@pytest.fixture(scope="module")
def contracted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contracted")
    solve_negotiated(study_of(folder / "study", contract_price="30 USD/MWh"), folder / "out")
    return folder / "study", folder / "out"


def test_a_contract_pays_for_what_arrives(contracted):
    a, b = (summary_of(contracted[1] / name)["statement"] for name in "AB")
    assert (a["payment_at_prices"], a["make_whole"], a["fees"]) == pytest.approx((-24, 0, 0))
    assert (b["payment_at_prices"], b["make_whole"], b["fees"]) == pytest.approx((24, 0, 4))
    assert (a["gain"], b["gain"]) == pytest.approx((10 - 20 + 24, 50 - 14 - 24))
    sales = a["lines"]["B"]
    assert (sales["sold_price_per_mwh"], sales["expected_lost_mwh"]) == pytest.approx((24, 0.2))
    assert verify(*contracted).violations == []


@pytest.mark.parametrize(
    ("terms", "member", "words"),
    [
        ({"loss": 0.1}, "", "the ends of the line from A to B differ"),
        ({"loss": 0.1}, "A", "what A pays at the prices"),
        ({"fee": "6 USD/MWh"}, "B", "expected_cost"),
        ({"fee": "6 USD/MWh"}, "B", "grid_connected_cost"),
        ({"fee": "6 USD/MWh"}, "B", "the fees on the line"),
        ({"capacity": "0.9 MW"}, "B", "over its limit"),
    ],
)
def test_results_made_for_other_terms_are_caught(contracted, tmp_path, terms, member, words):
    study = study_of(tmp_path, contract_price="30 USD/MWh", **terms)
    assert words in str(verify(study / member, contracted[1]))


def test_a_sender_paid_for_what_was_lost_is_caught(contracted, tmp_path):
    out = shutil.copytree(contracted[1], tmp_path / "out")
    write_json(out / "A/summary.json", summary_of(out / "A") | {"payment": -30.0})
    said = str(verify(contracted[0], out))
    assert "what A pays at the prices" in said
    assert "the payments sum to -6" in said


@pytest.mark.parametrize(
    "terms", [{"loss": 1}, {"loss": 3}, {"loss": "100 %"}, {"loss": -0.1}, {"fee": "-1 USD/MWh"}]
)
def test_impossible_terms_are_refused_by_name(tmp_path, terms):
    with pytest.raises(InputError, match=rf"cluster\.yaml:\d+: .*{next(iter(terms))}"):
        Study(study_of(tmp_path, **terms))


def test_a_forced_surplus_may_fill_a_line_as_it_is_sent(tmp_path):
    def forced(least):
        unit = generator(most=3, min=f"{least} MW", must_run=["00:00", "01:00"])
        case = cluster(1, islanding=outages()), site(generators=[unit]), DEAR
        return Study(study_of(tmp_path / str(least), case))

    assert forced(2).microgrids == ("A", "B")
    with pytest.raises(InputError, match="can take only 2 MW"):
        forced(2.1)
