"""CPU time to load ten years of 15-minute rows: `python -m benchmarks.series_speed`."""

import random
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import xlsxwriter

from benchmarks.clusters import write_study
from tieline.studies.load import load_study

ROWS = 3653 * 96


def write_files(folder: Path) -> None:
    draw = random.Random(0)
    first, step = datetime(2016, 1, 1), timedelta(minutes=15)
    rows = [(first + row * step, round(draw.uniform(5, 90), 3)) for row in range(ROWS)]
    lines = (f"{moment:%d.%m.%Y %H:%M};{value}\n" for moment, value in rows)
    (folder / "meter.csv").write_text("Time;Load\n" + "".join(lines))
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}
    with xlsxwriter.Workbook(folder / "meter.xlsx", options) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate([("Time", "Load"), *rows]):
            sheet.write_row(index, 0, row)


def measure(folder: Path) -> None:
    cluster = {"currency": "EUR", "horizon": {"start": "2024-06-15", "step": "15 min"}}
    for name in ("meter.csv", "meter.xlsx"):
        load = {"file": str(folder / name), "column": "Load", "unit": "kW"}
        site = {"value_of_lost_load": "5 EUR/kWh", "load": load}
        study = write_study(folder / "study", cluster, {"A": site})
        began = time.process_time()
        load_study(study)
        print(f"{name}: {ROWS:,} rows in {time.process_time() - began:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_files(Path(scratch))
        measure(Path(scratch))
