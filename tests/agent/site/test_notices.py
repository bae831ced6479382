"""What is legal but can hardly be meant is pointed out, and a slip gets a fix that works."""

import json

import pytest

from benchmarks.clusters import write_study
from tests.agent.site.test_contradictions import battery, line_named, lone, pump, unit
from tests.support.commands import tieline
from tests.support.studies import cluster, line, mw, outages, pair, site
from tieline.studies.load import load_study
from tieline.studies.overview import notices_of
from tieline_protocol.errors import InputError


def tank(**keys):
    own = {"name": "T", "max": "1 MW", "capacity": "1 MWh", "demand": mw(0, 0, 3, 0)}
    return {"buffered_loads": [own | keys]}


def car(**keys):
    own = {"name": "V", "capacity": "2 MWh", "max_charge": "1 MW", "plugged_in": ["01:00", "03:00"]}
    return {"vehicles": [own | {"arrival_energy": "20 %", "departure_energy": "80 %"} | keys]}


def notices(folder):
    return notices_of(load_study(folder), str(folder), None)


NIGHT = {"plugged_in": ["22:00", "01:00"]}
# The kind and its other keys, the key that is named with its value, part of the message, and a
# value that the fix leads to.
NOTICES = [
    (pump, {}, "min_run", "2 h", "no `min`", "0 h"),
    (battery, {}, "min_charge_time", "2 h", "no `min`", "0 h"),
    (battery, {}, "charge_efficiency", "0.95 %", "`charge_efficiency: 95 %`", "95 %"),
    (battery, {}, "reserve", "0.5 %", "`reserve: 50 %`", "50 %"),
    (
        battery,
        {"floor": "20 %", "initial_energy": "1 MWh"},
        "reserve",
        "10 %",
        "0.6 MWh",
        "0.6 MWh",
    ),
    (battery, {}, "grid_charging", False, "the site has none", True),
    (tank, {}, "demand", mw(0, 0, 3, 0), "02:00 on 2026-06-01, and 1 MWh", mw(0, 0, 2, 0)),
    (unit, {"start_time": "30 s"}, "min_up", "2 h", "not bound by `min_up`", "1 h"),
    (unit, {}, "start_time", "5 min", "counts as 1 h in whole steps. Every outage", "1 min"),
    (unit, {"min": "1 MW"}, "fuel_limit", "0.5 MWh", "can never run", "1 MWh"),
    (car, {}, "departure_energy", "10 %", "never has to charge", "30 %"),
    (car, {}, "initial_energy", "50 %", "has no effect", None),
    (car, NIGHT, "initial_energy", "10 %", "400 kWh short", None),
]


@pytest.mark.parametrize(("kind", "keys", "key", "value", "part", "mended"), NOTICES)
def test_a_notice_has_its_line_and_ends_with_the_fix(
    kind, keys, key, value, part, mended, tmp_path
):
    (notice,) = notices(lone(tmp_path / "as-written", kind(**keys, **{key: value})))
    assert part in str(notice)
    assert f'"{key}"' in line_named(notice)
    assert notices(lone(tmp_path / "mended", kind(**keys, **{key: mended}))) == []


def test_outages_that_are_cut_short_get_the_look_ahead_that_holds_them(tmp_path):
    def study(name, **horizon):
        keys = cluster(islanding=outages(duration="2.5 h"))
        keys["horizon"] |= {"step": "30 min", **horizon}
        return write_study(tmp_path / name, keys, {"A": site()})

    (notice,) = notices(study("none"))
    assert "of 150 min that start from 02:00 to 03:30" in notice.cause
    assert "`look_ahead: 2 h`" in notice.fix
    assert "from 03:00 to 03:30" in notices(study("short", look_ahead="1 h"))[0].cause
    assert notices(study("enough", look_ahead="2 h")) == []


def test_a_set_for_outages_that_never_reach_its_site_is_pointed_out(tmp_path):
    standby = {"A": unit(start_time="30 s", outage_only=True)}
    (notice,) = notices(pair(tmp_path, standby, islanding=outages(affects=["B"])))
    assert "plans none at this site" in notice.cause


def test_check_describes_the_devices_and_succeeds_with_notices(tmp_path):
    study = lone(tmp_path, tank() | car())
    said = tieline("check", study).stdout
    assert "vehicle V: plugged in from 01:00 to 03:00, from 400 kWh to 1.6 MWh" in said
    facts = json.loads(tieline("check", study / "A", "--json").stdout)
    (notice,) = facts["notices"]
    assert facts["problems"] == []
    assert f"{notice['cause']}\n{notice['fix']}" in said


SLIPS = [
    (battery(charge_efficiency=95), "Write `95 %` or `0.95`"),
    (battery(initial_energy=0.5), "`50 %` of `capacity`"),
    (battery(reserve="150 %"), "from 0 to 100 %"),
    (battery(self_discharge=0.01), "`1 %/day`"),
    (unit(start_time=30), "`30 s`"),
    (unit(start_time="06:00"), "how long it takes"),
    (pump(window=["00:00", "01:00", "02:00", "03:00"]), "several pairs"),
    (pump(window=[]), "Add a window"),
    (car(plugged_in="18:00"), "Write two times"),
    (car(plugged_in=False), "remove the vehicle"),
    ({"inverters": [{"name": "I", "max": "1 MW", "devices": []}]}, "List the names"),
    ({"load": mw(1) | {"scale": "19 %"}}, "Write a factor"),
    ({"load": mw(1) | {"add": mw(1)}}, "a number with its unit"),
    (site(limit=mw(1, 2)), "under `import_limit`"),
    (site(grid={"export_limit": mw(1, -2)}), "for exports too"),
    (site(grid={"demand_charge": [{"price": "1 USD/kW"}]}), "under `demand_charges`"),
]


@pytest.mark.parametrize(("keys", "fix"), SLIPS)
def test_a_slip_in_a_key_gets_one_error_with_the_way_out(keys, fix, tmp_path):
    with pytest.raises(InputError) as raised:
        load_study(lone(tmp_path, keys))
    (problem,) = raised.value.problems
    assert fix in problem.fix


@pytest.mark.parametrize(
    ("keys", "part"),
    [
        ({"islanding": outages(affects="A")}, "in brackets"),
        ({"islanding": outages(affects=["each"])}, "without brackets"),
        ({"islanding": outages(2)}, "`2 %` or `0.02`"),
        ({"tie_lines": [line(capacity=mw(1, 1e30))]}, "past the limit of 1e+06 MW"),
    ],
)
def test_a_slip_in_the_cluster_file_gets_the_way_out(keys, part, tmp_path):
    with pytest.raises(InputError) as raised:
        load_study(pair(tmp_path, **keys))
    assert part in str(raised.value)


@pytest.mark.parametrize(
    ("unit", "keys", "words"),
    [
        ("kW", {}, ""),
        ("MW", {}, "reaches 40 MW, but"),
        ("MW", {"generators": [{"name": "G", "cost": "30 USD/MWh", "max": "30 MW"}]}, ""),
        ("W", {}, "never passes 0.04 kW, on a link of 50 kW"),
    ],
)
def test_a_load_far_out_of_scale_is_pointed_out(tmp_path, unit, keys, words):
    own = site({"file": "use.csv", "column": "Use", "unit": unit}, limit="50 kW", **keys)
    study = write_study(tmp_path, cluster(), {"A": own})
    (study / "A" / "use.csv").write_text("Use\n10\n40\n30\n20\n")
    found = notices(study)
    assert [words in each.cause and "`unit`" in each.fix for each in found] == [True] * bool(words)
