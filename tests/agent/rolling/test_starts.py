"""Each kind of device at a rolling start. Every answer can be found on paper."""

import numpy as np
import pytest

from tests.support.rolling import Rolling
from tests.support.studies import cluster, generator, mw, prices, site, store
from tieline_agent.devices.schedule import Signal

DAY = cluster(24)
QUARTERS = cluster(horizon={"start": "2026-06-01", "length": "4 h", "step": "15 min"})
CHEAP_AT_TWO = prices(*[50, 40, 20, 30, *range(51, 71)])
CAR = {"name": "car", "capacity": "9 MWh", "max_charge": "1 MW", "plugged_in": ["21:00", "05:00"]}
CAR |= {"arrival_energy": "2 MWh", "departure_energy": "5 MWh", "floor": "1 MWh"}
LEVEL = "storage", "S", "energy"


def alone(folder, keys, **own):
    return Rolling(folder, keys, {"A": site(**own)})


def test_energy_left_at_the_end_is_worth_just_under_the_cheap_price(tmp_path):
    battery = store(initial_energy="2 MWh", final_energy="initial")
    schedule = alone(tmp_path, cluster(), price=prices(50, 50, 50, 80), storage=[battery]).plan(0)
    assert schedule.dispatch[Signal(*LEVEL)][-1] == pytest.approx(0)
    assert schedule.look_ahead_cost == pytest.approx(2 * 49.5)
    assert schedule.expected_cost == pytest.approx(2 * 50 + 2 * 49.5)


def test_a_store_keeps_what_it_could_only_export(tmp_path):
    own = {"load": "0 MW", "grid": {"export_price": "10 USD/MWh"}}
    rolling = alone(tmp_path, cluster(), storage=[store(initial_energy="1 MWh")], **own)
    assert rolling.follow(range(3), *LEVEL) == pytest.approx(1)


def test_a_target_other_than_the_initial_level_is_met_as_far_as_it_can_be(tmp_path):
    rolling = alone(
        tmp_path, cluster(), storage=[store(9, final_energy="3 MWh", initial_energy="1 MWh")]
    )
    assert rolling.plan(0).dispatch[Signal(*LEVEL)][-1] == pytest.approx(3)
    rolling = alone(
        tmp_path / "b", cluster(), storage=[store(9, final_energy="8 MWh", initial_energy="5 MWh")]
    )
    rolling.measure(0, S={"energy_kwh": 0})
    assert rolling.plan(0).dispatch[Signal(*LEVEL)] == pytest.approx([1, 2, 3, 4])


def test_a_level_is_carried_from_its_measurement_by_the_plan(tmp_path):
    rolling = alone(tmp_path, cluster(), price=prices(20, 80, 80, 80), storage=[store()])
    rolling.plan(0)
    assert rolling.site_at(1).storage[0].initial_energy == pytest.approx(1)
    rolling.measure(0.75, S={"energy_kwh": 500})
    rolling.measure(0.25, S={"energy_kwh": 2000})  # late, and older
    assert rolling.site_at(1).storage[0].initial_energy == pytest.approx(0.75)
    assert rolling.site_at(0).storage[0].initial_energy == pytest.approx(0.5)


def test_a_store_under_its_floor_returns_there(tmp_path):
    battery = store(4, floor="2 MWh", initial_energy="3 MWh")
    rolling = alone(tmp_path, cluster(), price=prices(90, 80, 70, 20), storage=[battery])
    rolling.measure(0, S={"energy_kwh": 500})
    assert rolling.follow(range(2), *LEVEL) == pytest.approx([1.5, 2])


def test_a_planned_store_keeps_its_mode_for_its_minimum_time(tmp_path):
    battery = store(9, min="0.5 MW", min_charge_time="3 h")
    rolling = alone(tmp_path, DAY, price=prices(1, *[60] * 20, 90, 90, 90), storage=[battery])
    rolling.plan(0)
    rolling.site.set_series("price", [rolling.time(1), rolling.time(3)], [0.5, 0.5])
    assert rolling.follow([1, 2, 3], "storage", "S", "charge") == pytest.approx([0.5, 0.5, 0])


def test_a_tank_starts_from_its_measured_level(tmp_path):
    tank = {"name": "T", "max": "1 MW", "capacity": "2 MWh", "demand": "0.5 MW"}
    rolling = alone(tmp_path, cluster(), buffered_loads=[tank | {"final_energy": "1 MWh"}])
    rolling.measure(2, T={"energy_kwh": 1500})
    assert rolling.plan(2).dispatch[Signal("buffered_load", "T", "power")].sum() == pytest.approx(
        1.5
    )


