"""Put a generated study on a bus, in place of its tie lines."""

import json
import random
from pathlib import Path

import numpy as np

from tieline.studies.load import load_study


def on_a_bus(folder: Path, seed: int) -> Path:
    """Most get limits that bind. Some get unequal shares, or one member on a line."""
    rng, study = random.Random(seed), load_study(folder)
    cluster = json.loads((path := folder / "cluster.yaml").read_text())
    line, names = cluster.pop("tie_lines")[0], list(study.sites)
    if len(names) > 3 and rng.random() < 0.3:
        cluster["tie_lines"] = [line | {"between": [names[0], names.pop()]}]
    bus = {"name": "feeder", "members": names, "capacity": line["capacity"]}
    if "fee" in line:
        bus["fee"] = line["fee"]
    sites = [study.sites[name] for name in names]
    net = np.sum([site.load - sum(each.power for each in site.renewables) for site in sites], 0)
    if rng.random() < 0.7:
        bus["import_limit"] = f"{max(net.max(), 0) * rng.uniform(0.7, 1):.4g} MW"
    if rng.random() < 0.5:
        bus["export_limit"] = f"{max(-net.min(), 0) * rng.choice([0, 0.3, 0.6]):.4g} MW"
    if bus.keys() & {"import_limit", "export_limit"} and rng.random() < 0.5:
        bus["shares"] = {site.name: float(site.load.max()) for site in sites}
    path.write_text(json.dumps(cluster | {"buses": [bus]}, indent=1))
    return folder
