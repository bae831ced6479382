"""Vehicles, which come and go."""

from tests.agent.devices.worked.case import Case, one_outage
from tests.support.studies import cluster, prices, site


def car(arrival, departure, plugged_in=("00:00", "02:00"), **keys):
    levels = {"arrival_energy": f"{arrival} MWh", "departure_energy": f"{departure} MWh"}
    return [
        {
            "name": "V",
            "capacity": "4 MWh",
            "max_charge": "1 MW",
            "plugged_in": plugged_in,
            **levels,
            **keys,
        }
    ]


CHARGE, LEVEL = ("vehicle", "charge"), ("vehicle", "energy")

CASES = {
    "a car charges in the cheap hours of its stay": Case(
        cluster(4),
        site(
            "0 MW",
            prices(1, 10, 20, 1),
            vehicles=car(1, 2.2, ["01:00", "03:00"], charge_efficiency=0.8),
        ),
        10 + 0.5 * 20,
        {CHARGE: [0, 1, 0.5, 0], LEVEL: [0, 1.8, 2.2, 0]},
        ("vehicle_balance", "ready_to_leave"),
    ),
    "a car feeds the site in the dear hour": Case(
        cluster(2),
        site(price=prices(100, 10), vehicles=car(2, 2, max_discharge="1 MW")),
        2 * 10,
        {LEVEL: [1, 2]},
    ),
    "an outage leaves a car short": Case(
        one_outage(2, "01:00"),
        site("0 MW", vehicles=car(0, 2, unmet_cost="200 USD/MWh")),
        50 + 0.5 * 50 + 0.5 * 200,
    ),
    "a car that the outage has delayed pays for its shortfall": Case(
        one_outage(3, "00:00"),
        site("0 MW", prices(10, 40, 60), vehicles=car(0, 1, ["00:00", "03:00"])),
        0.5 * 10 + 0.5 * 60,
        {CHARGE: [1, 0, 0]},
        ("shortfall_is_counted",),
    ),
    "the horizon's end is no licence to empty a car": Case(
        cluster(1),
        site(vehicles=car(2, 2, max_discharge="1 MW")),
        50,
        {LEVEL: [2]},
        ("ready_to_leave",),
    ),
}
