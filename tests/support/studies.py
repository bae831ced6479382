"""Tiny studies that solve in a moment."""

import copy

from benchmarks.clusters import write_study


def mw(*values):
    return {"unit": "MW", "values": list(values)}


def prices(*values):
    return {"unit": "USD/MWh", "values": list(values)}


def cluster(hours=4, **keys):
    return {"currency": "USD", "horizon": {"start": "2026-06-01", "length": f"{hours} h"}, **keys}


def outages(probability=0.2, duration="1 h", **keys):
    return {"probability": probability, "duration": duration, **keys}


def site(load="1 MW", price="50 USD/MWh", limit="10 MW", **keys):
    grid = {"limit": limit, "price": price, **keys.pop("grid", {})}
    return {"value_of_lost_load": "1000 USD/MWh", "grid": grid, "load": load, **keys}


def generator(cost=30, most=2, name="G", **keys):
    return {"name": name, "cost": f"{cost} USD/MWh", "max": f"{most} MW", **keys}


def store(capacity=2, most=1, name="S", **keys):
    return {"name": name, "capacity": f"{capacity} MWh", "max": f"{most} MW", **keys}


def line(first="A", second="B", capacity="1 MW", **keys):
    return {"between": [first, second], "capacity": capacity, **keys}


# A has a generator to spare and B has none, so B sheds in an outage unless A helps.
PAIR = {
    "A": site(mw(1, 2, 2, 1), prices(20, 40, 60, 30), generators=[generator(45, 3, min="0.5 MW")]),
    "B": site(mw(0.5, 1, 1.5, 0.5), prices(20, 40, 60, 30)),
}


def pair(folder, sites=None, **cluster_keys):
    """Two members over four hours. `sites` changes or adds keys of their files."""
    changed = {name: {**own, **(sites or {}).get(name, {})} for name, own in PAIR.items()}
    keys = cluster(islanding=outages(), tie_lines=[line()]) | cluster_keys
    return write_study(folder, keys, copy.deepcopy(changed))


def trio(folder, **cluster_keys):
    """The pair, and a third member beyond B."""
    third = site("0.5 MW", generators=[generator(70, 1.5, min="0.2 MW")])
    keys = cluster(islanding=outages(), tie_lines=[line(), line("B", "C")]) | cluster_keys
    return write_study(folder, keys, {**PAIR, "C": third})


def scaled_pair(folder, money=1.0, power=1.0, hours=4, contract=None, **cluster_keys):
    """A pair like `PAIR`, with every price times `money` and every power times `power`."""

    def price(dollars):
        return f"{dollars * money!r} USD/MWh"

    def member(loads, **keys):
        load = mw(*(power * loads[hour % 4] for hour in range(hours)))
        own = site(load, price(50), f"{2 * power!r} MW", **keys)
        return own | {"value_of_lost_load": price(1000)}

    unit = generator(45 * money, 3 * power, min=f"{0.5 * power!r} MW")
    sites = {"A": member((1, 2, 2, 1), generators=[unit]), "B": member((0.5, 1, 1.5, 0.5))}
    terms = {} if contract is None else {"contract_price": price(contract)}
    lines = [line(capacity=f"{power!r} MW", **terms)]
    keys = cluster(hours, islanding=outages(), tie_lines=lines) | cluster_keys
    return write_study(folder, keys, sites)


def days_from(first):
    return cluster(horizon={"start": first, "timezone": "Europe/Berlin", "length": "1 day"})


EVENINGS_ARE_CHEAP = {
    "unit": "USD/MWh",
    "time_of_use": [{"value": 20, "hours": ["20:00", "24:00"]}],
    "otherwise": 80,
}
# With a look-ahead, each of these takes all that it can before midnight.
OVERNIGHT = site(
    price=EVENINGS_ARE_CHEAP,
    grid={
        "demand_charge": "0.001 USD/kW",
        "demand_charges": [{"price": "0.001 USD/kW", "hours": ["08:00", "10:00"]}],
    },
    adjustable_loads=[
        {"name": "pump", "max": "1 MW", "energy": "3 MWh", "window": ["22:00", "06:00"]}
    ],
    buffered_loads=[{"name": "tank", "max": "1 MW", "capacity": "2 MWh", "demand": "0.25 MW"}],
    vehicles=[
        {
            "name": "car",
            "capacity": "9 MWh",
            "max_charge": "1 MW",
            "plugged_in": ["21:00", "07:00"],
            "arrival_energy": "1 MWh",
            "departure_energy": "6 MWh",
        }
    ],
)
