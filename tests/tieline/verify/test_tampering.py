"""One changed number in saved results is caught, and is laid to the right family of rules."""

import csv
import json
import re
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import ROOT
from tests.support.commands import tieline
from tests.support.solving import solve_negotiated
from tests.support.studies import generator, mw, pair, store
from tests.tieline.verify.changes import CHANGES
from tieline.verify import verify
from tieline_protocol.errors import InputError

FILES = ("schedule.csv", "dispatch.csv", "exchanges.csv")
UNIT = generator(15, 3, min="0.5 MW", min_up="3 h", ramp="1.5 MW/h", must_run=[["00:00", "04:00"]])
EQUIPPED = {
    "generators": [UNIT],
    "storage": [store(2, 1, initial_energy="1 MWh")],
    "renewables": [{"name": "sun", "power": mw(0, 0.5, 0.5, 0)}],
    "adjustable_loads": [{"name": "pump", "max": "0.5 MW", "energy": "1 MWh"}],
}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    study = pair(folder / "study", {"A": EQUIPPED})
    solve_negotiated(study, folder / "out")
    return study, folder / "out"


@pytest.fixture
def results(solved, tmp_path):
    return shutil.copytree(solved[1], tmp_path / "out")


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def cell(file, column, value, **where):
    """Overwrite a cell in the second hour's row that matches."""

    def tamper(out):
        rows = read_rows(out / "A" / file)
        matching = (row for row in rows if where.items() <= row.items() and "T01:" in row["time"])
        next(matching)[column] = value
        write_rows(out / "A" / file, rows)

    return tamper


def power(value, **where):
    return cell("schedule.csv", "power_mw", value, **where)


def figure(key, value):
    def tamper(out):
        path = out / "A" / "summary.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | {key: value}))

    return tamper


def drop_last_row(out):
    write_rows(out / "A/dispatch.csv", read_rows(out / "A/dispatch.csv")[:-1])


def rewritten(file, old, new):
    def tamper(out):
        (out / "A" / file).write_text((out / "A" / file).read_text().replace(old, new, 1))

    return tamper


switch_off = cell("commitments.csv", "is_on", 0, kind="generator")
TAMPERINGS = [
    ("balance", power(0.123, kind="utility")),
    ("unserved", power(5, quantity="unserved")),
    ("renewables", power(0.6, quantity="used")),
    ("utility", power(11, kind="utility")),
    ("utility", cell("dispatch.csv", "power_mw", 0.1, kind="utility", scenario="2")),
    ("generator", power(3.5, kind="generator")),
    ("ramps", power(0.5, kind="generator")),
    ("minimum_times", switch_off),
    ("fixed_states", switch_off),
    ("storage_power", power(1.5, quantity="charge")),
    ("storage_energy", cell("schedule.csv", "energy_mwh", 0.123, quantity="energy")),
    ("adjustable_load", power(0.321, kind="adjustable_load")),
    ("tie_line", cell("exchanges.csv", "import_mw", -0.5)),
    ("settlement", cell("exchanges.csv", "price_per_mwh", 1)),
    ("settlement", figure("payment", 1.0)),
    ("settlement", figure("cost_alone", -1e4)),
    ("cost", figure("expected_cost", 1.0)),
    ("cost", figure("curtailed_mwh", 1.0)),
    ("status", figure("status", "unconfirmed")),
    ("status", lambda out: shutil.rmtree(out / "B")),
    ("files", drop_last_row),
    ("files", rewritten("scenarios.csv", ",0.05,", ",0.5,")),
    ("files", power("nan", kind="generator")),
    ("files", power(0.1, quantity="demand")),
]


def test_untouched_results_pass(solved):
    assert "Verified" in tieline("verify", *solved).stdout


@pytest.mark.parametrize(("family", "tamper"), TAMPERINGS, ids=[each[0] for each in TAMPERINGS])
def test_a_change_is_laid_to_its_family(solved, results, family, tamper):
    tamper(results)
    assert family in {each.family for each in verify(solved[0], results).violations}


def test_the_manual_lists_the_families_that_are_tested():
    manual = (ROOT / "docs/results.md").read_text()
    listed = re.findall(r"^\| `(\w+)`", manual.partition("| Family |")[2].split("\n\n")[0], re.M)
    elsewhere = {"seam", "bus", "shared_limit", "signature"}  # each has a file of tests
    assert set(listed) == {each[0] for each in [*TAMPERINGS, *CHANGES]} | elsewhere


def test_the_command_names_the_place_and_fails(solved, results):
    power(3.5, kind="generator")(results)
    said = tieline("verify", solved[0], results, expect=1).stdout
    assert "[generator] generator G is over its limit, by 0.5 at 2026-06-01T01:00" in said


def test_results_of_unknown_rules_are_refused(solved, results):
    figure("rules", 3)(results)
    with pytest.raises(InputError, match="made under rules 3"):
        verify(solved[0], results)


def test_a_missing_file_is_named(solved, results):
    (results / "A/commitments.csv").unlink()
    with pytest.raises(InputError, match=r"commitments\.csv"):
        verify(solved[0], results)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(data=st.data(), change=st.floats(1e-4, 2) | st.floats(-2, -1e-4))
def test_no_single_amount_can_change_unnoticed(solved, data, change):
    member, file = data.draw(st.sampled_from("AB")), data.draw(st.sampled_from(FILES))
    path = solved[1] / member / file
    original, rows = path.read_bytes(), read_rows(path)
    row = data.draw(st.sampled_from(rows))
    column = next(key for key in ("power_mw", "energy_mwh", "import_mw") if row.get(key))
    row[column] = float(row[column]) + change
    write_rows(path, rows)
    try:
        assert verify(*solved).violations
    finally:
        path.write_bytes(original)
