"""Results on a bus that keep every rule, and edits that each break one."""

import random
import shutil

import pytest

from benchmarks.buses import on_a_bus
from benchmarks.clusters import random_street, write_study
from tests.support import street as paper
from tests.support.commands import summary_of
from tests.support.street import edit_column, edit_summary, settle_on_paper, street
from tests.support.studies import cluster, generator, line, mw, outages, prices, site, store
from tieline import Study
from tieline.launch.pooled import solve_pooled
from tieline.verify import verify
from tieline_protocol.cluster.cluster_file import Day
from tieline_protocol.time_limit import TimeLimit


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    study = Study(street(folder / "study"))
    apart = {"buses.street.capacity": "0 MW"}
    apart |= {"*:grid.import_limit": "0.8 MW", "*:grid.export_limit": "0.3 MW"}
    for kind, each in {"central": study, "alone": study.vary(folder / "apart", apart)}.items():
        solve_pooled(each.folder, folder / kind, TimeLimit(), Day(), None)
    for name in paper.SITES:
        edit_summary(folder / "alone" / name, status="alone")
        for column, share in (("least_import_mw", -0.3), ("most_import_mw", 0.8)):
            edit_column(folder / "alone" / name / "allowance.csv", column, [share] * 2)
    settle_on_paper(shutil.copytree(folder / "central", folder / "settled"))
    return folder


@pytest.fixture
def out(solved, tmp_path):
    return shutil.copytree(solved / "settled", tmp_path / "out")


@pytest.mark.parametrize(
    ("kind", "costs"),
    [("central", paper.COSTS), ("settled", paper.COSTS), ("alone", paper.COSTS_ALONE)],
)
def test_the_worked_case_holds(solved, kind, costs):
    verdict = verify(solved / "study", solved / kind)
    assert verdict.violations == []
    assert verdict.expected_cost == pytest.approx(sum(costs.values()), abs=1e-2)


def test_an_owner_is_told_what_needs_the_others(solved):
    verdict = verify(solved / "study/B", solved / "settled")
    assert verdict.violations == []
    assert "Not checked: that the bus balances" in str(verdict)


@pytest.mark.parametrize(
    ("terms", "kind", "words"),
    [
        ({"capacity": "0.9 MW"}, "settled", "[bus] what B takes from street is over its limit"),
        ({"capacity": mw(0.9, 2)}, "settled", "[bus] what A takes from street is under its limit"),
        ({"fee": "6 USD/MWh"}, "settled", "[cost] the summary gives the fees on street"),
        ({"fee": None}, "settled", "[cost] the summary gives expected_cost"),
        ({"import_limit": mw(3, 2.3)}, "central", "imports on street sum to more than its import"),
        ({"import_limit": mw(2, 3)}, "central", "allowances on street sum to more than its import"),
        ({"export_limit": "0.6 MW"}, "central", "allowances on street sum to more than its export"),
        ({"export_limit": "0.6 MW"}, "alone", "import of A against its share is under"),
        ({"shares": {"A": 2, "B": 1, "C": 2}}, "alone", "import of B against its share is over"),
        ({"shares": {"A": 2, "B": 1, "C": 2}}, "settled", "what B pays for its allowance"),
        ({"shares": {"A": 2, "B": 1, "C": 2}}, "central", "gives the share of C as"),
        ({"import_limit": "3 MW"}, "alone", "[unserved]"),
        ({"import_limit": None}, "settled", "a limit that street does not have is priced"),
        ({"import_limit": None, "export_limit": None}, "central", "is not in the study"),
    ],
)
def test_results_made_for_other_terms_are_caught(solved, tmp_path, terms, kind, words):
    assert words in str(verify(street(tmp_path, **terms), solved / kind))


