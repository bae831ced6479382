"""The Python interface, as a script and as a notebook use it."""

import asyncio
import datetime
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tieline
from tests.support import ROOT, studies

MANUAL = ROOT / "docs/python.md"


def python(code, cwd):
    (cwd / "script.py").write_text(code)
    done = subprocess.run([sys.executable, "script.py"], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_manuals_examples_run_as_one_script_with_no_main_guard(tmp_path):
    blocks = re.findall(r"```(python|text)\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    code, shown = ("".join(b for kind, b in blocks if kind == each) for each in ("python", "text"))
    assert shown
    assert python(code, tmp_path) == shown


def test_importing_the_package_loads_neither_side(tmp_path):
    loaded = python("import sys, tieline; print(*sys.modules)", tmp_path).split()
    assert not {"tieline_agent", "tieline_coordinator", "numpy", "pydantic"} & set(loaded)
    assert dir(tieline) == ["InputError", "Results", "RunError", "Study", "bill", "statement"]
    assert not hasattr(tieline, "launch_everything")


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """Run as a notebook would: inside an event loop, off the main thread."""
    folder = tmp_path_factory.mktemp("api")
    sites = {"007": studies.PAIR["A"], "=B": studies.PAIR["B"] | {"load": studies.mw(1)}}
    sites["=B"]["load"]["values"] = np.array([0.5, 1, 1.5, 0.5])
    cluster = studies.cluster(islanding=studies.outages(), tie_lines=[studies.line(*sites)])
    cluster["horizon"]["start"] = datetime.date(2026, 6, 1)

    async def cell():
        study = tieline.Study.build(folder / "study", cluster=cluster, microgrids=sites)
        return study, study.run(folder / "out")

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, cell()).result()


def test_a_notebooks_run_verifies_and_can_be_opened_again(pair):
    study, results = pair
    assert results.summary["status"] == "agreed"
    assert study.verify(results) == []
    assert tieline.Results(str(results.folder)).summary == results.summary
    assert results.report.is_file()


def test_verify_names_what_does_not_hold(pair, tmp_path):
    smaller = pair[0].vary(tmp_path / "smaller", {"007:generators.G.max": "2.5 MW"})
    assert any("[generator" in each for each in smaller.verify(pair[1].folder))


def test_tables_are_tidy_and_typed_and_names_stay_text(pair):
    results, two = pair[1], datetime.datetime(2026, 6, 1, 2, tzinfo=datetime.UTC)
    names = "microgrids schedule dispatch commitments exchanges scenarios lines rounds"
    tables = {name: results.table(name) for name in names.split()}
    assert all(len({tuple(row) for row in rows}) == 1 for rows in tables.values())
    assert [row["microgrid"] for row in tables["microgrids"]] == ["007", "=B"]
    line = next(row for row in tables["lines"] if row["time"] == two)
    assert (line["from"], line["to"], line["scenario"]) == ("007", "=B", 3)
    assert line["flow_mw"] == pytest.approx(1, abs=1e-5)
    assert tables["scenarios"][0]["outage_start"] is None
    assert tables["commitments"][0]["is_on"] is True
    assert len(tables["rounds"]) == results.summary["rounds"]


def test_days_get_a_column_of_their_own(pair, tmp_path):
    study = pair[0].vary(tmp_path / "daily", {"horizon.length": "1 day", "islanding": None})
    first = datetime.date(2027, 1, 1)
    results = study.run(tmp_path / "out", method="central", days=2, date=first, look_ahead="2 h")
    assert {row["day"].day for row in results.table("microgrids")} == {1, 2}
    assert study.verify(results) == []
    with pytest.raises(tieline.InputError, match="has no coordinator"):
        results.table("rounds")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"method": "guess"}, "is not a method"),
        ({"time_limit": -1}, "Give seconds"),
        ({"date": "tomorrow"}, "is not a date"),
        ({"look_ahead": 6}, "has no unit"),
        ({"look_ahead": "-6 h"}, "look_ahead"),
        ({"days": 0}, "out of range"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(pair, tmp_path, options, expected):
    with pytest.raises(tieline.InputError, match=expected):
        pair[0].run(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_nothing_is_replaced_and_a_refused_study_leaves_nothing(pair, tmp_path):
    study, results = pair
    with pytest.raises(tieline.InputError, match="never replaced"):
        study.run(results.folder)
    with pytest.raises(tieline.InputError, match="never replaces files"):
        study.vary(study.folder, {})
    with pytest.raises(tieline.InputError, match="no such table"):
        results.table("summary")
    with pytest.raises(tieline.InputError, match="one party's results"):
        tieline.Results(results.folder / "007")
    for sites, expected in (({"../A": studies.site()}, "cannot name"), ({"A": {}}, "is missing")):
        with pytest.raises(tieline.InputError, match=expected):
            tieline.Study.build(tmp_path / "new", cluster=studies.cluster(), microgrids=sites)
        assert not list(tmp_path.iterdir())
