"""Pages come from saved results alone, and never put those at risk."""

import csv
import shutil
import subprocess
import sys

import pytest

from tests.support import studies
from tests.support.commands import summary_of, tieline
from tests.support.parties import Process, with_startup_code
from tests.support.village import BATTERY, SCHOOL
from tieline.report import rebuild_reports, write_report
from tieline_protocol.errors import InputError
from tieline_protocol.exits import ExitCode


def test_an_owners_folder_is_enough_for_its_page(village, tmp_path):
    shutil.copytree(village / SCHOOL, tmp_path / "moved")
    (page := tmp_path / "moved/report.html").unlink()
    assert tieline("report", tmp_path / "moved").stdout == f"{page}\n"
    assert page.read_text() == (village / SCHOOL / "report.html").read_text()


def test_a_failing_report_loses_no_results(tmp_path):
    broken = with_startup_code(tmp_path / "broken", "import sys; sys.modules['jinja2'] = None")
    study, out = studies.pair(tmp_path / "study"), tmp_path / "out"
    run = Process(tmp_path / "log", "run", study, "--out", out, "--method", "central", env=broken)
    assert run.finish() == ExitCode.OK
    assert len(run.events("no_report")) == 3
    assert summary_of(out)["status"] == "agreed"
    assert not list(out.rglob("*.html"))
    assert len(list(rebuild_reports(out))) == len(list(out.rglob("report.html"))) == 3


def test_one_damaged_folder_does_not_hold_up_the_other_pages(village, tmp_path):
    out = shutil.copytree(village, tmp_path / "out", ignore=shutil.ignore_patterns("*.html"))
    (out / SCHOOL / "dispatch.csv").unlink()
    refusal = tieline("report", out, expect=ExitCode.BAD_INPUT).stderr
    assert "dispatch.csv: this file is missing" in refusal
    assert len(list(out.rglob("report.html"))) == 4


@pytest.mark.parametrize(
    "name", ["schedule", "dispatch", "scenarios", "exchanges", "commitments", "endurance"]
)
@pytest.mark.parametrize("keep", [0, 90])
def test_a_cut_file_is_refused(village, tmp_path, name, keep):
    folder = shutil.copytree(village / SCHOOL, tmp_path / "own")
    (path := folder / f"{name}.csv").write_bytes(path.read_bytes()[:keep])
    with pytest.raises(InputError, match="incomplete or damaged"):
        write_report(folder)


def test_a_folder_without_results_is_refused(tmp_path):
    assert "holds no results" in tieline("report", tmp_path, expect=ExitCode.BAD_INPUT).stderr


def test_no_cell_is_a_formula(village):
    cells = set()
    for path in village.rglob("*.csv"):
        with path.open(newline="", encoding="utf-8") as file:
            cells |= {cell for row in csv.reader(file) for cell in row}
    assert {f"'{SCHOOL}", f"'{BATTERY}"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def test_pages_load_nothing_until_asked_and_nothing_of_the_agents_side(village, tmp_path):
    shutil.copytree(village / "coordinator", tmp_path / "public")
    code = (
        "import sys, pathlib, tieline.cli, tieline.report\n"
        "assert 'jinja2' not in sys.modules\n"
        "tieline.report.write_report(pathlib.Path(sys.argv[1]))\n"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, tmp_path / "public"]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "jinja2" in loaded
    assert not loaded & {"tieline_agent", "pyomo", "highspy", "pandas", "matplotlib"}
