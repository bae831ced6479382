from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.clusters import write_study
from tests.support.plans import at, home_plan, kw, plans_of, write_homes
from tests.support.studies import cluster, generator, outages, site, store
from tieline_agent.devices.inverter.keys import Inverter
from tieline_agent.rolling.setpoints import setpoints_at, setpoints_in

STUDIES = Path(__file__).parents[1] / "devices" / "studies"


def imbalance(told):
    supplied = told.utility_kw + told.exchange_kw + sum(told.shed_kw.values())
    return supplied + sum(each.power_kw for each in told.devices.values()) - told.load_kw


def test_a_step_has_the_plans_powers_in_kw_and_positive_into_the_site():
    cheap, dear = (setpoints_at(home_plan(), at(hours)) for hours in (0, 2.99))
    assert (cheap.status, cheap.run, cheap.valid_until) == ("agreed", "r1", at(1))
    assert (cheap.devices["battery"].power_kw, cheap.utility_kw) == (-4, 5)
    assert cheap.devices["battery"].energy_kwh == 4
    assert (dear.devices["battery"].power_kw, dear.exchanges_kw) == (4, {"B": -1})
    assert setpoints_at(home_plan(), at(1)).devices["roof"].curtailed is False


@pytest.mark.parametrize("hours", [-0.001, 4, 1000])
def test_outside_the_horizon_no_device_is_told_anything(hours):
    told = setpoints_at(home_plan(), at(hours))
    assert (told.status, told.devices, told.valid_until) == ("none", {}, at(hours))


@pytest.mark.parametrize(
    "study", ["hot-water", "overnight-charge", "car-yields-to-house", "large-unit-trips"]
)
def test_every_slot_balances_whatever_the_devices(study):
    plan = plans_of(STUDIES / study)["A"]
    for slot in plan.timeline.slots:
        assert imbalance(setpoints_in(plan, slot)) == pytest.approx(0, abs=1e-3)


def test_both_ends_turn_to_the_same_playbook(tmp_path):
    durations = [{"duration": f"{hours} h", "probability": 0.01} for hours in (1, 2)]
    plans = plans_of(write_homes(tmp_path, islanding={"durations": durations}))
    for hours in (1.5, 2.5, 3.5):
        first, second = (setpoints_at(plans[name], at(hours), at(1.2)) for name in "AB")
        assert (first.outage, first.utility_kw, second.utility_kw) == ("playbook", 0, 0)
        assert first.exchange_kw == -second.exchange_kw
    assert setpoints_at(plans["B"], at(2.5), at(1.2)).exchange_kw == 1
    scenarios = plans["A"].timeline.scenarios
    assert scenarios[plans["A"].playbook(2, at(1.2))].outage == range(1, 3)


def test_an_outage_with_no_playbook_exchanges_nothing_and_uses_the_store(tmp_path):
    plans = plans_of(write_homes(tmp_path, islanding=None))
    first, second = (setpoints_at(plans[name], at(2.5), at(2.1)) for name in "AB")
    assert (first.outage, first.exchange_kw, first.utility_kw) == ("unplanned", 0, 0)
    assert (first.devices["battery"].power_kw, first.devices["battery"].energy_kwh) == (3, 1)
    assert second.shed_kw == {"load": 1}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    keys = site(
        renewables=[{"name": "S", "power": "1 MW"}, {"name": "wind", "power": "1 MW"}],
        generators=[generator(10, 2, min="0.5 MW"), generator(90, 1, "spare")],
        storage=[store(initial_energy="1 MWh"), store(name="T", charge_efficiency=0.9)],
    )
    return plans_of(write_study(tmp_path_factory.mktemp("mixed"), cluster(1), {"A": keys}))["A"]


def test_devices_that_share_a_name_are_told_apart(mixed):
    kinds = {key: each.kind for key, each in setpoints_at(mixed, at(0)).devices.items()}
    assert (kinds["renewables.S"], kinds["storage.S"]) == ("renewable", "storage")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(*[st.floats(0, 6)] * 3, st.floats(0.1, 2), st.sets(st.sampled_from(["wind", "T"])))
def test_an_unplanned_outage_balances_within_every_limit(mixed, load, sun, wind, most, behind):
    sources = [
        each.model_copy(update={"power": np.array([power])})
        for each, power in zip(mixed.site.renewables, (sun, wind), strict=True)
    ]
    inverter = Inverter.model_construct(name="I", max=most, devices=tuple(behind))
    update = {"load": np.array([load]), "renewables": tuple(sources), "inverters": (inverter,)}
    told = setpoints_at(replace(mixed, site=mixed.site.model_copy(update=update)), at(0), at(0))
    power = {key: each.power_kw / 1000 for key, each in told.devices.items()}
    assert imbalance(told) == pytest.approx(0, abs=1e-4)
    assert power["G"] == 0 or 0.5 <= power["G"] <= 2
    assert 0 <= power["wind"] <= wind + 1e-9
    assert abs(sum(power[name] for name in behind)) <= most + 1e-8
    for name in ("storage.S", "T"):
        assert abs(power[name]) <= 1
        assert 0 <= told.devices[name].energy_kwh <= 2000


def test_the_hour_that_the_clocks_repeat_is_two_steps(tmp_path):
    horizon = {"start": "2026-10-25 01:00", "length": "4 h", "timezone": "Europe/Berlin"}
    keys = cluster(islanding=outages()) | {"horizon": horizon}
    plan = plans_of(write_study(tmp_path, keys, {"A": site(kw(1, 2, 3, 4))}))["A"]
    first = datetime(2026, 10, 25, 0, 30, tzinfo=UTC)
    for later, load in ((0, 2), (1, 3)):
        now = (first + timedelta(hours=later)).astimezone(plan.timeline.zone)
        told = setpoints_at(plan, now)
        assert (now.hour, told.load_kw) == (2, load)
        assert told.valid_until - told.valid_from == timedelta(hours=1)
