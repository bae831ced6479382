"""Write five SimBench sites with meter files: python -m benchmarks.simbench_meters DIR

The files cover four weeks before `--day` and two from it, for `tieline backtest`. It needs the
`simbench` package, whose data are under the ODbL 1.0.
"""

import argparse
from datetime import date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.clusters import write_study
from benchmarks.simbench_data import read_nodes, rows_of
from tieline_protocol.arrays import Floats

ZONE = ZoneInfo("Europe/Berlin")
DAYS_BEFORE, DAYS_FROM = 28, 14
# Nodes of the grid LV3.101, each with the kWh of an assumed battery.
BATTERIES = {1: 20, 8: 0, 70: 10, 96: 10, 132: 0}
TARIFF = {
    "unit": "EUR/kWh",
    "time_of_use": [
        {"hours": ["22:00", "06:00"], "value": 0.22},
        {"hours": ["17:00", "21:00"], "value": 0.42},
    ],
    "otherwise": 0.30,
}


def read_weeks(day: date, keys: set[str]) -> tuple[list[str], dict[str, Floats]]:
    """The stamps and these profiles. SimBench's rows run on evenly from the start of 2016."""
    year, first, stop = (
        int(datetime.combine(each, time(), ZONE).timestamp()) // 900
        for each in (date(2016, 1, 1), day - timedelta(DAYS_BEFORE), day + timedelta(DAYS_FROM))
    )
    if first < year or stop - year > 366 * 96:
        raise SystemExit("Give a day from 2016-01-29 to 2016-12-18.")
    profiles = {}
    for table in ("LoadProfile", "RESProfile"):
        rows = [{key: row[key] for key in keys & row.keys()} for row in rows_of(table)]
        for key in rows[0]:
            values = [float(row[key]) for row in rows[first - year : stop - year]]
            profiles[key] = np.maximum(values, 0.0)
    stamps = [datetime.fromtimestamp(900 * each, ZONE).isoformat() for each in range(first, stop)]
    return stamps, profiles


def site_keys(has_panels: bool, kwh: float) -> dict:
    def metered(column: str) -> dict:
        return {"file": "meter.csv", "column": column, "unit": "kW"}

    battery = {"name": "battery", "capacity": f"{kwh} kWh", "max": f"{kwh / 2} kW"}
    battery |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    return {
        "value_of_lost_load": "5 EUR/kWh",
        "grid": {"limit": "30 kW", "price": TARIFF, "export_price": "0.08 EUR/kWh"},
        "load": metered("load_kw"),
        "renewables": [{"name": "pv", "power": metered("pv_kw")}] * has_panels,
        "storage": [battery | {"initial_energy": "50 %", "final_energy": "initial"}] * bool(kwh),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--day", type=date.fromisoformat, default=date(2016, 5, 2))
    parser.add_argument("--minutes", type=int, choices=(15, 30, 60), default=15, help="in a step")
    parser.add_argument("--import-limit", help="of the bus, such as 8kW")
    given = parser.parse_args()
    by_name = {node.name: node for node in read_nodes()}
    nodes = {f"N{bus:03}": by_name[f"LV3.101 Bus {bus}"] for bus in BATTERIES}
    keys = {key for node in nodes.values() for key, _ in node.loads + node.panels}
    stamps, profiles = read_weeks(given.day, keys)
    bus = {"name": "street", "members": [*nodes], "capacity": "20 kW", "fee": "0.02 EUR/kWh"}
    bus |= {"import_limit": given.import_limit} if given.import_limit else {}
    horizon = {"start": str(given.day), "timezone": ZONE.key}
    horizon |= dict.fromkeys(("step", "commitment_period"), f"{given.minutes} min")
    sites = {
        name: site_keys(bool(node.panels), kwh)
        for (name, node), kwh in zip(nodes.items(), BATTERIES.values(), strict=True)
    }
    cluster = {"currency": "EUR", "horizon": horizon, "exchange": "always", "buses": [bus]}
    write_study(given.folder, cluster, sites)
    for name, node in nodes.items():
        load, solar = (
            sum((profiles[key] * kw for key, kw in parts), np.zeros(len(stamps)))
            for parts in (node.loads, node.panels)
        )
        rows = map("{},{:.3f},{:.3f}\n".format, stamps, load, solar)
        (given.folder / name / "meter.csv").write_text("time,load_kw,pv_kw\n" + "".join(rows))


if __name__ == "__main__":
    main()
