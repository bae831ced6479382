"""Stores, and the panels and inverters that they go with."""

from tests.agent.devices.worked.case import ENERGY, FULL, TWO_LENGTHS, WARD, Case, one_outage, sun
from tests.support.studies import cluster, mw, outages, prices, site, store

WORN = [store(1, wear_cost="5 USD/MWh")]
PLANNED = {"min_discharge_time": "1 h"}

CASES = {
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
    ),
    "nor does a planned one": Case(
        cluster(1),
        site(
            price="-100 USD/MWh",
            storage=[store(1, initial_energy="1 MWh", charge_efficiency=0.5, **PLANNED)],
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
        0.8 * 0.5 * 50 + 0.2 * 0.5 * 50,  # the outage ends 0.5 MWh below the plan
        {ENERGY: [1.5]},
        ("reserve_is_kept",),
    ),
    "a planned store cannot serve both the outage and the hour after its window": Case(
        one_outage(2, "00:00"),
        site(price=prices(10, 100), storage=[store(1, initial_energy="1 MWh", **PLANNED)]),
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
    "a free store serves an outage, and pays to be filled again": Case(
        one_outage(2, "00:00"),
        site(price=prices(10, 100), storage=[store(1, **FULL, charge_efficiency=0.8)]),
        0.5 * 10 + 0.5 * 100 / 0.8 + 100,
        {ENERGY: [1, 1]},
        ("shortfall_is_counted",),
    ),
    "no load is shed to avoid a shortfall": Case(
        one_outage(2, "00:00"),
        site(price=prices(10, 2000), storage=[store(1, **FULL)]),
        0.5 * 10 + 0.5 * 990 + 2000,
    ),
    "a store is kept for the ward until the outage proves short": Case(
        cluster(2, islanding=TWO_LENGTHS),
        site(load_tiers=WARD, storage=[store(1, **FULL)]),
        0.7 * 100 + 0.1 * (500 + 1.5 * 50) + 0.2 * (2 * 500 + 50),
        rules=("duration_is_unknown",),
    ),
    "only the energy above the floor leaks": Case(
        cluster(2),
        site(
            price=prices(10, 100),
            storage=[
                store(
                    3,
                    2,
                    max_charge="0 MW",
                    initial_energy="100 %",
                    floor="1 MWh",
                    self_discharge="25 %/h",
                )
            ],
        ),
        10 - 0.125 * 100,
        {ENERGY: [2.5, 1]},
    ),
    "a store under its reserve takes all that the link can spare": Case(
        cluster(3),
        site(price=prices(100, 20, 10), limit="1.5 MW", storage=[store(reserve="0.75 MWh")]),
        1.5 * 100 + 1.25 * 20 + 10,
        {ENERGY: [0.5, 0.75, 0.75]},
        ("reserve_is_kept",),
    ),
    "a solar store takes nothing from the utility": Case(
        cluster(2),
        site(
            price=prices(10, 100), renewables=sun(mw(0.25, 0)), storage=[store(grid_charging=False)]
        ),
        10 + 0.75 * 100,
        {ENERGY: [0.25, 0]},
        ("charges_from_renewables",),
    ),
    "a store that may not export serves only the load": Case(
        cluster(1),
        site("0.5 MW", storage=[store(initial_energy="2 MWh", grid_export=False)]),
        0,
        {ENERGY: [1.5]},
        ("serves_the_site_only",),
    ),
    "what the inverter cannot carry is stored behind it": Case(
        cluster(2),
        site(
            price=prices(50, 20),
            renewables=sun(mw(3, 0)),
            storage=[store()],
            inverters=[{"name": "I", "max": "2 MW", "devices": ["sun", "S"]}],
        ),
        -50,
        {ENERGY: [1, 0]},
        ("within_inverter",),
    ),
}
