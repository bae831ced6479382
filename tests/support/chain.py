"""A small chain of microgrids that need each other in an outage, under any names."""

import json
import random
from itertools import pairwise

HOURS = 4


def write_chain(folder, members=("A", "B"), seed=0):
    """Every second member has power to spare, and the others are short of it."""
    draw = random.Random(seed)
    lines = [{"between": ends, "capacity": "1 MW"} for ends in pairwise(members)]
    cluster = {
        "format": 1,
        "name": "chain",
        "currency": "USD",
        "horizon": {"start": "2026-06-01", "length": f"{HOURS} h"},
        "islanding": {"probability": 0.4, "duration": "1 h"},
        "microgrids": members,
        "tie_lines": lines,
    }
    _write(folder / "cluster.yaml", cluster)
    for index, name in enumerate(members):
        _write(folder / name / "microgrid.yaml", _site(name, 1.2 if index % 2 else 3.5, draw))
    return folder


def edit(path, change):
    """Call `change` on the content of a file that `write_chain` wrote."""
    content = json.loads(path.read_text())
    change(content)
    _write(path, content)


def _site(name, generation, draw):
    def hourly(unit, low, high):
        return {"unit": unit, "values": [round(draw.uniform(low, high), 3) for _ in range(HOURS)]}

    cost = f"{draw.uniform(40, 70):.2f} USD/MWh"
    return {
        "format": 1,
        "name": name,
        "value_of_lost_load": "2000 USD/MWh",
        "grid": {"limit": "5 MW", "price": hourly("USD/MWh", 20, 90)},
        "load": hourly("MW", 1.5, 2.5),
        "generators": [{"name": "G", "cost": cost, "min": "0.4 MW", "max": f"{generation} MW"}],
    }


def _write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content, ensure_ascii=False, indent=1))  # JSON is YAML
