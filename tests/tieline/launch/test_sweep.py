"""`tieline sweep`."""

import csv
import shutil

import pytest

from tests.support import studies
from tests.support.browser import checked_text, chromium
from tests.support.commands import tieline
from tieline.launch.options import RunOptions
from tieline.launch.sweep import run_sweep
from tieline.report.sweep import value_axis
from tieline.verify import verify
from tieline_protocol.errors import InputError
from tieline_protocol.exits import ExitCode

KEY, VALUES = "tie_lines.0.capacity", ("1 MW", "0 MW", "0.5 MW")


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    study, out = studies.pair(folder / "study"), folder / "out"
    return study, out, tieline("sweep", study, KEY, *VALUES, "--out", out, "--method", "central")


def rows_of(out):
    with (out / "sweep.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_table_has_each_value_in_the_order_given(swept):
    _, out, done = swept
    # B's loads are 0.5, 1, 1.5 and 0.5 MW, and it sheds what the line cannot carry.
    shed = {r["value"]: float(r["curtailed_mwh"]) for r in rows_of(out) if r["microgrid"] == "B"}
    assert shed == pytest.approx(dict(zip(VALUES, (0.5, 3.5, 1.5), strict=True)))
    printed = [line.split() for line in done.stdout.splitlines() if line.endswith("agreed")]
    assert [(row[0], row[3]) for row in printed] == [("1", "0.50"), ("0", "3.50"), ("0.5", "1.50")]
    assert not verify(out / "point-3/study", out / "point-3/results").violations


def test_the_chart_page_names_the_best_value(swept):
    with chromium() as browser:
        text = checked_text(browser, swept[1] / "report.html")
    assert "The expected cost is lowest at 1 MW" in text
    assert f"{KEY} (MW)" in text


@pytest.mark.slow
def test_a_failed_point_loses_no_other_and_is_tried_again(swept, tmp_path):
    study, out = swept[0], shutil.copytree(swept[1], tmp_path / "out")
    shutil.rmtree(out / "point-2/results")
    (out / "point-2/results").write_text("in the way")
    kept = (out / "point-1/results/summary.json").read_text()
    command = "sweep", study, KEY, *VALUES, "2 MW", "--out", out, "--method", "central"
    tieline(*command, expect=ExitCode.FAILED)
    assert [row["status"] for row in rows_of(out)] == ["agreed"] * 2 + ["failed"] + ["agreed"] * 4
    assert "cannot be used as a folder" in (out / "report.html").read_text()
    (out / "point-2/results").unlink()
    tieline(*command)
    assert [row["status"] for row in rows_of(out)] == ["agreed"] * 8
    assert (out / "point-1/results/summary.json").read_text() == kept


@pytest.mark.parametrize(("values", "method"), [(VALUES[::-1], "central"), (VALUES, "alone")])
def test_other_inputs_never_resume_a_sweep(swept, values, method):
    with pytest.raises(InputError, match="other files, values or options"):
        run_sweep(swept[0], KEY, values, swept[1], RunOptions(method=method))


def test_every_value_is_checked_before_any_run(swept, tmp_path):
    values = "1 MW", "2", "3 kg", "[oops"
    done = tieline("sweep", swept[0], KEY, *values, "--out", tmp_path / "out", expect=2)
    for expected in (f"{KEY} = 2: ", "has no unit", f"{KEY} = 3 kg: ", "[oops: this is not valid"):
        assert expected in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("tie_lines.0.capacty", "Did you mean `capacity`?"),
        ("tie_lines.3.capacity", "Use one of: 0, or * for all."),
        ("A:generators.H.max", "Use one of: G,"),
        ("Z:load", "Z is no member"),
        ("A:load.unit.more", "has no `more` inside it"),
        ("load", "`NAME:load`"),
        ("a..b", "this is not a key"),
        ("A:generators.G.min", "A:generators.G.min = 9 MW: "),
    ],
)
def test_a_wrong_key_is_named_with_its_fix(swept, tmp_path, key, expected):
    with pytest.raises(InputError) as refusal:
        run_sweep(swept[0], key, ["9 MW"], tmp_path, RunOptions())
    assert expected in str(refusal.value)


def test_numbers_stand_to_scale_and_anything_else_evenly():
    axis, order = value_axis("k", ["4 MW", "0 MW", "1 MW"])
    assert (order, axis.title) == ([1, 2, 0], "k (MW)")
    assert axis.places == pytest.approx([0.05, 0.275, 0.95])
    axis, order = value_axis("k", ["2 MW", "500 kW", "full"])
    assert order == [0, 1, 2]
    assert axis.places == pytest.approx([0.05, 0.5, 0.95])
