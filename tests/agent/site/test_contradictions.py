"""What cannot work is said before solving, with its place, or traced by the solver."""

import json
from pathlib import Path

import pytest

from benchmarks.clusters import write_study
from tests.support.commands import tieline
from tests.support.studies import cluster, generator, line, mw, outages, pair, site, store
from tieline.studies.load import load_study
from tieline_agent.solver.diagnosis import diagnose
from tieline_protocol.errors import InputError


def unit(**keys):
    return {"generators": [generator(**keys)]}


def battery(**keys):
    return {"storage": [store(**keys)]}


def pump(**keys):
    return {"adjustable_loads": [{"name": "P", "max": "1 MW", "energy": "2 MWh", **keys}]}


def tier(**keys):
    return {"load_tiers": [{"name": "T", "value_of_lost_load": "9 USD/kWh", **keys}]}


# What the file has, the key on the line that is named, and part of the message.
CONTRADICTIONS = [
    (unit(min_up="90 min"), "min_up", "not a whole number of commitment periods"),
    (unit(min="3 MW"), "min", "above its `max`"),
    (unit(min="1.5 MW", must_run=True), "min", "can take only 1 MW"),
    (unit(must_run=True, unavailable=["01:00", "02:00"]), "must_run", "unavailable at 01:00"),
    (
        unit(min_down="3 h", initial_state="off", initial_time="1 h", must_run=["01:00", "02:00"]),
        "initial_time",
        "stays off until 02:00",
    ),
    (
        unit(min_up="3 h", must_run=["00:00", "01:00"], unavailable=["02:00", "03:00"]),
        "min_up",
        "has only 2 h",
    ),
    (unit(initial_output="1 MW"), "initial_output", "is not on"),
    (unit(cost_curve=[{"up_to": "2 MW", "cost": "9 USD/MWh"}]), "cost_curve", "has both"),
    (battery(initial_energy="3 MWh"), "initial_energy", "above its `capacity`"),
    (battery(floor="10 %"), "floor", "starts with 0 kWh, under its `floor` of 200 kWh"),
    (battery(reserve="3 MWh"), "reserve", "above its `capacity`"),
    (unit(outage_only=True), "outage_only", "cannot start in one"),
    (pump(one_run=True, min="1 MW"), "min", "has no meaning"),
    (battery(capacity=9, final_energy="5 MWh"), "final_energy", "can reach only 4 MWh"),
    (pump(window=["01:00", "02:00"]), "energy", "gives at most 1 MWh"),
    (pump(window=["00:00", "02:00"], min_run="3 h"), "min_run", "longer than its window"),
    (pump(window=["00:30", "03:00"]), "window", "between two decisions"),
    (tier(power="2 MW"), "load_tiers", "above the whole `load`"),
    ({"generators": [generator(), generator()]}, "name", "is taken"),
]


def lone(folder, keys, **site_keys):
    return write_study(folder, cluster(islanding=outages()), {"A": site(**site_keys) | keys})


def line_named(problem):
    path, _, number = problem.place.rpartition(":")
    return Path(path).read_text().splitlines()[int(number) - 1]


@pytest.mark.parametrize(("keys", "key", "cause"), CONTRADICTIONS)
def test_a_contradiction_is_named_with_its_line_and_a_fix(keys, key, cause, tmp_path):
    with pytest.raises(InputError) as raised:
        load_study(lone(tmp_path, keys))
    (problem,) = raised.value.problems
    assert cause in problem.cause
    assert problem.fix
    assert f'"{key}"' in line_named(problem)


def test_check_reports_the_faults_of_all_files_at_once(tmp_path):
    faulty = {"A": unit(min="3 MW") | battery(floor="1 MWh") | {"lod": 1}, "B": tier(share=2.0)}
    study = pair(tmp_path, faulty)
    problems = json.loads(tieline("check", study, "--json", expect=2).stdout)["problems"]
    assert [each["place"].split("/")[-2] for each in problems] == ["A", "A", "A", "B"]


def test_check_needs_only_one_owners_folder_and_the_cluster_file(tmp_path):
    study = pair(tmp_path / "study")
    own = (study / "B").rename(tmp_path / "mine")
    (study / "A/microgrid.yaml").unlink()
    facts = json.loads(tieline("check", own, "--cluster", study / "cluster.yaml", "--json").stdout)
    assert facts["microgrids"] == {
        "B": {
            "load_mw": [0.5, 1, 1.5, 0.5],
            "renewable_mw": [0, 0, 0, 0],
            "price_per_mwh": [20, 40, 60, 30],
        }
    }


SLOW = unit(ramp="0.25 MW/h", initial_state="on", initial_output="2 MW")
HIDDEN = [
    (SLOW, {}, "generator G cannot come down fast enough, by 0.75 MW at 00:00"),
    (pump(energy="4 MWh"), {}, "adjustable load P cannot take its `energy`"),
    (battery(final_energy="2 MWh"), {"limit": "0.25 MW"}, "store S falls 1 MWh short"),
]


@pytest.mark.parametrize(("keys", "site_keys", "cause"), HIDDEN)
def test_what_only_the_solver_finds_is_traced_to_a_device(keys, site_keys, cause, tmp_path):
    study = load_study(lone(tmp_path, keys, **site_keys))
    problems = diagnose(tmp_path / "A", study.sites["A"], study.cluster)
    assert [each for each in problems if cause in each.cause and "(rule " in each.cause], problems


@pytest.mark.slow
@pytest.mark.parametrize("method", ["negotiate", "central", "alone"])
def test_every_method_gives_the_diagnosis_and_not_a_bare_infeasible(method, tmp_path):
    sites = {"A": site(mw(1, 1, 1, 1)) | SLOW, "B": site()}
    keys = cluster(islanding=outages(), tie_lines=[line(capacity="0.1 MW")])
    study = write_study(tmp_path / "study", keys, sites)
    said = tieline("run", study, "--out", tmp_path / "out", "--method", method, expect=2).stderr
    assert "A/microgrid.yaml:" in said
    assert "generator G cannot come down fast enough" in said
