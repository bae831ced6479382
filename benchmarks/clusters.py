"""Seeded studies for measuring: clusters of unlike sites."""

import json
import math
import random
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

# Units of each currency per US dollar, roughly.
CURRENCIES = {"USD": 1.0, "EUR": 0.9, "KES": 130.0, "IDR": 16000.0, "KWD": 0.3}


@dataclass(frozen=True)
class Shape:
    """What the sites of one random cluster have in common."""

    currency: str
    hours: int
    steps: int
    size_mw: float
    market: list[float]
    """US dollars per MWh, by step."""

    def price(self, dollars: float) -> str:
        return f"{dollars * CURRENCIES[self.currency]:.6g} {self.currency}/MWh"

    def daytime(self) -> list[float]:
        return [(step + 0.5) / self.steps for step in range(self.steps)]


def write_study(folder: Path, cluster: dict, sites: dict[str, dict]) -> Path:
    """JSON is valid YAML, so it serves for generated files."""
    for name, site in sites.items():
        (folder / name).mkdir(parents=True, exist_ok=True)
        content = {"format": 1, "name": name, **site}
        (folder / name / "microgrid.yaml").write_text(json.dumps(content, indent=1))
    content = {"format": 1, "name": folder.name, **cluster, "microgrids": list(sites)}
    (folder / "cluster.yaml").write_text(json.dumps(content, indent=1))
    return folder


def random_cluster(folder: Path, seed: int, *, steps: int = 24, most_sites: int = 5) -> Path:
    """A chain, star or mesh of sites between 50 kW and 20 MW, at 15 to 60 minute steps."""
    rng = random.Random(seed)
    minutes = rng.choice([m for m in (60, 60, 30, 15) if steps * m % 60 == 0])
    dip = rng.choice([0, 0, 70])  # a solar glut that takes prices below zero
    market = [
        55 - 35 * math.cos(2 * math.pi * (x - 0.2)) - dip * _bell(x, 0.42, 0.1) * 1.5
        for x in ((step + 0.5) / steps for step in range(steps))
    ]
    shape = Shape(
        currency=rng.choice(list(CURRENCIES)),
        hours=steps * minutes // 60,
        steps=steps,
        size_mw=0.1 * 100 ** rng.random(),
        market=[price + rng.gauss(0, 6) for price in market],
    )
    names = [f"S{index}" for index in range(rng.randint(2, most_sites))]
    pairs = _random_pairs(rng, names)
    cluster = {
        "currency": shape.currency,
        "horizon": {"start": "2026-06-01", "length": f"{shape.hours} h", "step": f"{minutes} min"},
        "islanding": {
            "probability": rng.choice([0.02, 0.05, 0.2, 0.5]),
            "duration": f"{minutes * rng.choice([1, 1, 2, 3])} min",
            "notice": f"{minutes * rng.choice([0, 0, 2])} min",
            "recovery": f"{minutes * rng.choice([2, 3])} min",
        },
        "exchange": rng.choice(["islanded_only", "islanded_only", "always"]),
        "tie_lines": [
            {"between": pair, "capacity": _mw(shape.size_mw * rng.uniform(0.1, 0.4))}
            for pair in pairs
        ],
    }
    return write_study(folder, cluster, {name: _random_site(rng, shape) for name in names})


def random_street(folder: Path, seed: int, *, steps: int = 24, most_sites: int = 7) -> Path:
    """Homes and farms with loads, panels and batteries only, in any currency and size."""
    rng = random.Random(seed)
    minutes = rng.choice([m for m in (60, 60, 30) if steps * m % 60 == 0])
    swing, level = rng.choice([0, 40, 90]), rng.uniform(180, 300)
    shape = Shape(
        currency=rng.choice(list(CURRENCIES)),
        hours=steps * minutes // 60,
        steps=steps,
        size_mw=0.001 * 100 ** rng.random(),
        market=[
            level + swing * (math.sin(12 * t / steps - 1) + rng.gauss(0, 0.3)) for t in range(steps)
        ],
    )
    names = [f"S{index}" for index in range(rng.randint(2, most_sites))]
    terms = rng.choice([{}, {}, {"loss": 0.03, "fee": shape.price(10)}])
    capacity = _mw(shape.size_mw * rng.choice([1, 3, 30]))
    cluster = {
        "currency": shape.currency,
        "horizon": {"start": "2026-06-01", "length": f"{shape.hours} h", "step": f"{minutes} min"},
        "exchange": "always",
        "tie_lines": [
            {"between": pair, "capacity": capacity, **terms} for pair in _random_pairs(rng, names)
        ],
    }
    if rng.random() < 0.5:
        cluster["exchange"] = rng.choice(["always", "always", "islanded_only"])
        cluster["islanding"] = {
            "probability": rng.choice([0.01, 0.05, 0.2]),
            "duration": f"{minutes * rng.choice([1, 2, 3])} min",
            "recovery": f"{minutes * 2} min",
        }
    return write_study(folder, cluster, {name: _random_home(rng, shape) for name in names})


