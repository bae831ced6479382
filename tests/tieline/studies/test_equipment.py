"""The examples in docs/files.md are sound, meet the schema, and can be varied and rounded."""

import re

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

from benchmarks.clusters import write_study
from docs.key_reference import PAGE
from tests.support.studies import cluster, line, site
from tieline.studies.load import load_study
from tieline.studies.overview import notices_of
from tieline.studies.schema import schema_of
from tieline.studies.vary import write_variant
from tieline_agent.bargaining.disclosure import with_rounded_prices
from tieline_protocol.documents.document import read_document


@pytest.fixture
def study(tmp_path):
    keys = {}
    parts = PAGE.read_text(encoding="utf-8").partition("## Syntax")[2]
    for block in re.findall(r"```yaml\n(.*?)```", parts, re.DOTALL):
        keys |= YAML(typ="safe", pure=True).load(block) or {}
    public = cluster(24, islanding=keys.pop("islanding"), tie_lines=[line()])
    public |= {key: keys.pop(key) for key in ("exchange", "buses")}
    public["horizon"]["look_ahead"] = "3 h"
    plain = site("1 kW", grid={"export_price": "5 USD/MWh"})
    street = dict.fromkeys(["B", *public["buses"][0]["members"]], plain)
    return write_study(tmp_path / "study", public, {"A": site("2 kW") | keys, **street})


def varied(study, changes):
    write_variant(study, study.with_name("copy"), changes)
    return load_study(study.with_name("copy"))


def test_the_examples_have_no_fault_or_notice_and_meet_the_schema(study):
    data = load_study(study)
    assert len(data.sites["A"].devices) == 8
    assert notices_of(data, str(study), None) == []
    for kind, path in {"cluster": "cluster.yaml", "microgrid": "A/microgrid.yaml"}.items():
        Draft202012Validator(schema_of(kind)).validate(read_document(study / path).data)


def test_the_complete_study_has_no_fault_or_notice(tmp_path):
    page = PAGE.read_text(encoding="utf-8")
    for name, text in re.findall(r"```yaml\n# (\S+\.yaml)\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    data = load_study(tmp_path)
    assert list(data.sites) == ["house", "bakery"]
    assert notices_of(data, str(tmp_path), None) == []


def test_a_variant_reaches_the_keys_of_equipment_tariffs_and_outages(study):
    data = varied(
        study,
        {
            "islanding.durations.1.affects": ["B"],
            "A:grid.price.add": "0 USD/kWh",
            "A:grid.import_limit.time_of_use.0.value": 4,
            "A:grid.demand_charges.0.min_demand": "3 MW",
            "A:vehicles.car.departure_energy": "50 %",
            "A:buffered_loads.*.demand.scale": 0,
            "A:inverters.hybrid.max": "7 MW",
            "A:adjustable_loads.dishwasher.window.1": ["18:00", "24:00"],
        },
    )
    own = data.sites["A"]
    assert data.cluster.islanding.durations[1].affects == ("B",)
    assert (own.grid.price[0], own.grid.most_import[18]) == pytest.approx((72, 0.004))
    assert (own.grid.demand_charges[0].min_demand, own.inverters[0].max) == (3, 7)
    assert own.vehicles[0].departure_energy == pytest.approx(0.03)
    assert not own.buffered_loads[0].demand.any()
    assert own.adjustable_loads[0].window[1] == (18 * 60, 24 * 60)


def test_a_price_step_rounds_prices_after_tax_and_those_of_vehicles_and_tanks(study):
    changes = {
        "A:disclosure.price_step": "70 USD/MWh",
        "A:vehicles.car.wear_cost": "60 USD/MWh",
        "A:buffered_loads.hot-water.unmet_cost": "10 USD/MWh",
    }
    shown = with_rounded_prices(varied(study, changes).sites["A"])
    assert shown.grid.price[:24:6].tolist() == [140, 210, 140, 280]
    assert (shown.vehicles[0].wear_cost, shown.vehicles[0].unmet_cost) == (70, 490)
    assert shown.buffered_loads[0].unmet_cost == 70
