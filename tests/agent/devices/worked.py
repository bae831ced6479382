"""Tiny studies whose best schedule is worked out by arithmetic, in each one's `cost`.

Unless a case says otherwise: 1 MW of load, the utility at 50 USD/MWh, lost load at 1000.
"""

from dataclasses import dataclass, field

from tests.support.studies import cluster, generator, line, mw, outages, prices, site, store


@dataclass
class Case:
    cluster: dict
    site: dict
    cost: float
    series: dict = field(default_factory=dict)
    """Values in scenario 0, by kind and quantity."""
    rules: tuple = ()
    """Constraints without which the cost would differ."""
    other: dict | None = None


def block(cost=30, **keys):
    """A generator that makes 1 MW or nothing."""
    return [generator(cost, 1, min="1 MW", **keys)]


def pump(most=1, energy=1, **keys):
    return [{"name": "P", "max": f"{most} MW", "energy": f"{energy} MWh", **keys}]


def one_outage(hours, at, probability=0.5, **keys):
    return cluster(hours, islanding=outages(probability, starts=[at], recovery="0 h", **keys))


def berlin(day, length="1 day"):
    return cluster(horizon={"start": day, "timezone": "Europe/Berlin", "length": length})


OUTPUT, IMPORT = ("generator", "output"), ("utility", "import")
ENERGY, PUMP = ("storage", "energy"), ("adjustable_load", "power")
CURVE = [{"up_to": "1 MW", "cost": "20 USD/MWh"}, {"up_to": "2 MW", "cost": "60 USD/MWh"}]
PEAK = {"demand_charge": "0.1 USD/kW"}
TIERS = [
    {"name": "ward", "share": 0.25, "value_of_lost_load": "5000 USD/MWh"},
    {"name": "pool", "power": "0.5 MW", "value_of_lost_load": "100 USD/MWh"},
]
TWO_LENGTHS = [{"duration": "1 h", "probability": 0.1}, {"duration": "2 h", "probability": 0.2}]
WORN = [store(1, wear_cost="5 USD/MWh")]

