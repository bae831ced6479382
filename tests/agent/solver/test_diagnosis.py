"""A site with no schedule is told the limit, the hour and the load, and the fix gives it one."""

import re

import pytest

from benchmarks.clusters import write_study
from tests.agent.site.test_contradictions import line_named
from tests.support.studies import cluster, outages, site
from tieline.central import PooledProblem
from tieline.studies.load import load_study
from tieline.studies.vary import write_variant
from tieline_agent.solver.diagnosis import diagnose


def kw(*values):
    return {"unit": "kW", "values": list(values)}


def car(**keys):
    own = {"name": "car", "max": "11 kW", "energy": "14 kWh", "window": ["01:00", "03:00"]}
    return {"adjustable_loads": [own | keys]}


def battery(**keys):
    return {"storage": [{"name": "S", "capacity": "10 kWh", "max": "5 kW", **keys}]}


def panels(*values, **keys):
    return {"renewables": [{"name": "roof", "power": kw(*values), **keys}]}


def diesel(**keys):
    return {"generators": [{"name": "G", "max": "20 kW", "cost": "400 USD/MWh", **keys}]}


def inverter(most, *devices):
    return {"inverters": [{"name": "I", "max": most, "devices": list(devices)}]}


TANK = {"name": "T", "max": "5 kW", "capacity": "20 kWh", "demand": "1 kW", "final_energy": "70 %"}
FULL, LOSSY = {"initial_energy": "100 %"}, {"charge_efficiency": "50 %"}
LONG = outages(duration="2 h", starts=["01:00"])
UNMET = {"adjustable_loads.car.unmet_cost": "500 USD/MWh"}

# The site's keys and outages, the key on the line that is named, parts of the message, and the
# change that the fix asks for. Without one, it is the amount that the fix names, for that key.
CASES = {
    "import limit": (
        car() | {"grid": {"import_limit": "5 kW"}},
        None,
        "grid.import_limit",
        ["import limit of 5 kW", "01:00", "adjustable load car", "to 10 kW"],
        None,
    ),
    "one limit for both ways": (car() | {"limit": "5 kW"}, None, "grid.limit", ["car"], None),
    "limit by time of day": (
        car() | {"grid": {"import_limit": kw(20, 5, 5, 20)}},
        None,
        "grid.import_limit",
        ["01:00", "car", "by 5 kW from 01:00 on 2026-06-01 until 03:00"],
        {"grid.import_limit": kw(20, 10, 10, 20)},
    ),
    "one run above the limit": (
        car(one_run=True, energy="11 kWh") | {"limit": "8 kW"},
        None,
        "grid.limit",
        ["car", "to 14 kW"],
        None,
    ),
    "least power above the limit": (
        car(min="10 kW", energy="10 kWh") | {"limit": "8 kW"},
        None,
        "grid.limit",
        ["car", "to 13 kW"],
        None,
    ),
    "export limit": (
        panels(0, 0, 9, 0, curtailable=False) | {"grid": {"export_limit": "2 kW"}},
        None,
        "grid.export_limit",
        ["export limit of 2 kW", "02:00", "renewable roof", "`curtailable: true`", "to 6 kW"],
        None,
    ),
    "a full store cannot burn the surplus": (
        panels(4, 0, 0, 0, curtailable=False)
        | battery(**FULL, **LOSSY)
        | {"grid": {"export_limit": "0 kW"}},
        None,
        "grid.export_limit",
        ["00:00", "roof"],
        None,
    ),
    "panels with no utility": (
        panels(0, 9, 0, 0, curtailable=False) | {"grid": None},
        None,
        "renewables.roof.curtailable",
        ["6 kW more", "01:00"],
        {"renewables.roof.curtailable": True},
    ),
    "inverter under the panels": (
        panels(0, 9, 0, 0, curtailable=False) | inverter("6 kW", "roof"),
        None,
        "inverters.I.max",
        ["inverter I", "01:00", "roof", "to 9 kW"],
        None,
    ),
    "inverter under a target": (
        battery(final_energy="100 %") | inverter("2 kW", "S"),
        None,
        "inverters.I.max",
        ["store S falls 2 kWh short", "to 2.5 kW"],
        None,
    ),
    "solar charging": (
        battery(final_energy="50 %", grid_charging=False) | panels(0, 2, 0, 0),
        None,
        "storage.S.grid_charging",
        ["store S falls 3 kWh short of its `final_energy`"],
        {"storage.S.grid_charging": True},
    ),
    "a tank's target": (
        {"buffered_loads": [TANK], "limit": "2 kW"},
        None,
        "grid.limit",
        ["buffered load T", "`final_energy`"],
        None,
    ),
    "fuel for a unit that cannot stop": (
        diesel(min="2 kW", must_run=True, fuel_limit="3 kWh"),
        LONG,
        "generators.G.fuel_limit",
        ["1 kWh more", "01:00", "`start_time`", "to 4 kWh"],
        None,
    ),
    "fuel for a load": (
        diesel(start_time="10 s", fuel_limit="5 kWh") | car(),
        LONG,
        "generators.G.fuel_limit",
        ["car", "`unmet_cost`"],
        None,
    ),
    "outage in a window": (car(), LONG, "adjustable_loads.car", ["fails at 01:00"], UNMET),
    "outage in one run": (
        car(one_run=True),
        outages(),
        "adjustable_loads.car",
        ["has to keep running", "`unmet_cost`"],
        UNMET,
    ),
    "outage at a least power": (
        car(min="3 kW", energy="6 kWh"),
        outages(),
        "adjustable_loads.car",
        ["`unmet_cost`"],
        UNMET,
    ),
}


