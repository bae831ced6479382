"""How long a site lasts, worked out on paper. Powers are in MW, and steps are hours."""

import random

import pytest

from benchmarks.clusters import write_study
from tests.support.solving import solve_pooled
from tests.support.studies import cluster, generator, line, mw, outages, prices, site, store
from tieline.report.playbook import playbooks
from tieline.results.party import Owner
from tieline.results.tables import own_rows


def solved(folder, sites, hours=12, **keys):
    solve_pooled(write_study(folder / "study", cluster(hours, **keys), sites), folder / "out")
    return folder / "out"


def lasts(folder, load="all", supply="alone"):
    rows = own_rows(folder, "endurance")
    return {f"{r['time']:%H:%M}": r for r in rows if (r["load"], r["supply"]) == (load, supply)}


def full(capacity, most=5, **keys):
    """A store that the plan leaves alone."""
    kept = {"initial_energy": "100 %", "reserve": "100 %"}
    return store(capacity, most, **kept | keys)


def standby(most=5, **keys):
    return generator(500, most, **{"start_time": "30 s", "outage_only": True} | keys)


def sun(*values):
    return [{"name": "pv", "power": mw(*values, *[0] * (12 - len(values)))}]


def car(**keys):
    levels = {"capacity": "4 MWh", "arrival_energy": "100 %", "departure_energy": "100 %"}
    power = {"max_charge": "1 MW", "max_discharge": "1 MW", "wear_cost": "1 USD/MWh"}
    return [{"name": "car", **levels, **power, **keys}]


