"""`tieline paper`, on small stand-ins for the five cases, whose results follow on paper."""

import csv
import shutil

import pytest

from benchmarks.clusters import write_study
from tests.support import studies
from tests.support.browser import checked_text, chromium
from tests.support.commands import tieline
from tieline.launch.options import RunOptions
from tieline.paper import printed, reproduce
from tieline_protocol.errors import InputError

POOLED = RunOptions(method="central")


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    """A has 10 MW of generation and B has none. In an outage the line gives B up to 4 MW."""
    folder = tmp_path_factory.mktemp("paper")
    for case, (load_a, load_b) in enumerate([(1, 5), (1, 5), (8, 5), (1, 3), (1, 5)], start=1):
        step = "30 min" if case == 5 else "1 h"
        cluster = {
            "currency": "USD",
            "horizon": {"start": "2026-06-01", "length": "24 h", "step": step},
            "islanding": studies.outages(duration=step, recovery="0 h"),
            "tie_lines": [studies.line(capacity="4 MW")] * (case > 1),
        }
        sites = {
            "A": studies.site(f"{load_a} MW", generators=[studies.generator(60, 10)]),
            "B": studies.site(f"{load_b} MW"),
        }
        write_study(folder / "studies" / f"paper-case-{case}", cluster, sites)
    reproduce(folder / "out", POOLED, folder / "studies")
    return folder


@pytest.mark.slow
def test_our_column_comes_from_the_runs_and_fitted_inputs_are_marked(reproduced):
    with (reproduced / "out/comparison.csv").open(newline="") as file:
        rows = {row["figure"]: row for row in csv.DictReader(file)}
    shed = [float(rows[f"Case {case}, curtailed (MWh)"]["tieline"]) for case in range(1, 6)]
    assert shed == [120, 24, 72, 0, 24]
    assert list(rows["Case 2, total cost ($)"].values())[1:4] == ["30287.73", "7200", "-23087.73"]
    assert rows["Case 1, B's cost ($)"]["inputs"] == "fitted"
    assert rows["Case 1, A's cost ($)"]["inputs"] == "not fitted"


@pytest.mark.slow
def test_the_page_has_every_table_and_figure(reproduced):
    with chromium() as browser:
        text = checked_text(browser, reproduced / "out/report.html")
    for number in range(4, 10):
        assert f"Table {number}:" in text
    for number in range(3, 10):
        assert f"Figure {number}:" in text
    for megawatts in range(6):
        assert f"{megawatts} MW\t{24 * (5 - megawatts):.2f}" in text
    assert "16\t3.100\t4.000\tfitted" in text


@pytest.mark.slow
def test_it_resumes_with_only_the_missing_run(reproduced, tmp_path):
    out = shutil.copytree(reproduced / "out", tmp_path / "out")
    shutil.rmtree(out / "case-3")
    kept = {path: path.stat().st_mtime_ns for path in out.rglob("summary.json")}
    reproduce(out, POOLED, reproduced / "studies")
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    assert (out / "comparison.csv").read_text() == (reproduced / "out/comparison.csv").read_text()


@pytest.mark.slow
def test_results_of_other_inputs_are_not_passed_off_as_the_papers(reproduced):
    assert "case-1" in tieline("paper", "--out", reproduced / "out", expect=2).stderr


def test_a_folder_of_other_files_is_refused(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="already holds report"):
        reproduce(tmp_path, POOLED)


def test_the_printed_figures_add_up_as_the_paper_says():
    totals = [round(row.cost_a + row.cost_b, 2) for row in printed.TABLE_9.values()]
    assert totals == [30473.66, 30287.73, 37126.70, 19557.70, 30274.07]
    relief = sum(mw for hour, mw in printed.EXCHANGES[2].items() if 13 <= hour <= 20)
    assert relief == pytest.approx(printed.TABLE_9[1].shed_b - printed.TABLE_9[2].shed_b)
