"""The streets that Tieline writes and ships, as `check`, a sweep and the Python API show them."""

import json

import numpy as np
import pytest

from tests.support.commands import tieline
from tests.support.street import street
from tieline import Study
from tieline.studies.load import load_study
from tieline.studies.overview import describe, facts, load_for_check, notices_of


def transformer_load(results):
    imports = {}
    for row in results.table("schedule"):
        if row["kind"] == "utility":
            imports[row["time"]] = imports.get(row["time"], 0.0) + row["power_mw"]
    return np.array(list(imports.values()))


@pytest.mark.parametrize("name", ["new", pytest.param("simbench-street", marks=pytest.mark.slow)])
def test_an_examples_import_limit_binds_and_nothing_is_shed(name, tmp_path):
    if name == "new":
        name = tmp_path / "new"
        assert "a street" in tieline("init", name, "--street").stdout
    study, data = Study(name), load_study(name)
    # SimBench's limit is so tight that sites without a store cannot run alone on their shares.
    fixes = ["Change the weights in `shares`, or raise `import_limit`."] * (
        name == "simbench-street"
    )
    assert [each.fix for each in notices_of(data, str(name), None)] == fixes
    results = study.run(tmp_path / "out", method="central")
    assert study.verify(results) == []
    assert sum(row["expected_unserved_mwh"] for row in results.table("microgrids")) < 1e-6
    load, bus = transformer_load(results), facts(data, [])["buses"]["street"]
    assert (load - bus["import_limit_mw"]).max() == pytest.approx(0, abs=1e-6)
    assert (load + bus["export_limit_mw"]).min() > -1e-6
    allowed = results.table("allowance")
    assert [row["microgrid"] for row in allowed[::24]] == list(study.microgrids)
    assert sum(row["most_import_mw"] for row in allowed) == pytest.approx(
        sum(bus["import_limit_mw"])
    )


def test_check_shows_the_bus_and_each_share(tmp_path):
    study = street(tmp_path, shares={"A": 2, "B": 1, "C": 1})
    said = describe(load_study(study), [])
    assert "Bus street: 3 members; capacity 2 MW; fee 5.00 USD/MWh; import limit 2.4 MW" in said
    assert "fixed load less renewables, summed: 0 kW to 3 MW." in said
    own = describe(load_for_check(str(study / "A"), None, None), [])
    assert "its share of street: import limit 1.2 MW, export limit 450 kW." in own
    assert "summed" not in own
    printed = json.loads(tieline("check", study, "--json").stdout)["buses"]["street"]
    assert printed["shares"] == {"A": 0.5, "B": 0.25, "C": 0.25}


@pytest.mark.slow
def test_a_sweep_reaches_a_bus_by_its_name(tmp_path):
    study, out = street(tmp_path / "study"), tmp_path / "out"
    key = "buses.street.import_limit"
    tieline("sweep", study, key, "2.4MW", "3MW", "--method", "central", "--out", out)
    costs = [json.loads(path.read_text()) for path in sorted(out.glob("*/results/summary.json"))]
    # Without the limit, C buys its 0.6 MW at 50 and not 80.
    assert [each["expected_cost"] for each in costs] == pytest.approx([173, 173 - 18], abs=1e-2)


def test_a_share_is_of_what_the_margin_leaves(tmp_path):
    tieline("init", tmp_path / "street", "--meters")  # 10 kW less 1 kW, among three
    assert "its share of street: import limit 3 kW." in tieline("check", tmp_path / "street").stdout
