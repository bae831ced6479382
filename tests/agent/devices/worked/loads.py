"""The fixed load and its tiers, adjustable loads and buffered loads."""

from tests.agent.devices.worked.case import IMPORT, TWO_LENGTHS, Case, block, one_outage
from tests.support.studies import cluster, mw, prices, site


def pump(most=1, energy=1, **keys):
    return [{"name": "P", "max": f"{most} MW", "energy": f"{energy} MWh", **keys}]


def tank(demand, **keys):
    return [{"name": "T", "max": "1 MW", "capacity": "2 MWh", "demand": demand, **keys}]


def berlin(day, length="1 day"):
    return cluster(horizon={"start": day, "timezone": "Europe/Berlin", "length": length})


PUMP, TANK = ("adjustable_load", "power"), ("buffered_load", "energy")
TIERS = [
    {"name": "ward", "share": 0.25, "value_of_lost_load": "5000 USD/MWh"},
    {"name": "pool", "power": "0.5 MW", "value_of_lost_load": "100 USD/MWh"},
]

CASES = {
    "load is bought": Case(
        cluster(2),
        site(mw(1, 2), prices(10, 20)),
        10 + 2 * 20,
        {IMPORT: [1, 2]},
        ("power_balance",),
    ),
    "load above the utility limit is shed": Case(cluster(1), site(limit="0.75 MW"), 37.5 + 250),
    "outages of two lengths": Case(
        cluster(2, islanding=TWO_LENGTHS),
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
    "with no utility the cheapest tiers are shed first": Case(
        cluster(1),
        {**site("2 MW", generators=block(), load_tiers=TIERS), "grid": None},
        30 + 0.5 * 100 + 0.5 * 1000,
    ),
    "no more is shed than the limit forces, whatever the peak costs": Case(
        cluster(2),
        site(mw(1, 3), limit="2 MW", grid={"demand_charge": "2 USD/kW"}),
        3 * 50 + 1000 + 2 * 2000,
        {IMPORT: [1, 2]},
        ("shed_only_if_needed",),
    ),
    "a programme runs without a break": Case(
        cluster(4),
        site("0 MW", prices(10, 50, 10, 20), adjustable_loads=pump(1, 1.5, one_run=True)),
        10 + 0.5 * 20,
        {PUMP: [0, 0, 1, 0.5]},
        ("runs_without_a_break",),
    ),
    "a night under way needs only the rest of its energy": Case(
        cluster(2),
        site(
            "0 MW",
            prices(20, 10),
            adjustable_loads=pump(1, 2, window=["22:00", "02:00"], delivered="0.5 MWh"),
        ),
        0.5 * 20 + 10,
        {PUMP: [0.5, 1]},
    ),
    "a morning too short for a run ends the evening's": Case(
        cluster(24),
        site("0 MW", adjustable_loads=pump(1, 3, window=["22:00", "01:00"], min_run="2 h")),
        3 * 50,
        {PUMP: [1, *[0] * 21, 1, 1]},
    ),
    "a horizon inside one night holds one run": Case(
        cluster(3),
        site(
            "0 MW",
            prices(10, 50, 20),
            adjustable_loads=pump(1, 2, window=["22:00", "06:00"], one_run=True),
        ),
        10 + 50,
        {PUMP: [1, 1, 0]},
    ),
    "a morning too short for a programme takes what fits": Case(
        cluster(2),
        site("0 MW", adjustable_loads=pump(1, 1.5, window=["22:00", "01:00"], one_run=True)),
        50,
        {PUMP: [1, 0]},
    ),
    "a tank is heated early, though it cools": Case(
        cluster(2),
        site("0 MW", prices(10, 100), buffered_loads=tank(mw(0, 1), losses="50 %/h")),
        10 + 0.5 * 100,
        {TANK: [1, 0]},
        ("tank_balance",),
    ),
    "a tank ends full enough": Case(
        cluster(1),
        site("0 MW", buffered_loads=tank("0 MW", final_energy="50 %")),
        50,
        {TANK: [1]},
        ("tank_ends_full_enough",),
    ),
    "demand beyond a tank's reach goes unmet": Case(
        cluster(2),
        site("0 MW", buffered_loads=tank(mw(0, 3), unmet_cost="200 USD/MWh")),
        2 * 50 + 200,
        {TANK: [1, 0]},
    ),
}
