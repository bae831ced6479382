"""Small sites as operators describe them. The first line of each cluster file gives the answer."""

import json
from pathlib import Path

import pytest

from benchmarks.clusters import write_study
from tests.support.commands import run_and_verify
from tests.support.solving import solve_negotiated
from tests.support.studies import cluster, mw, outages, prices, site, store
from tieline.central import PooledProblem
from tieline.studies.load import load_study
from tieline.verify import verify
from tieline_protocol.storage.files import read_csv, read_json

STUDIES = Path(__file__).parent / "studies"
ANSWERS = json.loads((STUDIES / "expected.json").read_text())
BY_COMMAND = ("overnight-charge-by-day", "standby-diesel", "car-yields-to-house")


def energy_in(out, device, quantity, start, end):
    """The steps of these studies are hours."""
    columns = ("time", "device", "quantity", "power_mw")
    rows = [row for path in out.glob("**/A/schedule.csv") for row in read_csv(path, columns)]
    return sum(
        float(p) for at, *what, p in rows if what == [device, quantity] and start <= at < end
    )


@pytest.mark.parametrize("name", sorted(path.name for path in STUDIES.iterdir() if path.is_dir()))
def test_a_study_gives_its_answer_and_verifies(name, tmp_path):
    study, out, answers = STUDIES / name, tmp_path / "out", dict(ANSWERS[name])
    if name in BY_COMMAND:
        members = run_and_verify(study, out, *answers.pop("flags", ()))["microgrids"].values()
    else:
        solve_negotiated(study, out)
        assert verify(study, out).violations == []
        members = [read_json(path) for path in out.glob("*/summary.json")]
    for key, answer in answers.items():
        if key == "energy_mwh":
            found, answer = energy_in(out, *answer[:4]), answer[4]
        else:
            found = sum(member[key] for member in members)
        assert found == pytest.approx(answer, rel=1e-3, abs=1e-9), key


def test_a_site_of_loads_panels_and_batteries_has_no_binary(tmp_path):
    keys = {
        "grid": {"export_price": "10 USD/MWh", "demand_charge": "1 USD/kW"},
        "load_tiers": [{"name": "ward", "share": 0.5, "value_of_lost_load": "5000 USD/MWh"}],
        "renewables": [{"name": "sun", "power": mw(0, 3, 2, 0)}],
        "storage": [store(reserve="20 %", charge_efficiency=0.9), store(name="T")],
        "inverters": [{"name": "I", "max": "2 MW", "devices": ["sun", "S"]}],
        "adjustable_loads": [{"name": "pump", "max": "1 MW", "energy": "1 MWh"}],
        "buffered_loads": [{"name": "tank", "max": "1 MW", "capacity": "1 MWh", "demand": "1 kW"}],
    }
    sites = {"A": site(price=prices(20, 40, 60, 30), **keys)}
    study = load_study(write_study(tmp_path, cluster(islanding=outages()), sites))
    assert not PooledProblem(study.cluster, study.sites).program.is_integer.any()
