"""A copy of a study differs in the keys asked for, and in nothing else."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import studies
from tieline.studies.load import find_study, load_study
from tieline.studies.vary import write_variant
from tieline_protocol.cluster.digest import fingerprint


def inputs_of(folder):
    study = load_study(folder)
    return fingerprint(study.cluster, study.sites)


def test_an_unchanged_copy_of_a_shipped_study_reads_the_same(tmp_path):
    write_variant(find_study("paper-case-2"), tmp_path, {})
    assert inputs_of(tmp_path) == inputs_of("paper-case-2")


def test_series_files_are_found_from_the_copy(tmp_path):
    series = {"file": "../../meter.csv", "column": "load", "unit": "MW"}
    study = studies.pair(tmp_path / "study", {"B": {"load": series}})
    (tmp_path / "meter.csv").write_text("load\n1\n2\n3\n4\n")
    write_variant(study, tmp_path / "far/away", {"B:load.scale": 2})
    assert load_study(tmp_path / "far/away").sites["B"].load.tolist() == [2, 4, 6, 8]


def test_a_value_shared_through_an_alias_changes_in_one_place(tmp_path):
    study = studies.pair(tmp_path / "study")
    (study / "B/microgrid.yaml").write_text(
        "{format: 1, name: B, value_of_lost_load: 1000 USD/MWh,"
        " load: &same {unit: MW, values: [1]}, renewables: [{name: R, power: *same}]}"
    )
    write_variant(study, tmp_path / "copy", {"B:load.unit": "kW", "*:accept_loss": True})
    sites = load_study(tmp_path / "copy").sites
    assert (sites["B"].load[0], sites["B"].renewables[0].power[0]) == (0.001, 1)
    assert all(site.accept_loss for site in sites.values())


@settings(derandomize=True, max_examples=15, deadline=None, database=None)
@given(
    st.sampled_from(["generators.G.cost", "generators.0.cost", "generators[*].cost"]),
    st.integers(-500, 500),
    st.sampled_from(
        ["no", "14:00", "1e3", "null", "# a: b", "'\"", "a  b", "診療所", "2026-06-01"]
    ),
)
def test_a_copy_equals_the_study_written_with_that_value(tmp_path_factory, key, cost, title):
    folder = tmp_path_factory.mktemp("variant")
    unit = studies.generator(cost, 3, min="0.5 MW")
    expected = studies.pair(folder / "expected", {"A": {"generators": [unit]}}, name=title)
    changes = {f"A:{key}": f"{cost} USD/MWh", "name": title}
    write_variant(studies.pair(folder / "study"), folder / "copy", changes)
    assert inputs_of(folder / "copy") == inputs_of(expected)
    assert load_study(folder / "copy").sites["A"].generators[0].cost == pytest.approx(cost)
