"""Tie lines, buses, and equipment that stands at a neighbour's."""

from tests.agent.devices.worked.case import (
    ENERGY,
    FULL,
    IMPORT,
    OUTPUT,
    TWO_LENGTHS,
    WARD,
    Case,
    one_outage,
)
from tests.support.studies import cluster, generator, line, mw, outages, site, store

LINE = {"tie_lines": [line()]}
BUS = {"name": "street", "members": ["A", "B"], "capacity": "2 MW"}

CASES = {
    "a bus brings cheap power for a fee": Case(
        cluster(1, exchange="always", buses=[BUS | {"fee": "5 USD/MWh"}]),
        site(price="10 USD/MWh", grid={"import_limit": "2 MW"}),
        2 * 10 + 5,
        {IMPORT: [2]},
        ("bus_import_is_net", "bus_balances"),
        other=site(grid={"export_price": "0 USD/MWh"}),
    ),
    "a generator makes up for a shared limit": Case(
        cluster(1, exchange="always", buses=[BUS | {"import_limit": "1.5 MW"}]),
        site(generators=[generator(55)]),
        1.5 * 50 + 0.5 * 55,
        {OUTPUT: [0.5]},
        ("imports_are_metered", "shared_limit"),
        other=site(),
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
    "only both loads together reach a standby set's minimum": Case(
        one_outage(2, "00:00") | LINE,
        site(
            generators=[generator(80, 3, min="1.5 MW", start_time="30 s", start_up_cost="20 USD")]
        ),
        0.5 * 100 + 0.5 * (20 + 2 * 80) + 100,
        {OUTPUT: [0, 0]},
        other=site(),
    ),
    "a battery next door carries the outage": Case(
        one_outage(2, "00:00") | LINE,
        site("0 MW", "20 USD/MWh", storage=[store(1, **FULL)]),
        0.5 * 50 + 0.5 * 20 + 50,
        {ENERGY: [1, 1]},
        other=site(),
    ),
    "each loses the utility in turn, and the other feeds it": Case(
        cluster(1, islanding=outages(0.4, affects="each"), tie_lines=[line(capacity="0.5 MW")]),
        site(price="10 USD/MWh"),
        0.6 * (10 + 50) + 0.2 * (500 + 1.5 * 50) + 0.2 * (500 + 1.5 * 10),
        other=site(),
    ),
    "a permit for emergencies does not cover a neighbour's outage": Case(
        one_outage(1, "00:00", affects=["B"]) | LINE,
        site(generators=[generator(10, start_time="30 s", outage_only=True)]),
        2 * 50,
        other=site(),
    ),
    "a battery is kept for the ward next door until the outage proves short": Case(
        cluster(2, islanding=TWO_LENGTHS) | LINE,
        site("0 MW", storage=[store(1, **FULL)]),
        0.7 * 100 + 0.1 * (500 + 1.5 * 50) + 0.2 * (2 * 500 + 50),
        rules=("duration_is_unknown",),
        other=site(load_tiers=WARD),
    ),
}