CASES = {
    "load is bought": Case(
        cluster(2),
        site(mw(1, 2), prices(10, 20)),
        10 + 2 * 20,
        {IMPORT: [1, 2]},
        ("power_balance",),
    ),
    "load above the utility limit is shed": Case(cluster(1), site(limit="0.75 MW"), 37.5 + 250),
    "a cheap unit runs flat out and pays to be on": Case(
        cluster(1),
        site(generators=[generator(no_load_cost="5 USD/h")]),
        2 * 30 + 5 - 50,
        {OUTPUT: [2]},
        ("power_at_most_max",),
    ),
    "a dear unit that is needed runs at its minimum": Case(
        cluster(1),
        site(limit="0.5 MW", generators=[generator(80, min="0.8 MW")]),
        0.8 * 80 + 0.2 * 50,
        {OUTPUT: [0.8]},
        ("power_at_least_min",),
    ),
    "a start costs more than running through a cheap hour": Case(
        cluster(3),
        site(price=prices(50, 20, 50), generators=block(start_up_cost="15 USD")),
        15 + 3 * 30,
        {OUTPUT: [1, 1, 1]},
        ("start_is_counted",),
    ),
    "a stop is paid for": Case(
        cluster(2),
        site(price="20 USD/MWh", generators=block(shut_down_cost="15 USD", initial_state="on")),
        15 + 2 * 20,
        {OUTPUT: [0, 0]},
    ),
    "a run lasts its minimum": Case(
        cluster(3),
        site(price=prices(60, 20, 10), generators=block(min_up="2 h")),
        30 + 30 + 10,
        {OUTPUT: [1, 1, 0]},
        ("minimum_up_time",),
    ),
    "the horizon may cut a run short": Case(
        cluster(2), site(price=prices(10, 60), generators=block(min_up="3 h")), 10 + 30
    ),
    "a rest lasts its minimum": Case(
        cluster(3),
        site(price=prices(60, 20, 60), generators=block(min_down="2 h")),
        3 * 30,
        {OUTPUT: [1, 1, 1]},
        ("minimum_down_time",),
    ),
    "a unit that stops in the first hour rests too": Case(
        cluster(2),
        site(price=prices(20, 60), generators=block(min_down="2 h", initial_state="on")),
        2 * 30,
        {OUTPUT: [1, 1]},
        ("minimum_down_time",),
    ),
    "yesterday's stop still counts": Case(
        cluster(3),
        site(generators=block(min_down="3 h", initial_state="off", initial_time="1 h")),
        50 + 50 + 30,
        {OUTPUT: [0, 0, 1]},
        ("initial_state_is_held",),
    ),
    "yesterday's start still counts": Case(
        cluster(3),
        site(generators=block(80, min_up="3 h", initial_state="on", initial_time="90 min")),
        80 + 80 + 50,
        {OUTPUT: [1, 1, 0]},
        ("initial_state_is_held",),
    ),
    "output climbs a ramp": Case(
        cluster(3),
        site("3 MW", generators=[generator(most=3, ramp="1 MW/h", initial_state="off")]),
        6 * 30 + 3 * 50,
        {OUTPUT: [1, 2, 3]},
        ("ramp_up",),
    ),
    "output comes down a ramp": Case(
        cluster(3),
        site(
            "3 MW",
            "10 USD/MWh",
            generators=[
                generator(most=3, ramp="1 MW/h", initial_state="on", initial_output="3 MW")
            ],
        ),
        3 * 30 + 6 * 10,
        {OUTPUT: [2, 1, 0]},
        ("ramp_down",),
    ),
    "a start may jump to the minimum": Case(
        cluster(3),
        site(
            "4 MW", generators=[generator(most=4, min="2 MW", ramp="1 MW/h", initial_state="off")]
        ),
        9 * 30 + 3 * 50,
        {OUTPUT: [2, 3, 4]},
    ),
    "must run": Case(
        cluster(3),
        site(generators=block(80, must_run=["01:00", "02:00"])),
        50 + 80 + 50,
        {OUTPUT: [0, 1, 0]},
        ("must_run",),
    ),
    "unavailable": Case(
        cluster(3),
        site(generators=block(unavailable=[["01:00", "02:00"]])),
        30 + 50 + 30,
        {OUTPUT: [1, 0, 1]},
        ("unavailable",),
    ),
    "only the cheap step of a cost curve is used": Case(
        cluster(1),
        site("2 MW", generators=[{"name": "G", "max": "2 MW", "cost_curve": CURVE}]),
        20 + 50,
        {OUTPUT: [1]},
        ("output_above_step",),
    ),
    "a state holds for the whole commitment period": Case(
        cluster(horizon={"start": "2026-06-01", "length": "1 h", "step": "30 min"}),
        site(price=prices(10, 100), generators=block()),
        30,
        {OUTPUT: [1, 1]},
    ),
    "a store loses energy both ways": Case(
        cluster(2),
        site(
            price=prices(10, 100), storage=[store(charge_efficiency=0.8, discharge_efficiency=0.5)]
        ),
        2 * 10 + 0.6 * 100,
        {ENERGY: [0.8, 0]},
        ("energy_balance",),
    ),
    "a full store does not burn energy at a negative price": Case(
        cluster(1),
        site(
            price="-100 USD/MWh", storage=[store(1, initial_energy="1 MWh", charge_efficiency=0.5)]
        ),
        -100,
        {ENERGY: [1]},
        ("one_mode_at_a_time",),
    ),
    "charging lasts its minimum": Case(
        cluster(3),
        site(price=prices(10, 40, 100), storage=[store(min="1 MW", min_charge_time="2 h")]),
        2 * 10 + 2 * 40,
        {ENERGY: [1, 2, 1]},
        ("minimum_up_time",),
    ),
    "charging and discharging have their own limits": Case(
        cluster(3),
        site(price=prices(10, 10, 100), storage=[store(max_charge="0.25 MW")]),
        2.5 * 10 + 0.5 * 100,
        {ENERGY: [0.25, 0.5, 0]},
    ),
    "wear is paid on what is discharged": Case(
        cluster(2), site(price=prices(10, 50), storage=WORN), 2 * 10 + 5, {ENERGY: [1, 0]}
    ),
    "a store ends where it began": Case(
        cluster(1),
        site(storage=[store(initial_energy="1 MWh", final_energy="initial")]),
        50,
        {ENERGY: [1]},
        ("final_energy_is_reached",),
    ),
    "only an outage uses the reserve": Case(
        cluster(1, islanding=outages(0.2)),
        site(storage=[store(initial_energy="2 MWh", reserve="1.5 MWh")]),
        0.8 * 0.5 * 50,
        {ENERGY: [1.5]},
        ("reserve_is_kept",),
    ),
    "a store cannot serve both the outage and the hour after its window": Case(
        one_outage(2, "00:00"),
        site(price=prices(10, 100), storage=[store(1, initial_energy="1 MWh")]),
        100,
        {ENERGY: [0, 0]},
        ("energy_recovered",),
    ),
    "without notice the store is charged in any case": Case(
        one_outage(2, "01:00", 0.01), site(price="10 USD/MWh", storage=WORN), 2 * 10 + 5
    ),
    "with notice it is charged only before the outage": Case(
        one_outage(2, "01:00", 0.01, notice="1 h"),
        site(price="10 USD/MWh", storage=WORN),
        0.99 * 20 + 0.01 * 25,
        {ENERGY: [0, 0]},
    ),
    "outages of two lengths": Case(
        cluster(2, islanding={"durations": TWO_LENGTHS, "starts": ["00:00"]}),
        site(),
        (0.7 * 50 + 0.3 * 1000) + (0.8 * 50 + 0.2 * 1000),
    ),
    "an adjustable load takes the cheap hours of its window": Case(
        cluster(4),
        site(
            "0 MW", prices(1, 20, 10, 1), adjustable_loads=pump(1, 1.5, window=["01:00", "03:00"])
        ),
        0.5 * 20 + 10,
        {PUMP: [0, 0.5, 1, 0]},
        ("energy_is_delivered",),
    ),
    "a window runs across midnight": Case(
        cluster(24),
        site("0 MW", adjustable_loads=pump(1, 2, window=["23:00", "01:00"])),
        2 * 50,
        {PUMP: [1, *[0] * 22, 1]},
    ),
    "a window follows the clock on a day of 25 hours": Case(
        berlin("2026-10-25"),
        site("0 MW", adjustable_loads=pump(1, 3, window=["02:00", "04:00"])),
        3 * 50,
        {PUMP: [0, 0, 1, 1, 1, *[0] * 20]},
    ),
    "each day takes its energy, also one of 23 hours": Case(
        berlin("2026-03-28", "2 days"),
        site("0 MW", adjustable_loads=pump(window=["05:00", "06:00"])),
        2 * 50,
        {PUMP: [*[0] * 5, 1, *[0] * 22, 1, *[0] * 18]},
    ),
    "planned energy goes unmet in an outage": Case(
        one_outage(1, "00:00"),
        site(adjustable_loads=pump(2, unmet_cost="100 USD/MWh")),
        0.5 * 2 * 50 + 0.5 * (1000 + 100),
        rules=("unmet_at_most_planned",),
    ),
    "exports earn their own price, up to their own limit": Case(
        cluster(1),
        site(
            grid={"export_price": "20 USD/MWh", "export_limit": "1.5 MW"},
            renewables=[{"name": "sun", "power": "3 MW"}],
        ),
        -1.5 * 20,
        {("renewable", "used"): [2.5]},
        ("export_is_counted",),
    ),
    "nothing is bought to be resold": Case(
        cluster(1),
        site(price="10 USD/MWh", grid={"export_price": "40 USD/MWh"}),
        10,
        {IMPORT: [1]},
        ("export_only_when_exporting", "import_only_when_importing"),
    ),
    "a store shaves the billed peak": Case(
        cluster(2),
        site(mw(1, 3), grid=PEAK | {"peak_so_far": "0.5 MW"}, storage=[store(most=2)]),
        4 * 50 + 1.5 * 100,
        {IMPORT: [2, 2]},
        ("peak_covers_window",),
    ),
    "an outage after the peak does not spare its charge": Case(
        one_outage(4, "02:00"),
        site(mw(3, 1, 1, 1), grid=PEAK),
        5 * 50 + 0.5 * (50 + 1000) + 3 * 100,
        rules=("running_peak", "peak_covers_rest_of_day"),
    ),
    "an outage during the peak does": Case(
        one_outage(2, "00:00"),
        site(mw(3, 1), grid=PEAK),
        0.5 * (3 * 50 + 3 * 100) + 0.5 * (3 * 1000 + 100) + 50,
    ),
    "with no utility the cheapest tiers are shed first": Case(
        cluster(1),
        {**site("2 MW", generators=block(), load_tiers=TIERS), "grid": None},
        30 + 0.5 * 100 + 0.5 * 1000,
    ),
    "a line has a capacity by step": Case(
        cluster(2, exchange="always", tie_lines=[line(capacity=mw(1, 0.5))]),
        site(price="10 USD/MWh"),
        3.5 * 10 + 0.5 * 50,
        {IMPORT: [2, 1.5]},
        ("imports_match_flows",),
        other=site(),
    ),
    "and by direction": Case(
        cluster(1, exchange="always", tie_lines=[line(reverse_capacity="0.25 MW")]),
        site(),
        0.75 * 50 + 1.25 * 10,
        other=site(price="10 USD/MWh"),
    ),
    "by default a line carries power only in an outage": Case(
        cluster(1, islanding=outages(0.5), tie_lines=[line()]),
        site(generators=[generator(70)]),
        0.5 * (50 + 10) + 0.5 * 2 * 70,
        other=site(price="10 USD/MWh"),
    ),
}