def test_a_car_is_charged_once_from_what_it_was_measured_to_hold(tmp_path):
    rolling = alone(tmp_path, DAY, price=CHEAP_AT_TWO, vehicles=[CAR])
    rolling.measure(21, car={"energy_kwh": 2500})
    charged = rolling.follow(range(21, 30), "vehicle", "car", "charge")
    assert charged == pytest.approx([0, 0, 0, 0, 0.5, 1, 1, 0, 0])
    assert rolling.site_at(46).vehicles[0].initial_energy == 2


def test_a_car_counts_when_it_is_there_whatever_its_hours(tmp_path):
    rolling = alone(tmp_path, DAY, price=prices(*[50] * 15, 10, *[50] * 8), vehicles=[CAR])
    rolling.measure(15, car={"plugged_in": True, "energy_kwh": 300})
    assert rolling.plan(15).dispatch[Signal("vehicle", "car", "energy")][0] == pytest.approx(1.3)
    rolling.measure(22, car={"plugged_in": False})
    assert not rolling.plan(22).dispatch[Signal("vehicle", "car", "charge")][:7].any()


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"window": ["22:00", "06:00"]},
        {"window": [["01:00", "03:00"], ["12:00", "15:00"]]},
        {"one_run": True},
        {"min": "1 MW", "min_run": "3 h"},
    ],
)
def test_an_adjustable_load_gets_its_energy_once_a_day(keys, tmp_path):
    pump = {"name": "pump", "max": "1 MW", "energy": "3 MWh"} | keys
    rolling = alone(tmp_path, DAY, price=CHEAP_AT_TWO, adjustable_loads=[pump])
    steps = [0, 1, 2, 3, 4, 5, 12, 13, 14, 22, 23, 24, 25, 26, 27]
    power = rolling.follow(steps, "adjustable_load", "pump", "power")
    assert (power[:11].sum(), power[11:].sum() >= 2) == (pytest.approx(3), True)


def test_a_half_done_load_takes_the_rest(tmp_path):
    pump = {"name": "pump", "max": "1 MW", "energy": "4 MWh", "window": ["08:00", "16:00"]}
    rolling = alone(tmp_path, DAY, price=CHEAP_AT_TWO, adjustable_loads=[pump])
    rolling.measure(12, pump={"energy_kwh": 2500})
    power = rolling.follow(range(12, 16), "adjustable_load", "pump", "power")
    assert power == pytest.approx([1, 0.5, 0, 0])


def test_a_generator_keeps_its_minimum_times_and_its_periods(tmp_path):
    unit = generator(60, 1, min="0.5 MW", min_up="2 h", min_down="1 h")
    rolling = alone(tmp_path, QUARTERS, price=prices(200, 50, 50, 50), generators=[unit])
    output = rolling.follow(range(10), "generator", "G", "output")
    assert output == pytest.approx([1] * 4 + [0.5] * 4 + [0] * 2)


def test_a_generator_that_tripped_rests_unless_it_must_run(tmp_path):
    unit = generator(10, 1, min="0.5 MW", min_down="2 h")
    for keys, expected in (({}, [0, 1]), ({"must_run": True}, [1, 1])):
        rolling = alone(tmp_path / str(keys and 1), cluster(), generators=[unit | keys])
        rolling.follow([0, 1], "generator", "G", "output")
        rolling.measure(2, G={"on": False})
        assert rolling.follow([2, 3], "generator", "G", "output") == pytest.approx(expected)


def test_a_peak_is_paid_for_until_its_month_ends(tmp_path):
    keys = cluster(horizon={"start": "2026-06-30 18:00", "length": "2 h"})
    rolling = alone(tmp_path, keys, grid={"demand_charge": "9 USD/kW", "peak_so_far": "1.5 MW"})
    peaks = []
    for step in range(8):
        rolling.measure(step, load_kw=3000 if step == 2 else 1000)
        rolling.plan(step)
        peaks.append(rolling.site.planned.grid.peak_so_far)
    assert np.array(peaks) == pytest.approx([1.5, 1.5, 3, 3, 3, 3, 0, 1])


def test_of_equally_cheap_plans_it_stores_the_first_surplus_and_buys_last(tmp_path):
    def charged(name, load, sun, tariff):
        keys = site(mw(*load), prices(*tariff), grid={"export_price": "5 USD/MWh"})
        keys["renewables"] = [{"name": "sun", "power": mw(*sun)}]
        keys["storage"] = [store(1, 1, initial_energy="0 MWh")]
        schedule = Rolling(tmp_path / name, cluster(), {"A": keys}).plan(0)
        return list(schedule.dispatch[Signal("storage", "S", "charge")][:3])

    assert charged("sun", (0, 0, 0, 1), (1, 1, 1, 0), (50,) * 4) == pytest.approx([1, 0, 0])
    assert charged("night", (0, 0, 0, 1), (0,) * 4, (20, 20, 20, 90)) == pytest.approx([0, 0, 1])
