"""Write a street of any size on one bus, from the low-voltage grids of SimBench.

pip install -e '.[bench]'
python -m benchmarks.simbench_street street-200 --members 200
python -m benchmarks.simbench_street --help
"""

import argparse
import math
import textwrap
from collections.abc import Sequence
from datetime import date
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

from benchmarks.simbench_data import LICENCE, Node, read_nodes, read_profiles
from tieline_protocol.arrays import Floats

EFFICIENCY = 0.95
# The import limit lies this far from the least that sheds nothing to the peak with idle batteries.
IMPORT_ROOM = 0.25
# The export limit, as a share of the largest surplus with idle batteries.
EXPORT_SHARE = 0.5

CREDIT = "Derived from SimBench under ODbL 1.0"
SITE = """\
# {credit}: node {node}, with the profiles {profiles}.
# Prices and limits are assumed.
format: 1
name: {name}
value_of_lost_load: 5 EUR/kWh
grid:
  limit: {limit} kW
  price:
    unit: EUR/kWh
    time_of_use:
      - {{hours: ["00:00", "06:00"], value: 0.22}}
      - {{hours: ["17:00", "21:00"], value: 0.38}}
    otherwise: 0.29
  export_price: 0.08 EUR/kWh
load:
  unit: kW
{load}
"""
SOLAR = """\
renewables:
  - name: solar
    power:
      unit: kW
{values}
"""
BATTERY = """\
storage:
  - name: battery
    capacity: {kwh:.1f} kWh
    max: {kw:.1f} kW
    charge_efficiency: {efficiency}
    discharge_efficiency: {efficiency}
    initial_energy: 50 %
    final_energy: initial
"""
CLUSTER = """\
# {count} sites behind one transformer. DATA-LICENSE.md credits their data.
# Every figure in this file is assumed, and the import limit is set to bind.
format: 1
name: simbench-street
currency: EUR

horizon:
  start: {day}
  timezone: Europe/Berlin
  length: 1 day
  step: {minutes} min
  commitment_period: {minutes} min

exchange: always
{microgrids}
buses:
  - name: street
{members}
    capacity: {capacity} kW
    fee: 0.02 EUR/kWh
"""


def choose(nodes: Sequence[Node], count: int, batteries: float | None) -> list[Node]:
    """Evenly spaced in order of size, so that streets of all lengths have the same mix."""

    def spread(among: list[Node], wanted: int) -> list[Node]:
        among.sort(key=lambda node: node.size)
        return [among[int((place + 0.5) * len(among) / wanted)] for place in range(wanted)]

    storing = [node for node in nodes if node.battery_kwh]
    wanted = round(count * (len(storing) / len(nodes) if batteries is None else batteries))
    others = [node for node in nodes if not node.battery_kwh]
    return sorted(spread(storing, wanted) + spread(others, count - wanted), key=lambda n: n.name)


def least_import(net: Floats, nodes: Sequence[Node], hours: float) -> float:
    """The lowest limit within which the batteries, taken as one, serve the net load."""
    power, size = sum(n.battery_kw for n in nodes), sum(n.battery_kwh for n in nodes)

    def is_enough(limit: float) -> bool:
        stored = size / 2
        for room in limit - net:
            gain = min(room, power) * EFFICIENCY if room > 0 else room / EFFICIENCY
            stored = min(stored + gain * hours, size)
            if stored < 0 or -room > power:
                return False
        return stored >= size / 2

    low, high = 0.0, max(float(net.max()), 0.0)
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def listing(key: str, items: Sequence[str], indent: int) -> str:
    text, margin = f"{key}: [{', '.join(items)}]", " " * indent
    return textwrap.fill(text, 110, initial_indent=margin, subsequent_indent=f"{margin}  ")


def site_text(name: str, node: Node, load: Floats, solar: Floats, limit: int) -> str:
    def values(series: Floats, indent: int) -> str:
        return listing("values", [f"{kw:g}" for kw in series], indent)

    profiles = ", ".join(key.removesuffix("_pload") for key, _ in node.loads + node.panels)
    facts = {"credit": CREDIT, "node": node.name, "profiles": profiles}
    text = SITE.format(name=name, limit=limit, load=values(load, 2), **facts)
    if node.panels:
        text += SOLAR.format(values=values(solar, 6))
    if node.battery_kwh:
        text += BATTERY.format(kwh=node.battery_kwh, kw=node.battery_kw, efficiency=EFFICIENCY)
    return text


def write_street(folder: Path, nodes: Sequence[Node], day: date, minutes: int, shares: str) -> None:
    profiles, idle = read_profiles(day, minutes), np.zeros(24 * 60 // minutes)

    def power(parts: list[tuple[str, float]]) -> Floats:
        return sum((profiles[key] * kw for key, kw in parts), idle).round(3)

    names = [f"site{place + 1:0{len(str(len(nodes)))}}" for place in range(len(nodes))]
    net, capacity, weights = idle, 0, []
    for name, node in zip(names, nodes, strict=True):
        load, solar = power(node.loads), power(node.panels)
        limit = max(30, math.ceil(max(load.max(), solar.max()) + node.battery_kw))
        net, capacity = net + load - solar, max(capacity, limit)
        weights.append(f"{name}: {load.mean() * 24:.1f}")
        (folder / name).mkdir(parents=True, exist_ok=True)
        (folder / name / "microgrid.yaml").write_text(site_text(name, node, load, solar, limit))
    lists = {"microgrids": listing("microgrids", names, 0), "members": listing("members", names, 4)}
    text = CLUSTER.format(count=len(nodes), day=day, minutes=minutes, capacity=capacity, **lists)
    least = least_import(net, nodes, minutes / 60)
    limits = {
        "import_limit": least + IMPORT_ROOM * (net.max() - least),
        "export_limit": -EXPORT_SHARE * net.min(),
    }
    for key, kw in limits.items():
        text += f"    {key}: {math.ceil(kw * 10) / 10} kW\n" if kw > 0 else ""
    if shares == "load":
        text += "    shares:  # each site's use on this day, in kWh\n"
        text += "".join(f"      {each}\n" for each in weights)
    (folder / "cluster.yaml").write_text(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--members", type=int, default=100)
    parser.add_argument("--batteries", type=float, help="share of sites; SimBench's own by default")
    parser.add_argument("--day", type=date.fromisoformat, default=date(2016, 4, 12))
    parser.add_argument("--minutes", type=int, choices=(15, 30, 60), default=60, help="in a step")
    parser.add_argument("--shares", choices=("equal", "load"), default="equal")
    given = vars(parser.parse_args())
    folder = given.pop("folder")
    nodes = choose(read_nodes(), given["members"], given["batteries"])
    write_street(folder, nodes, given["day"], given["minutes"], given["shares"])
    flags = " ".join(f"--{key} {value}" for key, value in given.items() if value is not None)
    licence = LICENCE.format(
        version=distribution("simbench").version, day=given["day"], flags=flags
    )
    (folder / "DATA-LICENSE.md").write_text(licence)


if __name__ == "__main__":
    main()
