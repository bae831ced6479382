"""Derive the series of `configs/river-valley` from the SimBench profiles.

pip download --no-deps simbench==1.6.3
python -m benchmarks.river_valley simbench-1.6.3-py3-none-any.whl
"""

import csv
import io
import sys
import zipfile
from datetime import date, datetime
from pathlib import Path

STUDY = Path(__file__).parent.parent / "configs" / "river-valley"
NETWORK = "simbench/networks/1-complete_data-mixed-all-0-sw"
# Ten days, among them the 23 hours of March 27.
FIRST, LAST = date(2016, 3, 22), date(2016, 3, 31)
# Each column's profile, and the assumed rating in kW by which it is multiplied.
SITES = {
    "clinic": {"Load": ("G3-A_pload", 70), "Solar": ("PV3", 30)},
    "dairy": {"Load": ("L1-A_pload", 60), "Solar": ("PV1", 60), "Wind": ("WP4", 30)},
    "homes": {"Load": ("lv_semiurb4_pload", 150), "Solar": ("PV5", 80)},
    "shop": {"Load": ("G4-A_pload", 55), "Solar": ("PV8", 40)},
    "workshop": {"Load": ("G1-B_pload", 60)},
}


def rows_of(wheel: zipfile.ZipFile, name: str) -> list[dict[str, str]]:
    with io.TextIOWrapper(wheel.open(f"{NETWORK}/{name}"), encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter=";")
        return [row for row in rows if FIRST <= time_of(row).date() <= LAST]


def time_of(row: dict[str, str]) -> datetime:
    return datetime.strptime(row["time"], "%d.%m.%Y %H:%M")


def write_series(wheel: zipfile.ZipFile) -> None:
    pairs = zip(rows_of(wheel, "LoadProfile.csv"), rows_of(wheel, "RESProfile.csv"), strict=True)
    rows = [loads | sources for loads, sources in pairs]
    for site, columns in SITES.items():
        lines = [
            "# Derived from SimBench 1.6.3 under ODbL 1.0: see ../DATA-LICENSE.md",
            ",".join(["Time", *(f"{name} (kW)" for name in columns)]),
        ]
        for row in rows:
            # A standing turbine draws a little power, which is not generation.
            values = (max(float(row[key]), 0) * rating for key, rating in columns.values())
            lines.append(",".join([f"{time_of(row):%F %R}", *(f"{kw:.2f}" for kw in values)]))
        (STUDY / site / "meter.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    with zipfile.ZipFile(sys.argv[1]) as archive:
        write_series(archive)
