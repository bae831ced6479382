"""The nodes and profiles of SimBench's low-voltage grids, from the `simbench` package."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

from tieline_protocol.arrays import Floats

NETWORK = "simbench/networks/1-complete_data-mixed-all-2-sw"
# The six kinds of grid, from rural to urban. The others are copies of these.
GRIDS = ("LV1.101", "LV2.101", "LV3.101", "LV4.101", "LV5.201", "LV6.201")
LICENCE = """\
# Source and licence of the data

The loads, solar power and battery sizes contain information from **SimBench** (the `simbench`
package {version}, <https://github.com/e2nIEE/simbench>), which is made available under the [Open
Database License 1.0](http://opendatacommons.org/licenses/odbl/1.0/). Rights in its individual
contents are licensed under the [Database Contents License
1.0](http://opendatacommons.org/licenses/dbcl/1.0/). The `microgrid.yaml` files are offered under
the same licences, not under Tieline's.

SimBench is copyright (c) 2019-2026 by University of Kassel, TU Dortmund, RWTH Aachen University,
Fraunhofer Institute for Energy Economics and Energy System Technology (IEE) Kassel and individual
contributors. Its lead developer is Steffen Meinecke.

Each site is one node of a low-voltage grid in `1-complete_data-mixed-all-2-sw`, named at the top of
its file. Its series are SimBench's profiles of {day} times the node's ratings. Sites with the same
profile move together. This command in Tieline's repository wrote the study:

    python -m benchmarks.simbench_street DIR {flags}

**The street is invented.** The choice of nodes, the prices, the fee, the value of lost load, the
batteries' efficiency and state, and all limits are assumed. The import limit is set to bind, far
below a real transformer's rating.
"""


@dataclass
class Node:
    """Loads and panels are pairs of a profile and a rating in kW."""

    name: str
    loads: list[tuple[str, float]] = field(default_factory=list)
    panels: list[tuple[str, float]] = field(default_factory=list)
    battery_kw: float = 0.0
    battery_kwh: float = 0.0

    @property
    def size(self) -> list[float]:
        return [self.battery_kwh, *(sum(kw for _, kw in own) for own in (self.panels, self.loads))]


def rows_of(name: str) -> Iterator[dict[str, str]]:
    # Located and not imported, since importing the package loads pandapower.
    path = Path(str(distribution("simbench").locate_file(f"{NETWORK}/{name}.csv")))
    with path.open(encoding="utf-8") as file:
        yield from csv.DictReader(file, delimiter=";")


def read_nodes() -> list[Node]:
    found: dict[str, dict[str, list[dict[str, str]]]] = defaultdict(lambda: defaultdict(list))
    for table in ("Load", "RES", "Storage"):
        for row in rows_of(table):
            if row["subnet"] in GRIDS:
                found[row["node"]][table].append(row)
    return [
        Node(
            name,
            [(f"{row['profile']}_pload", 1000 * float(row["pLoad"])) for row in own["Load"]],
            [(row["profile"], 1000 * float(row["pRES"])) for row in own["RES"]],
            round(sum(1000 * float(row["sR"]) for row in own["Storage"]), 1),
            round(sum(1000 * float(row["eStore"]) for row in own["Storage"]), 1),
        )
        for name, own in sorted(found.items())
        if own["Load"]
    ]


def read_profiles(day: date, minutes: int) -> dict[str, Floats]:
    """Means over each step."""
    profiles, stamp = {}, f"{day:%d.%m.%Y}"
    for table in ("LoadProfile", "RESProfile"):
        rows = [row for row in rows_of(table) if row.pop("time").startswith(stamp)]
        if len(rows) != 96:
            raise SystemExit(f"SimBench has no 24 hours on {day}. Give another day of 2016.")
        for key in rows[0]:
            values = np.array([max(float(row[key]), 0.0) for row in rows])
            profiles[key] = values.reshape(-1, minutes // 15).mean(axis=1)
    return profiles
