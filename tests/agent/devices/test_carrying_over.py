"""Cars, tanks, nights and billed peaks go on from one day to the next."""

import json
from collections import Counter
from datetime import datetime, timedelta

import pytest

from benchmarks.clusters import write_study
from tests.support.solving import solve_days
from tests.support.studies import EVENINGS_ARE_CHEAP, OVERNIGHT, days_from, site
from tieline.verify import verify
from tieline_protocol.storage.files import read_csv, read_json

NIGHTS = {
    "any power": {},
    "a least run": {"min": "0.5 MW", "min_run": "3 h"},
    "one run": {"one_run": True},
    "a short morning": {"window": ["21:00", "01:00"], "min": "0.5 MW", "min_run": "2 h"},
}


def pump(**keys):
    return [{"name": "P", "max": "1 MW", "energy": "3.5 MWh", "window": ["22:00", "06:00"]} | keys]


def nights_of(days):
    """The pump's power in each hour of each night that lies between two of the days."""
    nights = {}
    for day in days:
        for at, quantity, power in read_csv(
            day / "A/schedule.csv", ("time", "quantity", "power_mw")
        ):
            if quantity == "power" and at.startswith(day.name):
                evening = (datetime.fromisoformat(at) - timedelta(hours=12)).date()
                nights.setdefault(evening, []).append(round(float(power), 6))
    return list(nights.values())[1:-1]


@pytest.mark.parametrize("look_ahead", [None, 3.0, 12.0])
@pytest.mark.parametrize("first_day", ["2026-03-28", "2026-10-24"], ids=["23 h", "25 h"])
@pytest.mark.parametrize("kind", NIGHTS)
def test_each_night_gets_its_energy(kind, first_day, look_ahead, tmp_path):
    own = site(price=EVENINGS_ARE_CHEAP, adjustable_loads=pump(**NIGHTS[kind]))
    study = write_study(tmp_path / "study", days_from(first_day), {"A": own})
    nights = nights_of(solve_days(study, tmp_path / "out", 3, look_ahead))
    assert list(map(sum, nights)) == pytest.approx([3.5, 3.5])
    assert verify(study, tmp_path / "out").violations == []
    for night in nights if kind == "one run" else ():
        assert night[night.index(1) :][:4] == [1, 1, 1, 0.5]


def test_a_paid_evening_leaves_the_morning_enough_for_a_run(tmp_path):
    table = [
        {"value": 1, "hours": ["00:00", "06:00"]},
        {"value": -10, "hours": ["22:00", "24:00"], "weekdays": ["Tue"]},
    ]
    price = {"unit": "USD/MWh", "time_of_use": table, "otherwise": 50}
    own = site(price=price, adjustable_loads=pump(energy="2.2 MWh", min="0.5 MW"))
    study = write_study(tmp_path / "study", days_from("2026-06-01"), {"A": own})
    nights = nights_of(solve_days(study, tmp_path / "out", 3))
    assert [sum(night[:12]) for night in nights] == pytest.approx([0, 1.7])
    assert list(map(sum, nights)) == pytest.approx([2.2, 2.2])


def test_each_month_pays_for_its_peaks_once(tmp_path):
    evening = {"price": "1 USD/kW", "hours": ["18:00", "20:00"], "min_demand": "2 MW"}
    grid = {"demand_charge": "0.1 USD/kW", "demand_charges": [evening], "peak_so_far": "0.5 MW"}
    sites = {"A": site(price="0 USD/MWh", grid=grid)}
    study = write_study(tmp_path / "study", days_from("2026-01-30"), sites)
    days = solve_days(study, tmp_path / "out", 4, 6.0)
    costs = [read_json(day / "A/summary.json")["expected_cost"] for day in days]
    assert costs == pytest.approx([0.5 * 100 + 1.5 * 1000, 0, 100 + 2 * 1000, 0])
    assert verify(study, tmp_path / "out").violations == []


def test_verify_finds_each_state_that_was_not_carried_over(tmp_path):
    study = write_study(tmp_path / "study", days_from("2026-06-01"), {"A": OVERNIGHT})
    path = solve_days(study, tmp_path / "out", 2, 12.0)[1] / "A/summary.json"
    assert verify(study, tmp_path / "out").violations == []
    path.write_text(json.dumps(read_json(path) | {"start_state": None}))
    found = verify(study, tmp_path / "out").violations
    assert Counter(each.account.split(" ended")[0] for each in found if each.family == "seam") == {
        "the billed peak": 2,
        "the night's energy of adjustable load pump": 1,
        "the state of adjustable load pump": 1,
        "the energy in buffered load tank": 1,
        "the energy in vehicle car": 1,
    }
