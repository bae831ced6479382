"""Generators that trip and start by themselves in an outage."""

from tests.agent.devices.worked.case import OUTPUT, Case, block, one_outage
from tests.support.studies import generator, site

AT_ONCE = {"start_time": "30 s"}
FIXED_COSTS = {"start_up_cost": "20 USD", "shut_down_cost": "10 USD", "no_load_cost": "5 USD/h"}

CASES = {
    "only the outage pays for a standby set's start, hour and stop": Case(
        one_outage(2, "00:00"),
        site(generators=block(80, **AT_ONCE, **FIXED_COSTS)),
        0.5 * 100 + 0.5 * (20 + 80 + 5 + 10 + 50),
        {OUTPUT: [0, 0]},
        ("switch_is_counted",),
    ),
    "a start time is rounded up to whole steps": Case(
        one_outage(2, "00:00", duration="2 h"),
        site(generators=block(80, start_time="10 min", outage_only=True)),
        0.5 * 100 + 0.5 * (1000 + 80),
        rules=("start_takes_time",),
    ),
    "a set stops when its fuel is spent": Case(
        one_outage(2, "00:00", duration="2 h"),
        site(generators=block(80, **AT_ONCE, fuel_limit="1.5 MWh")),
        0.5 * 100 + 0.5 * (80 + 1000),
        rules=("fuel_lasts",),
    ),
    "a permit for emergencies keeps a cheap set off": Case(
        one_outage(2, "00:00", recovery="1 h"),
        site(generators=block(**AT_ONCE, outage_only=True)),
        0.5 * 100 + 0.5 * (30 + 50),
        {OUTPUT: [0, 0]},
    ),
    "a unit too large for the island trips, whatever its ramp": Case(
        one_outage(2, "01:00", 0.01),
        site(generators=[generator(10, 3, min="2 MW", ramp="0.5 MW/h", **AT_ONCE)]),
        1.99 * (3 * 10 - 2 * 50) + 0.01 * 1000,
        {OUTPUT: [3, 3]},
    ),
    "a unit that must run trips, and is back once the utility is": Case(
        one_outage(2, "00:00", recovery="1 h"),
        site(
            limit="0.5 MW",
            generators=[*block(80, must_run=True, **AT_ONCE), generator(10, name="H")],
        ),
        1.5 * (80 + 0.5 * 10 - 0.5 * 50) + 0.5 * 10,
        rules=("back_on_plan",),
    ),
}