LOSSY = {"charge_efficiency": 0.5}
PUMP = {"name": "pump", "max": "1 MW", "energy": "2 MWh", "window": ["00:00", "04:00"]}
TANK = {"name": "tank", "max": "1 MW", "capacity": "2.5 MWh", "demand": "0 MW"}
# Each site has 1 MW of load unless it says otherwise, and loses the utility at midnight.
CASES = {
    "nothing": ({}, 0),
    "a store ends within a step": ({"storage": [full(2.5)]}, 2.5),
    "floor and efficiency": ({"storage": [full(10, floor="50 %", discharge_efficiency=0.8)]}, 4),
    "a store too weak for the peak": (
        {"load": mw(1, 1, 3, *[1] * 9), "storage": [full(20, 2)]},
        2,
    ),
    # 8 MWh leave 4 - 1 = 3, then 1.5 - 1 = 0.5, and half of that is left to give.
    "self-discharge": (
        {"storage": [store(8, 5, initial_energy="100 %", self_discharge="50 %/h")]},
        2.25,
    ),
    "the sun refills it": (
        {
            "renewables": sun(1, 3, 3),
            "storage": [full(4, reserve="0 %", initial_energy="0 %", **LOSSY)],
        },
        5,
    ),
    "an inverter caps both": (
        {
            "load": mw(1, 2, *[1] * 10),
            "renewables": sun(1, 1),
            "storage": [full(9)],
            "inverters": [{"name": "hybrid", "max": "1.5 MW", "devices": ["pv", "S"]}],
        },
        1,
    ),
    "a planned store that is not set to discharge": (
        {"storage": [full(4, min="0.5 MW", **LOSSY)]},
        0,
    ),
    "a planned unit that is off": ({"generators": [generator(500, min="0.5 MW")]}, 0),
    "a planned unit until it stops": (
        {"generators": [generator(500, min="0.5 MW", must_run=["00:00", "03:00"])]},
        3,
    ),
    "a unit that is free to run, until its service": (
        {"generators": [generator(500, unavailable=["05:00", "06:00"])]},
        5,
    ),
    # It gives 0.25, 0.5 and 0.75, so the store gives 0.75, 0.5, and its last 0.125 in half an hour.
    "a slow ramp": (
        {
            "generators": [generator(500, ramp="0.25 MW/h", initial_state="off")],
            "storage": [full(1.375)],
        },
        2.5,
    ),
    "fuel": ({"generators": [standby(fuel_limit="3.5 MWh")]}, 3.5),
    "a store bridges the start": (
        {"generators": [standby(start_time="40 min", fuel_limit="3 MWh")], "storage": [full(1)]},
        4,
    ),
    "a minimum above the load": ({"generators": [standby(min="2 MW")]}, 0),
    # Each hour on burns 2 MWh and stores 0.5, so two hours on give one more.
    "a set that is too large cycles with a store": (
        {
            "generators": [standby(min="2 MW", fuel_limit="4 MWh")],
            "storage": [store(5, 5, **LOSSY)],
        },
        3,
    ),
    "a store cannot burn a surplus": (
        {"generators": [generator(10, min="2 MW", must_run=True)], "storage": [full(1, **LOSSY)]},
        0,
    ),
    "a tank takes a surplus until it is full": (
        {"generators": [generator(10, min="2 MW", must_run=True)], "buffered_loads": [TANK]},
        2.5,
    ),
    # Only both together carry the 2 MW from 02:00, so each must keep 2.5 MWh for then.
    "the store is saved for the peak": (
        {
            "load": mw(1, 1, *[2] * 10),
            "generators": [standby(1, fuel_limit="4 MWh")],
            "storage": [full(3, 1)],
        },
        4.5,
    ),
    "a set charges the store for the evening": (
        {"load": mw(0, 0, *[2] * 10), "generators": [standby(1)], "storage": [store(5, 5)]},
        4,
    ),
    "but not one that takes only the sun": (
        {
            "load": mw(0, 0, *[2] * 10),
            "generators": [standby(1)],
            "storage": [store(5, 5, grid_charging=False)],
        },
        2,
    ),
    "a car down to its floor": (
        {"vehicles": car(plugged_in=["00:00", "08:00"], floor="1.5 MWh")},
        2.5,
    ),
    "a car until it leaves": ({"vehicles": car(plugged_in=["00:00", "02:00"])}, 2),
    "a car that comes in time": (
        {"vehicles": car(plugged_in=["02:00", "10:00"]), "storage": [full(2)]},
        6,
    ),
    # The pump can wait until 02:00. From then on, 2 MW take the last 1 MWh.
    "a pump that may not go without": ({"adjustable_loads": [PUMP], "storage": [full(3)]}, 2.5),
    "a pump that may": (
        {"adjustable_loads": [PUMP | {"unmet_cost": "900 USD/MWh"}], "storage": [full(3)]},
        3,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_site_alone(tmp_path, case):
    keys, hours = CASES[case]
    row = lasts(solved(tmp_path, {"A": site(**keys)}) / "A")["00:00"]
    assert (row["hours"], row["is_at_least"]) == (hours, False)


def test_each_hour_starts_from_the_plan_and_says_where_the_series_end(tmp_path):
    # The plan fills the store by 02:00, and empties it from 04:00.
    own = site(price=prices(10, 11, 50, 50, 90, 89), storage=[store(3, 2)])
    found = lasts(solved(tmp_path, {"A": own}, hours=6) / "A").values()
    assert [row["hours"] for row in found] == [0, 2, 3, 3, 2, 1]
    assert [row["is_at_least"] for row in found] == [False] * 3 + [True] * 3


def test_a_slow_start_leaves_a_gap(tmp_path):
    horizon = {"start": "2026-06-01", "length": "6 h", "step": "15 min"}
    own = site(generators=[standby(start_time="10 min", fuel_limit="2 MWh", min="0.5 MW")])
    found = lasts(solved(tmp_path, {"A": own}, horizon=horizon) / "A")
    assert list(found) == [f"0{hour}:00" for hour in range(6)]
    row = found["01:00"]
    assert (row["hours"], row["gap_hours"], row["hours_with_gap"]) == (0, 0.25, 2.25)


@pytest.mark.parametrize(("value", "hours"), [(9000, 8), (100, 8 / 3)])
def test_the_most_important_load_lasts_longer(tmp_path, value, hours):
    tier = {"name": "wards", "share": 0.25, "value_of_lost_load": f"{value} USD/MWh"}
    out = solved(tmp_path, {"A": site(load_tiers=[tier], storage=[full(2)])})
    assert lasts(out / "A")["00:00"]["hours"] == 2
    assert lasts(out / "A", "top_tier")["00:00"]["hours"] == pytest.approx(hours)


def test_neighbours_count_only_as_agreed(tmp_path):
    # In the two hours from 01:00, A's store gives B 0.5 MW. B's own store is too weak alone.
    sites = {"A": site(storage=[full(6)]), "B": site(storage=[full(4, 0.5)])}
    islanding = outages(duration="2 h", starts=["01:00"])
    out = solved(tmp_path, sites, islanding=islanding, tie_lines=[line()])
    for name, alone, helped in (("A", 6, 5), ("B", 0, 2)):
        assert lasts(out / name)["01:00"]["hours"] == alone
        found = lasts(out / name, supply="neighbours")
        assert (found["01:00"]["hours"], found["01:00"]["agreed_hours"]) == (helped, 2)
        assert (found["02:00"]["hours"], found["02:00"]["agreed_hours"]) == (alone, 0)


def test_a_neighbours_slow_start_leaves_a_gap_too(tmp_path):
    sites = {"A": site(), "B": site(generators=[standby(start_time="1 h")])}
    islanding = outages(duration="3 h", starts=["00:00"])
    out = solved(tmp_path, sites, islanding=islanding, tie_lines=[line()])
    row = lasts(out / "A", supply="neighbours")["00:00"]
    assert (row["hours"], row["gap_hours"], row["hours_with_gap"]) == (0, 1, 3)


def test_a_neighbours_outage_is_no_help_in_ones_own(tmp_path):
    sites = {"A": site(), "B": site(storage=[full(1)])}
    out = solved(tmp_path, sites, islanding=outages(affects=["A"]), tie_lines=[line()])
    assert lasts(out / "A", supply="neighbours")["00:00"]["hours"] == 1
    assert {row["agreed_hours"] for row in lasts(out / "B", supply="neighbours").values()} == {0}


@pytest.mark.parametrize("seed", range(12))
def test_it_lasts_through_just_the_outages_in_which_the_model_sheds_nothing(tmp_path, seed):
    draw = random.Random(seed)

    def series(most):
        return mw(*(round(draw.uniform(0.2, most), 2) for _ in range(6)))

    unit = standby(
        draw.choice([1.2, 3]),
        min=f"{draw.choice([0, 0.6, 1.1])} MW",
        start_time=draw.choice(["0 s", "1 h"]),
        fuel_limit=f"{draw.uniform(1, 3):.2f} MWh",
        **draw.choice([{}, {"ramp": "0.5 MW/h"}]),
    )
    battery = store(2, 1, initial_energy="60 %", floor="10 %", charge_efficiency=0.8)
    own = site(
        series(1.8),
        prices(*(draw.randint(20, 90) for _ in range(6))),
        value_of_lost_load="1000000 USD/MWh",
        renewables=[{"name": "pv", "power": series(0.9)}],
        generators=[unit],
        storage=[battery | {"grid_charging": draw.random() < 0.7}],
        inverters=[{"name": "hybrid", "max": "1.3 MW", "devices": ["pv", "S"]}],
    )
    out = solved(tmp_path, {"A": own}, hours=6, islanding=outages(duration="4 h", recovery="0 h"))
    found = lasts(out / "A").values()
    for row, book in zip(found, playbooks(Owner(out / "A")), strict=True):
        assert (row["hours"] >= len(book.scenario.outage)) == (not book.shed)
