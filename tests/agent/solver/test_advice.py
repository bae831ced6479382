"""The owner is told what a limit or an outage rule costs the day without an outage."""

import pytest

from benchmarks.clusters import write_study
from tests.agent.solver.test_diagnosis import battery, car, diesel, kw, study_of
from tests.support.commands import summary_of, tieline
from tests.support.studies import cluster, line, outages, prices, site
from tieline.studies.load import load_study
from tieline_agent.bargaining.bidder import Bidder
from tieline_agent.solver.advice import advised

IDLER = diesel(min="1 kW", no_load_cost="0.05 USD/h")
DEAR = {"value_of_lost_load": "100 USD/kWh"}
CHEAP_AND_LARGE = diesel(min="10 kW", cost="20 USD/MWh")


def advice_of(folder, keys, islanding=None):
    study = load_study(study_of(folder, keys, islanding))
    own = study.sites["A"]
    return advised(Bidder(own, study.cluster).alone(), folder / "A", own, study.cluster).advice


def test_a_set_that_idles_is_told_its_cost(tmp_path):
    """Four hours of 1 kW at 0.40 in place of 0.05, and 0.05 an hour."""
    (advice,) = advice_of(tmp_path, IDLER | DEAR, outages())
    assert advice.key == "start_time"
    assert "G idles for 4 h only in case of an outage, which costs 1.60 USD" in advice.message


def test_a_unit_that_stays_off_is_told_its_cost(tmp_path):
    """Four hours of 20 kW at 0.02 in place of 0.05."""
    (advice,) = advice_of(tmp_path, CHEAP_AND_LARGE, outages())
    assert "G stays off for 4 h only in case of an outage, which costs 2.40 USD" in advice.message


def test_a_store_that_holds_its_modes_is_told_its_keys(tmp_path):
    """Set to discharge, it gives 1 kW for three hours at 0.05 that would have earned 0.50."""
    store = battery(min="1 kW", max="10 kW", initial_energy="100 %", grid_charging=False)
    (advice,) = advice_of(tmp_path, store | DEAR | {"price": prices(50, 50, 50, 500)}, outages())
    assert advice.key == "min"
    assert "Store S holds its modes only in case of an outage, which costs 1.35" in advice.message


@pytest.mark.parametrize(
    "keys",
    [
        diesel(min="1 kW", start_time="30 s"),
        diesel(min="10 kW", cost="20 USD/MWh", start_time="30 s"),
        diesel(min="1 kW", must_run=True),
        diesel(min="1 kW", cost="20 USD/MWh"),
        battery(initial_energy="100 %"),
        {"load_tiers": [{"name": "T", "share": 0.5, "value_of_lost_load": "10 USD/MWh"}]},
    ],
)
def test_nothing_is_said_where_no_outage_rule_or_limit_is_the_cause(keys, tmp_path):
    assert advice_of(tmp_path, keys | DEAR, outages()) == ()


VAN = {"name": "van", "capacity": "9 kWh", "max_charge": "9 kW", "plugged_in": ["01:00", "03:00"]}


@pytest.mark.parametrize(
    ("keys", "key", "parts"),
    [
        (
            {"grid": {"import_limit": kw(9, 9, 1, 9)}},
            "import_limit",
            ["fixed load goes without 2 kWh", "1 kW (`import_limit`, microgrid.yaml:8)", "02:00"],
        ),
        (car() | {"limit": "8 kW"}, "unmet_cost", ["fixed load goes without 4 kWh", "load car"]),
        (car(unmet_cost="0.5 USD/kWh") | {"limit": "8 kW"}, "limit", ["car goes without 4 kWh"]),
        (
            {"vehicles": [VAN | {"arrival_energy": "0 %", "departure_energy": "100 %"}]}
            | {"limit": "5 kW"},
            "limit",
            ["vehicle van goes without 5 kWh", "5 kW (`limit`"],
        ),
    ],
)
def test_load_that_a_limit_sheds_is_named_with_the_limit(keys, key, parts, tmp_path):
    (advice,) = advice_of(tmp_path, keys)
    assert advice.key == key
    assert [part for part in parts if part not in advice.message] == [], advice.message


@pytest.mark.slow
@pytest.mark.parametrize("method", ["negotiate", "central", "alone"])
def test_every_method_tells_the_owner_and_no_one_else(method, tmp_path):
    own = site("3 kW", **IDLER, **DEAR, **car(min_run="2 h", unmet_cost="0.1 USD/kWh"))
    keys = cluster(islanding=outages(), tie_lines=[line(capacity="1 kW")])
    study = write_study(tmp_path / "study", keys, {"A": own, "B": site("1 kW")})
    out = tmp_path / "out"
    said = tieline("run", study, "--out", out, "--method", method).stderr
    (advice,) = summary_of(out / "A")["advice"]
    assert advice.keys() == {"key", "message"}
    assert "1.60 USD" in advice["message"]
    assert said.count(f"A: {advice['message']}") == said.count("`min_run` but no `min`") == 1
    others = [path for path in out.rglob("*.*") if path.parent.name in ("B", "coordinator")]
    sent = out.glob("A/transcript*")
    assert not [path for path in [*others, *sent] if b"idles" in path.read_bytes()]