def _random_pairs(rng: random.Random, names: list[str]) -> list[tuple[str, str]]:
    return {
        "chain": list(pairwise(names)),
        "star": [(names[0], name) for name in names[1:]],
        "mesh": [(a, b) for i, a in enumerate(names) for b in names[i + 1 : i + 3]],
    }[rng.choice(["chain", "star", "mesh"])]


def _random_home(rng: random.Random, shape: Shape) -> dict:
    size, rate = shape.size_mw * rng.choice([1, 1, 2, 6]), CURRENCIES[shape.currency]
    solar, markup = size * rng.choice([0, 3, 6]), rng.choice([1, 1, 1.1])
    load = [size * rng.uniform(0.2, 1.2) * (1 + _bell(x, 0.8, 0.08)) for x in shape.daytime()]
    sun = [solar * _bell(x, 0.5, 0.13) * rng.uniform(0.6, 1) for x in shape.daytime()]
    prices = [max(price, 70) * markup * rate for price in shape.market]
    site = {
        "value_of_lost_load": shape.price(rng.choice([2000, 5000, 20000])),
        "grid": {
            "limit": _mw(10 * size),
            "price": _series(f"{shape.currency}/MWh", prices),
            "export_price": shape.price(60),
        },
        "load": _series("MW", load),
        "renewables": [{"name": "solar", "power": _series("MW", sun)}],
    }
    if rng.random() < 0.6:
        site["storage"] = [
            {
                "name": "battery",
                "capacity": f"{6 * size:.4g} MWh",
                "max": _mw(3 * size),
                "charge_efficiency": 0.95,
                "discharge_efficiency": 0.95,
                "initial_energy": "50 %",
                "final_energy": "initial",
            }
        ]
    return site


def _random_site(rng: random.Random, shape: Shape) -> dict:
    peak = shape.size_mw * rng.uniform(0.5, 2)
    busiest, markup = rng.uniform(0.4, 0.85), rng.uniform(0.85, 1.25)
    load = [
        peak * (0.5 + 0.45 * _bell(x, busiest, 0.2) + rng.uniform(-0.05, 0.05))
        for x in shape.daytime()
    ]
    solar = peak * rng.choice([0.1, 0.3, 0.6])
    rate = CURRENCIES[shape.currency]
    units = rng.choice([0, 2, 3, 3, 4])
    firm = peak * rng.uniform(0.7, 1.3)
    site = {
        "value_of_lost_load": shape.price(rng.choice([1500, 4000, 10000, 10000])),
        "grid": {
            "limit": _mw(peak * (rng.uniform(0.7, 1.3) if units else 1.3)),
            "price": _series(f"{shape.currency}/MWh", [p * markup * rate for p in shape.market]),
        },
        "load": _series("MW", load),
        "renewables": [
            {
                "name": "solar",
                "power": _series("MW", [solar * _bell(x, 0.5, 0.15) for x in shape.daytime()]),
            }
        ],
        "generators": [
            _random_generator(rng, shape, rank, firm / units * rng.uniform(0.7, 1.3))
            for rank in range(units)
        ],
    }
    if rng.random() < 0.5:
        power = peak * rng.uniform(0.1, 0.3)
        site["storage"] = [
            {
                "name": "battery",
                "capacity": f"{power * 3:.4g} MWh",
                "min": _mw(power * rng.choice([0, 0.2])),
                "max": _mw(power),
                "min_charge_time": f"{rng.choice([1, 2])} h",
                "min_discharge_time": f"{rng.choice([1, 2])} h",
                "charge_efficiency": 0.95,
                "discharge_efficiency": 0.95,
                "initial_energy": f"{power * rng.choice([0, 1.5]):.4g} MWh",
            }
        ]
    if units and shape.hours >= 4 and rng.random() < 0.4:
        opens = rng.randrange(shape.hours - 3)
        site["adjustable_loads"] = [
            {
                "name": "pump",
                "min": _mw(peak * 0.02),
                "max": _mw(peak * 0.1),
                "energy": f"{peak * 0.2:.4g} MWh",
                "window": [f"{opens:02}:00", f"{min(opens + 6, shape.hours):02}:00"],
            }
        ]
    return site


def _random_generator(rng: random.Random, shape: Shape, rank: int, size: float) -> dict:
    is_slow = rank == 0 or rng.random() < 0.3
    return {
        "name": f"G{rank + 1}",
        "cost": shape.price(rng.uniform(25, 50) + 18 * rank),
        "min": _mw(size * rng.uniform(0.15, 0.35)),
        "max": _mw(size),
        "min_up": "3 h" if is_slow else "1 h",
        "min_down": "2 h" if is_slow else "1 h",
        "ramp": f"{size * (0.6 if is_slow else 2) * shape.steps / shape.hours:.4g} MW/h",
    }


def _bell(x: float, centre: float, width: float) -> float:
    return math.exp(-(((x - centre) / width) ** 2) / 2)


def _mw(power: float) -> str:
    return f"{power:.4g} MW"


def _series(unit: str, values: list[float]) -> dict:
    return {"unit": unit, "values": [float(f"{value:.5g}") for value in values]}