def study_of(folder, keys, islanding):
    own = site("3 kW", **{key: keys[key] for key in keys if keys[key] is not None})
    own |= {key: None for key in keys if keys[key] is None}
    return write_study(folder, cluster(islanding=islanding), {"A": own})


def has_schedule(folder):
    study = load_study(folder)
    return PooledProblem(study.cluster, study.sites).solve() is not None


def problems_of(folder):
    study = load_study(folder)
    return diagnose(folder / "A", study.sites["A"], study.cluster)


def proposed(problem):
    return re.match(r"Raise `\w+` to (.+)\.", problem.fix)[1]


@pytest.mark.parametrize("name", CASES)
def test_the_cause_is_named_and_the_fix_gives_a_schedule(name, tmp_path):
    keys, islanding, key, parts, change = CASES[name]
    study = study_of(tmp_path / "study", keys, islanding)
    assert not has_schedule(study)
    (problem,) = problems_of(study)
    assert [part for part in parts if part not in str(problem)] == [], str(problem)
    assert change is UNMET or f'"{key.rpartition(".")[2]}"' in line_named(problem)
    change = change or {key: proposed(problem)}
    write_variant(study, tmp_path / "fixed", {f"A:{at}": value for at, value in change.items()})
    assert has_schedule(tmp_path / "fixed")
    assert problems_of(tmp_path / "fixed") == []


@pytest.mark.parametrize("unit", ["W", "kW", "MW", "GW"])
def test_a_site_of_any_size_gets_the_same_answer(unit, tmp_path):
    keys = car(max=f"11 {unit}", energy=f"10.5 {unit}h")
    own = site(f"3 {unit}", limit=f"5 {unit}", **keys)
    study = write_study(tmp_path / "study", cluster(), {"A": own})
    (problem,) = problems_of(study)
    write_variant(study, tmp_path / "fixed", {"A:grid.limit": proposed(problem)})
    before, after = (load_study(each).sites["A"].grid for each in (study, tmp_path / "fixed"))
    assert after.limit / before.limit == pytest.approx(8.25 / 5)


def test_a_limit_and_an_outage_are_told_together(tmp_path):
    problems = problems_of(study_of(tmp_path, car() | {"limit": "5 kW"}, LONG))
    assert "import limit" in problems[0].cause
    assert problems[1].fix.startswith("Give it an `unmet_cost`")