@pytest.mark.parametrize(
    ("file", "column", "values", "words"),
    [
        ("B/exchanges", "import_mw", (0.9, None), "given to street and what is taken differ"),
        ("B/exchanges", "price_per_mwh", (31, None), "A and B hold different prices on street"),
        ("B/exchanges", "price_per_mwh", (31, None), "what B pays at the prices"),
        ("C/allowance", "price_per_mwh", (None, 29), "hold different prices of the limit"),
        ("C/allowance", "price_per_mwh", (None, -1), "as -12, but it comes to 0.400000"),
        ("B/allowance", "most_import_mw", (None, 0.9), "B against its allowance is over"),
        ("B/allowance", "least_import_mw", (0.1, None), "B against its allowance is under"),
        ("B/allowance", "most_import_mw", (None, 1.1), "allowances on street sum to more"),
        ("B/allowance", "most_import_mw", ("", None), "has a row too few"),
        ("B/allowance", "most_import_mw", ("inf", None), "not a number"),
    ],
)
def test_an_edited_cell_is_caught(solved, out, file, column, values, words):
    edit_column(out / f"{file}.csv", column, values)
    assert words in str(verify(solved / "study", out))


@pytest.mark.parametrize(
    ("member", "keys", "words"),
    [
        ("A", {"payment": -25}, "the payments sum to -1"),
        ("C", {"payment": -11}, "C is 1 worse off than alone"),
        ("B", {"statement": {"allowance_payment": 0}}, "what B pays for its allowance"),
        ("B", {"status": "alone"}, "street is in use with no agreement"),
        ("B", {"status": "alone"}, "import of B against its share is over"),
    ],
)
def test_an_edited_summary_is_caught(solved, out, member, keys, words):
    edit_summary(out / member, **keys)
    assert words in str(verify(solved / "study", out))


def test_a_missing_allowance_is_caught(solved, out):
    (out / "B/allowance.csv").unlink()
    assert "allowance most_import_mw has a row too few" in str(verify(solved / "study", out))


def test_the_others_leave_an_absent_member_its_share(solved, out, tmp_path):
    shutil.rmtree(out / "C")
    assert "imports on street sum to more than its import limit, by 0.4" in str(
        verify(solved / "study", out)
    )
    alone = shutil.copytree(solved / "alone", tmp_path / "alone")
    shutil.rmtree(alone / "B")
    assert verify(solved / "study", alone).violations == []
    said = str(verify(street(tmp_path / "study", export_limit="0.3 MW"), alone))
    assert "imports on street sum to more than its export limit, by 0.1" in said


@pytest.mark.parametrize("seed", range(3))
def test_random_streets_with_outages_and_a_line_verify(seed, tmp_path):
    draw = random.Random(seed)

    def series(most):
        return [round(draw.uniform(0, most), 2) for _ in range(4)]

    def member():
        battery = store(initial_energy="10 %", reserve="40 %", charge_efficiency=0.9)
        return site(
            mw(*series(2)),
            prices(*series(90)),
            grid={"export_price": "20 USD/MWh"},
            renewables=[{"name": "roof", "power": mw(*series(2))}],
            storage=[battery] * draw.randint(0, 1),
            generators=[generator(70, 1, min="0.3 MW")] * draw.randint(0, 1),
        )

    bus = paper.BUS | {"import_limit": mw(*series(4)), "capacity": mw(*series(1))}
    bus["shares"] = {"A": 1, "B": draw.randint(0, 3), "C": 2}
    shared = cluster(buses=[bus], tie_lines=[line("C", "D")], islanding=outages(recovery="1 h"))
    shared["exchange"] = draw.choice(["always", "islanded_only"])
    shared["horizon"]["look_ahead"] = f"{seed % 3} h"
    study = write_study(tmp_path / "study", shared, {name: member() for name in "ABCD"})
    solve_pooled(study, tmp_path / "out", TimeLimit(), Day(), None)
    verdict = verify(study, tmp_path / "out")
    assert verdict.violations == []
    costs = [summary_of(tmp_path / "out" / name)["expected_cost"] for name in "ABCD"]
    assert verdict.expected_cost == pytest.approx(sum(costs))


def test_the_files_rounding_is_no_violation_in_a_small_currency_but_a_hundredth_is(tmp_path):
    """S3 buys nearly all from its neighbours, so its own cost is about one rupiah."""
    study = on_a_bus(random_street(tmp_path / "study", 2046), 2046)
    Study(study).run(out=(out := tmp_path / "out"))
    assert verify(study, out).violations == []
    edit_summary(out / "S3", expected_cost=summary_of(out / "S3")["expected_cost"] + 0.01)
    assert [each.family for each in verify(study, out).violations] == ["cost"]
