"""Made-up files in the layouts of real exports, with values that were worked out apart.

A row of `expected.json` has a file, a day, a zone, a step, a kind of series, its keys, and the
count, sum and ends of its values. A row of `traps.json` has a hasty user's keys instead.
"""

import json
from pathlib import Path

import pytest

from benchmarks.clusters import write_study
from tests.support.advice import offers
from tieline.studies.exports import survey
from tieline.studies.load import load_study
from tieline_protocol.errors import InputError

SAMPLES = Path(__file__).parent / "samples"
EXPECTED, TRAPS = (
    json.loads((SAMPLES / f"{name}.json").read_bytes()) for name in ("expected", "traps")
)


def values_of(folder, file, day, zone, minutes, kind, keys):
    series = {"file": str(SAMPLES / file)} | {k: v for k, v in keys.items() if v is not None}
    currency = keys["unit"][:3] if kind == "price" else "EUR"
    own = {"value_of_lost_load": f"9000 {currency}/kWh", "load": series}
    if kind == "price":
        own |= {"load": "1 kW", "grid": {"limit": "1 MW", "price": series}}
    horizon = {"start": day, "timezone": zone, "step": f"{minutes} min"}
    site = load_study(
        write_study(folder, {"currency": currency, "horizon": horizon}, {"A": own})
    ).sites["A"]
    return site.grid.price if kind == "price" else site.load


def are_right(values, row):
    count, total, ends = row[6:]
    right = pytest.approx([count, total, ends["first"], ends["last"]], rel=1e-9)
    return [len(values), values.sum(), values[0], values[-1]] == right


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: f"{row[0]} {row[1]}")
def test_the_least_keys_give_the_right_values(tmp_path, row):
    assert are_right(values_of(tmp_path, *row[:6]), row)


@pytest.mark.parametrize("trap", TRAPS, ids=lambda trap: trap[0])
def test_hasty_keys_lead_to_the_right_values(tmp_path, trap):
    meant, keys = next(row for row in EXPECTED if row[:5] == trap[:5]), trap[5]
    try:
        values = values_of(tmp_path, *trap)
    except InputError as error:
        offer = offers(str(error))[0]
        # Only the user knows which of several series is meant.
        chosen = {key: meant[5][key] for key in ("where", "block") if key in offer}
        keys = keys | offer | chosen
        if "nem12" in trap[0] or "p1" in trap[0]:
            keys |= {key: meant[5][key] for key in ("where", "column") if key in meant[5]}
        values = values_of(tmp_path, *trap[:5], keys)
    assert are_right(values, meant)


@pytest.mark.parametrize(
    "row",
    {
        row[0]: row for row in reversed(EXPECTED) if not isinstance(row[5].get("column"), list)
    }.values(),
    ids=lambda row: row[0],
)
def test_one_of_the_series_that_are_listed_is_the_one_meant(tmp_path, row):
    found = [each["keys"] for each in survey(SAMPLES / row[0], None, "")["series"]]
    chosen = ("column", "where", "block")
    (keys,) = (each for each in found if all(each.get(k) == row[5].get(k) for k in chosen))
    unit = keys["unit"].replace("FILL_IN", row[5]["unit"])
    assert are_right(values_of(tmp_path, *row[:5], keys | {"unit": unit}), row)
