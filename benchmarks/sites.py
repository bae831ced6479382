"""Seeded studies of small sites, drawn from all the keys. Each site has a schedule on its own."""

import random
from pathlib import Path

from benchmarks.clusters import write_study

# A month's last day, and the days before the clocks change in Berlin.
DAYS = ("2026-06-01", "2026-01-31", "2026-03-28", "2026-10-24")


class Draw(random.Random):
    """The dice, and the horizon that all sites of one study share."""

    def __init__(self, seed: int, hours: int) -> None:
        super().__init__(seed)
        self.hours, self.first_hour = hours, self.choice([0, 0, 6, 22])
        self.minutes = 60 if hours > 6 else self.choice([60, 60, 30])

    def some(self, chance: float = 0.3, **keys: object) -> dict:
        """Each of these keys, with that chance."""
        return {key: value for key, value in keys.items() if self.random() < chance}

    def one(self, unit: str, *values: float) -> str:
        return f"{self.choice(values):g} {unit}"

    def clock(self, hour: int) -> str:
        """So many hours after the horizon's start."""
        return f"{(self.first_hour + hour) % 24:02}:00"

    def windows(self, count: int = 1) -> list[list[str]]:
        """Each is 3 hours or more. The first may be open at the start."""
        opens, found = self.randint(-2, self.hours // 2 - 1), []
        for _ in range(count):
            closes = opens + self.randint(3, max(self.hours // 4, 4))
            found.append([self.clock(opens), self.clock(closes)])
            opens = closes + 1
        return found

    def series(self, unit: str, *values: float) -> dict:
        """Whole days follow the clock, since they differ in length."""
        if self.hours < 24:
            count = self.hours * 60 // self.minutes
            return {"unit": unit, "values": self.choices(values, k=count)}
        table = [
            {"hours": [f"{hour:02}:00", f"{hour + 3:02}:00"], "value": self.choice(values)}
            for hour in range(3, 24, 3)
        ]
        return {"unit": unit, "time_of_use": table, "otherwise": self.choice(values)}


def random_sites(folder: Path, seed: int, *, hours: int = 4, most_sites: int = 2) -> Path:
    return write_study(folder, *draw_study(seed, hours=hours, most_sites=most_sites))


def draw_study(seed: int, *, hours: int = 4, most_sites: int = 2) -> tuple[dict, dict[str, dict]]:
    """The keys of the cluster file and of each site, which stand in a chain. `hours` is 4 to 24."""
    draw = Draw(seed, hours)
    names = [f"S{index}" for index in range(draw.randint(1, most_sites))]
    horizon = {
        "start": f"{draw.choice(DAYS)} {draw.clock(0)}",
        "timezone": "Europe/Berlin",
        "length": "1 day" if hours == 24 else f"{hours} h",
        "step": f"{draw.minutes} min",
        **draw.some(look_ahead=draw.one("h", 1, hours // 2)),
    }
    lines = [
        {"between": names[index : index + 2], "capacity": draw.one("kW", 2, 5, 20)}
        for index in range(len(names) - 1)
    ]
    cluster = {"currency": "EUR", "horizon": horizon, "tie_lines": lines}
    cluster |= draw.some(exchange="always") | draw.some(0.85, islanding=_islanding(draw, names))
    return cluster, {name: _site(draw) for name in names}


def _islanding(draw: Draw, names: list[str]) -> dict:
    def affects() -> dict:
        return draw.some(affects=draw.choice(["each", [draw.choice(names)]]))

    durations = [
        {"duration": f"{length} h", "probability": draw.choice([0.001, 0.05, 0.2]), **affects()}
        for length in draw.sample([1, 2, 3], draw.choice([1, 1, 2]))
    ]
    # The hour after 02:00 may be missing, or come twice.
    clocks = [each for hour in range(draw.hours) if (each := draw.clock(hour)) != "02:00"]
    return {
        "durations": durations,
        "starts": sorted(draw.sample(clocks, 2)),
        "recovery": draw.choice(["0 h", "1 h", "1 h", "2 h", "full"]),
        **draw.some(0.2, notice="1 h"),
        **affects(),
    }


def _site(draw: Draw) -> dict:
    grid = _grid(draw) if draw.random() < 0.9 else None
    is_ample = grid is not None and not {"import_limit", "export_limit"} & grid.keys()
    site = {
        "value_of_lost_load": draw.one("EUR/kWh", 3, 10),
        "grid": grid,
        "load": draw.series("kW", 1, 2, 4, 6),
    }
    tier = draw.choice([{"share": "25 %"}, {"power": "0.5 kW"}])
    tier |= {"name": "tier", "value_of_lost_load": draw.one("EUR/kWh", 0.25, 1, 50)}
    panels = {"name": "sun", "power": draw.series("kW", 0, 0, 2, 7)}
    stores = [_store(draw, f"store {index}", is_ample) for index in range(draw.choice([1, 1, 2]))]
    site |= draw.some(
        0.45,
        load_tiers=[tier],
        renewables=[panels],
        generators=[_generator(draw, f"unit {index}") for index in range(draw.choice([1, 1, 2]))],
        storage=stores,
    )
    site |= draw.some(
        adjustable_loads=[_adjustable_load(draw)],
        buffered_loads=[_tank(draw, is_ample)],
        vehicles=[_vehicle(draw)],
    )
    behind = [site[key][0]["name"] for key in ("renewables", "storage") if key in site]
    if behind and draw.random() < 0.3:
        site["inverters"] = [{"name": "hybrid", "max": draw.one("kW", 2, 5), "devices": behind}]
    elif is_ample:
        panels |= draw.some(curtailable=False)
    return site


def _grid(draw: Draw) -> dict:
    price = draw.series("EUR/kWh", 0.1, 0.2, 0.4, draw.choice([0.1, 0.1, 0, -0.1]))
    charge = {"price": draw.one("EUR/kW", 0.2, 1)} | draw.some(
        hours=draw.windows()[0],
        weekdays=["Sun-Tue"],
        months=["Feb-Jun"],
        min_demand="3 kW",
        peak_so_far="2 kW",
    )
    return {
        "limit": "60 kW",
        "price": price | draw.some(0.15, scale=1.2, add="0.05 EUR/kWh"),
        **draw.some(
            0.25,
            import_limit=draw.choice(["5 kW", draw.series("kW", 0, 4, 10, 60)]),
            export_limit=draw.choice(["0 kW", draw.series("kW", 0, 3)]),
            export_price=draw.one("EUR/kWh", -0.05, 0.05, 0.05, 0.15),
            demand_charge=draw.one("EUR/kW", 0.3, 20),
            demand_charges=[charge],
            peak_so_far="3 kW",
        ),
    }


def _generator(draw: Draw, name: str) -> dict:
    curve = [{"up_to": "4 kW", "cost": "0.15 EUR/kWh"}, {"up_to": "8 kW", "cost": "0.5 EUR/kWh"}]
    unit = {"name": name, "max": "8 kW"}
    unit |= draw.some(0.2, cost_curve=curve) or {"cost": draw.one("EUR/kWh", 0.05, 0.3, 0.6)}
    unit |= draw.some(0.6, start_time=draw.one("min", 0.5, 0.5, 20, 90))
    unit |= draw.some(
        min=draw.one("kW", 1, 3, 5),
        min_up="2 h",
        min_down="2 h",
        ramp=draw.one("kW/h", 2, 5),
        start_up_cost="0.5 EUR",
        shut_down_cost="0.2 EUR",
        no_load_cost="0.3 EUR/h",
        fuel_limit=draw.one("kWh", 3, 8),
    )
    states = [{}, {"initial_state": "off", "initial_time": "1 h"}, {"unavailable": draw.windows()}]
    if "start_time" in unit:
        states.append({"outage_only": True})
    if "min" not in unit:
        states += [{"must_run": draw.windows()}, {"initial_state": "on", "initial_output": "1 kW"}]
    return unit | draw.choice(states)


def _store(draw: Draw, name: str, is_ample: bool) -> dict:
    store = {"name": name, "capacity": draw.one("kWh", 4, 10), "max": "4 kW"}
    store |= {"initial_energy": draw.one("%", 10, 50, 100)}
    store |= draw.some(
        max_charge="2 kW",
        max_discharge="3 kW",
        charge_efficiency=0.9,
        discharge_efficiency="80 %",
        floor="10 %",
        grid_charging=False,
        grid_export=False,
        wear_cost="0.02 EUR/kWh",
    )
    if planned := draw.some(0.1, min="0.5 kW", min_charge_time="2 h", min_discharge_time="2 h"):
        return store | planned | draw.some(final_energy="10 %")
    store |= draw.some(0.4, reserve=draw.one("%", 30, 60), self_discharge="2 %/h")
    can_refill = is_ample and "grid_charging" not in store
    if can_refill or "self_discharge" not in store:
        store |= draw.some(final_energy="initial")
    return store


def _adjustable_load(draw: Draw) -> dict:
    load = {"name": "pump", "max": "3 kW", "energy": draw.one("kWh", 2, 4.5, 6)}
    load |= {"unmet_cost": draw.one("EUR/kWh", 0.8, 2, 20)}
    load |= draw.some(one_run=True) or draw.some(min="1 kW", min_run="2 h")
    windows = draw.windows(draw.choice([1, 1, 2]))
    return load | draw.some(0.8, window=windows if len(windows) > 1 else windows[0])


def _tank(draw: Draw, is_ample: bool) -> dict:
    tank = {"name": "tank", "max": "3 kW", "capacity": "4 kWh"}
    tank |= draw.some(
        initial_energy="50 %", losses="5 %/h", unmet_cost=draw.one("EUR/kWh", 0.8, 20)
    )
    if is_ample and draw.random() < 0.4:
        return tank | {"demand": draw.series("kW", 0, 1, 2), "final_energy": "2 kWh"}
    return tank | {"demand": draw.series("kW", 0, 0, 1, 2, 5)}


def _vehicle(draw: Draw) -> dict:
    return {
        "name": "car",
        "capacity": "12 kWh",
        "max_charge": "4 kW",
        "plugged_in": draw.windows(draw.choice([1, 1, 2])),
        "arrival_energy": draw.one("kWh", 2, 6),
        "departure_energy": draw.one("%", 40, 75),
        **draw.some(
            0.4,
            max_discharge="3 kW",
            initial_energy=draw.one("kWh", 1, 10),
            floor="1 kWh",
            charge_efficiency=0.9,
            discharge_efficiency=0.9,
            wear_cost="0.02 EUR/kWh",
            unmet_cost=draw.one("EUR/kWh", 0.8, 20),
        ),
    }
