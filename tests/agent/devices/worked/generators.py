"""Generators that keep their planned states."""

from tests.agent.devices.worked.case import OUTPUT, Case, block, one_outage
from tests.support.studies import cluster, generator, prices, site

CURVE = [{"up_to": "1 MW", "cost": "20 USD/MWh"}, {"up_to": "2 MW", "cost": "60 USD/MWh"}]

CASES = {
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
    "a planned unit runs out of fuel": Case(
        one_outage(2, "00:00", duration="2 h"),
        site(generators=[generator(80, fuel_limit="1.5 MWh")]),
        0.5 * 100 + 0.5 * (1.5 * 80 + 0.5 * 1000),
        rules=("fuel_lasts",),
    ),
}
