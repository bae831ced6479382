"""CPU time and memory to load one day of a long export: `python -m benchmarks.series_speed`."""

import random
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

import xlsxwriter

from benchmarks.clusters import write_study
from tieline.studies.load import load_study

DAYS = 3653
# By name: minutes in a row, the heading, and a row from its start and its value.
LAYOUTS: dict[str, tuple[int, str, Callable[[datetime, float], str]]] = {
    "plain.csv": (15, "Time;Load", lambda t, v: f"{t:%d.%m.%Y %H:%M};{v}"),
    "quoted.csv": (
        15,
        '"Meter","Date","Time","Load","Quality"',
        lambda t, v: f'"M1","{t.month}/{t.day}/{t.year}","{t:%I:%M %p}","{v}","A"',
    ),
    "wide.csv": (
        15,
        "Time,Load," + ",".join(f"Other {n}" for n in range(10)),
        lambda t, v: f"{t:%Y-%m-%dT%H:%M:%S}+00:00" + f",{v}" * 11,
    ),
    "minutes.csv": (1, "Time,Load", lambda t, v: f"{t.isoformat(' ')},{v}"),
}


def rows(minutes: int) -> Iterator[tuple[datetime, float]]:
    draw, first, step = random.Random(0), datetime(2016, 1, 1), timedelta(minutes=minutes)
    for row in range(DAYS * 1440 // minutes):
        yield first + row * step, round(draw.uniform(5, 90), 3)


def write(path: Path) -> int:
    """How many rows it has."""
    if path.name in LAYOUTS:
        minutes, heading, line = LAYOUTS[path.name]
        with path.open("w") as file:
            file.write(f"{heading}\n")
            file.writelines(f"{line(*row)}\n" for row in rows(minutes))
        return DAYS * 1440 // minutes
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}
    with xlsxwriter.Workbook(path, options) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate([("Time", "Load"), *rows(15)]):
            sheet.write_row(index, 0, row)
    return DAYS * 96


def measure(path: Path) -> str:
    cluster = {"currency": "EUR", "horizon": {"start": "2024-06-15", "step": "15 min"}}
    load = {"file": str(path), "column": "Load", "unit": "kW"}
    site = {"value_of_lost_load": "5 EUR/kWh", "load": load}
    study = write_study(path.parent / "study", cluster, {"A": site})
    began = time.process_time()
    load_study(study)
    seconds, usage = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF)
    return f"{seconds:.1f} s, {usage.ru_maxrss / 1024:,.0f} MiB"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or [*LAYOUTS, "plain.xlsx"]:
            count = write(path := Path(scratch) / name)
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                print(f"{name}: {count:,} rows in {fresh.submit(measure, path).result()}")
