"""The pages, the playbook and the closing table of a street."""

import csv
import json

import pytest

from benchmarks.clusters import write_study
from tests.support import street as paper
from tests.support.browser import checked_text
from tests.support.commands import summary_of
from tests.support.studies import cluster, generator, line, outages, site
from tieline import Study
from tieline.launch.table import closing_table
from tieline.report import write_report
from tieline.report.outage import as_facts, as_text, find_playbook

BUS = "=<b>Süd</b>"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """A feeds B and C in an outage. D hangs on C by a line, and is on no bus."""
    folder = tmp_path_factory.mktemp("street")
    bus = paper.BUS | {"name": BUS, "import_limit": "2 MW", "export_limit": None}
    bus = {key: value for key, value in bus.items() if value is not None}
    shared = cluster(2, buses=[bus], tie_lines=[line("C", "D")], exchange="always")
    shared["islanding"] = outages(starts=["00:00"], recovery="1 h")
    sites = {"A": site(generators=[generator(80, 4)]), "B": site(), "C": site()}
    study = Study(write_study(folder / "study", shared, sites | {"D": site("0 MW", "99 USD/MWh")}))
    return study.run(folder / "out", method="central").folder


def words(browser, folder):
    return " ".join(checked_text(browser, folder / "report.html").split())


def test_the_run_page_shows_the_transformer_beside_the_lines(browser, out):
    said = words(browser, out)
    assert f"Bus {BUS} Members 3 Peak import 2.00 MW at the limit for 2 h" in said
    assert "Shared 2.00 MWh in all outages" in said
    assert "C → D" in said and f"→ {BUS}" not in said


def test_an_owner_sees_its_share_and_allowance(browser, out):
    said = words(browser, out / "B")
    assert "share of the limits 33.3%" in said and "Utility import and allowance" in said
    assert f"{BUS} sends 1.00 MWh" in said
    assert "Bus" not in (out / "D/report.html").read_text()


def test_a_playbook_gives_the_allowance_for_when_the_utility_is_back(out):
    book = find_playbook(out, "00:00", "B", None)
    assert "Shared limit: Import at most 1.00 MW from 01:00, until 02:00." in as_text(book)
    after = as_facts(book)["steps"][-1]
    assert (after["most_import_mw"], after["most_export_mw"]) == (pytest.approx(1), None)


def test_the_coordinators_page_is_made_of_sums(browser, out, tmp_path):
    own = summary_of(out)
    summary = {key: own[key] for key in own.keys() - {"microgrids", "method"}}
    summary |= {"members": list("ABC"), "tie_lines": [], "buses": {BUS: list("ABC")}, "bytes": 0}
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    (tmp_path / "scenarios.csv").write_bytes((out / "A/scenarios.csv").read_bytes())
    (tmp_path / "exchanges.csv").write_text("scenario,time,from,to,flow_mw,price_per_mwh\n")
    (tmp_path / "rounds.csv").write_text("phase,imbalance_mw\nrelax,0.5\n")
    with (tmp_path / "buses.csv").open("w", newline="", encoding="utf-8") as file:
        file.write("scenario,time,bus,price_per_mwh,limit_price_per_mwh,utility_import_mw,")
        file.write("import_limit_mw,export_limit_mw\n")
        for hour, cells in enumerate([(50, 0, 1.5), (80, 30, 1.996)]):
            csv.writer(file).writerow(
                [0, f"2026-06-01T0{hour}:00:00+00:00", f"'{BUS}", *cells, 2, ""]
            )
    write_report(tmp_path)
    said = words(browser, tmp_path)
    assert "Peak import 2.00 MW at the limit for 1 h" in said
    assert "Power from the bus" in said and "Room under the limit" in said
    assert not any(each in said for each in ("Taken", "Tie lines", "arrow", "Export limit"))


def test_the_closing_table_of_a_long_street_fits_a_terminal(out):
    summary = summary_of(out)
    one = summary["microgrids"]["B"] | {"curtailed_mwh": 0, "unserved_outside_outage_mwh": 0.001}
    members = {f"no-{at}": one | {"expected_cost": at} for at in range(100)}
    members["no-0"] |= {"curtailed_mwh": 2}
    lines = closing_table(summary | {"microgrids": members}, out).splitlines()
    rows = [each.split() for each in lines]
    assert len(lines) <= 24
    assert [row[0] for row in rows[5:8]] == ["no-0", "no-99", "no-98"]
    assert rows[15][:4] == ["...", "90", "others", f"{sum(range(91)):,.2f}"]
    assert rows[17][:2] == ["Total", "4,950.00"]
    assert "95 more leave 100.00 kWh of load unserved" in lines[-2]
