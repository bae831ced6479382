"""`tieline init`, `tieline schema`, the key reference and the realistic example."""

import csv
import json
import re
import subprocess
import sys
from datetime import date

import pytest
from jsonschema import Draft202012Validator

from docs.key_reference import PAGE, updated
from tieline.studies.load import SHIPPED, load_study
from tieline.studies.schema import MODELS, schema_of
from tieline.studies.vary import write_variant
from tieline_protocol.cluster.cluster_file import Day
from tieline_protocol.documents.document import read_document


def tieline(*words):
    command = [sys.executable, "-m", "tieline", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_a_new_study_runs_as_it_stands(tmp_path):
    study, out = tmp_path / "it's: #1 Süd", tmp_path / "out"
    assert tieline("init", study).returncode == 0
    data = load_study(study)
    assert data.cluster.name == study.name
    (battery,) = data.sites["school"].storage
    assert battery.final_energy == battery.initial_energy > 0
    assert tieline("run", study, "--out", out).returncode == 0
    assert tieline("verify", study, out).returncode == 0
    for path in study.rglob("*.yaml"):
        named = re.match(r"# yaml-language-server: \$schema=(\S+)", path.read_text())[1]
        schema = json.loads((path.parent / named).read_text())
        Draft202012Validator(schema).validate(read_document(path).data)


@pytest.mark.parametrize("name", ["cluster.yaml", "school/meter.csv", "farm"])
def test_init_never_overwrites(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    result = tieline("init", tmp_path)
    assert result.returncode == 2 and name in result.stderr
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["mine"]


@pytest.mark.parametrize("kind", MODELS)
def test_the_shipped_studies_meet_the_printed_schema(kind):
    schema = json.loads(tieline("schema", kind).stdout)
    Draft202012Validator.check_schema(schema)
    files = [read_document(path).data for path in SHIPPED.rglob(f"{kind}.yaml")]
    validator = Draft202012Validator(schema)
    assert len(files) > 5
    assert [error.message for data in files for error in validator.iter_errors(data)] == []
    assert not validator.is_valid({**files[0], "nmae": "x"})


def test_the_schema_flags_a_bare_number_and_describes_every_key():
    site = {"format": 1, "name": "A", "value_of_lost_load": "1 USD/kWh", "load": "5 kW"}
    validator = Draft202012Validator(schema_of("microgrid"))
    assert validator.is_valid(site) and not validator.is_valid(site | {"load": 5})
    for schema in map(schema_of, MODELS):
        for section in (schema, *schema["$defs"].values()):
            assert all(key["description"] for key in section["properties"].values())


def test_the_key_reference_is_current():
    text = PAGE.read_text(encoding="utf-8")
    assert text == updated(text), "Run `python -m docs.key_reference`."


@pytest.mark.slow
def test_the_example_has_series_for_a_week_with_look_ahead():
    days = [load_study("river-valley", Day(date(2016, 3, day), 24.0)) for day in range(22, 29)]
    assert [day.cluster.horizon.kept_steps for day in days] == [96] * 5 + [92, 96]
    with (SHIPPED / "river-valley/shop/meter.csv").open() as file:
        metered = [float(row[1]) for row in list(csv.reader(file))[2:98]]
    assert list(days[0].sites["shop"].load[:96] * 1000) == pytest.approx(metered)


@pytest.mark.slow
def test_the_example_verifies_and_gains_from_sharing(tmp_path):
    """With three of its outages; the benchmarks run all 96."""
    write_variant(
        SHIPPED / "river-valley",
        study := tmp_path / "study",
        {"islanding.starts": ["06:00", "12:00", "18:00"]},
    )
    summaries = []
    for method in ("alone", "central"):
        out = tmp_path / method
        assert tieline("run", study, "--method", method, "--out", out).returncode == 0
        assert tieline("verify", study, out).returncode == 0
        summaries.append(json.loads((out / "summary.json").read_text()))
    alone, shared = summaries
    assert shared["expected_cost"] < 0.95 * alone["expected_cost"]
    assert shared["curtailed_mwh"] < 0.2 * alone["curtailed_mwh"]
