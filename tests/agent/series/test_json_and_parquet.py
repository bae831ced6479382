"""Tables in JSON, whatever their shape, and in Parquet."""

import io
import json
import sys
from datetime import UTC
from decimal import Decimal

import pyarrow as arrow
import pytest
from pyarrow import parquet

from tests.support.advice import follow
from tests.support.exports import AUTUMN, DAY, expected, later, moments, read, refusal, value_at

TIMES = moments(AUTUMN)
ISO, VALUES = [t.isoformat() for t in TIMES], list(map(value_at, TIMES))
UNIX = [int(t.timestamp()) for t in TIMES]
RECORDS = [
    {"from": t.isoformat(), "till": later(t).isoformat(), "Load": value_at(t)} for t in TIMES
]
SHAPES = {
    "records": RECORDS,
    "newest first": {"count": 73, "next": None, "results": RECORDS[::-1]},
    "deep": {
        "data": {"homes": [{"id": "a", "info": {"today": RECORDS[:49], "tomorrow": RECORDS[49:]}}]}
    },
    "nested fields": [
        {"period": {"startsAt": t}, "use": {"Load": v}} for t, v in zip(ISO, VALUES, strict=True)
    ],
    "texts": [{"ts": str(t * 1000), "Load": str(v)} for t, v in zip(UNIX, VALUES, strict=True)],
    "arrays": {"updated": ISO[0], "hourly": {"time": UNIX, "Load": VALUES, "other": UNIX[:3]}},
    "arrays at two depths": {"unix_seconds": UNIX, "types": {"Load": VALUES}},
    "rows": {"columns": ["time", "Load"], "data": list(zip(ISO, VALUES, strict=True))},
    "a heading row": [["time", "Load"], *zip(ISO, VALUES, strict=True)],
    "keyed by time": {"result": {"Load": dict(zip(ISO, VALUES, strict=True))}},
    "a frame by columns": {"time": dict(enumerate(ISO)), "Load": dict(enumerate(VALUES))},
    "a frame by index": {t * 1000: {"Load": v} for t, v in zip(UNIX, VALUES, strict=True)},
    "a split frame": {"columns": ["Load"], "index": ISO, "data": [[v] for v in VALUES]},
    "nanoseconds": [{"time": t * 10**9, "Load": v} for t, v in zip(UNIX, VALUES, strict=True)],
    "a list of lists": [RECORDS],
    "with a second list": {"prices": RECORDS, "areas": [{"name": "N", "Load": 5}]},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_of_json(tmp_path, shape):
    text = json.dumps(SHAPES[shape], indent=len(shape) % 2 or None)
    choices = [0] * (shape == "with a second list")
    assert follow(tmp_path, text, choices, AUTUMN, file="data.json") == expected(AUTUMN)


def test_json_by_lines_and_pairs_without_names(tmp_path):
    assert read(tmp_path, "\n".join(map(json.dumps, RECORDS)), AUTUMN) == expected(AUTUMN)
    pairs = json.dumps({"series": [[t * 1000, v] for t, v in zip(UNIX, VALUES, strict=True)]})
    assert read(tmp_path, pairs, AUTUMN, column=None) == expected(AUTUMN)


def test_named_arrays_are_chosen(tmp_path):
    kinds = [{"name": "Load", "data": VALUES}, {"name": "Solar", "data": [0.5] * len(VALUES)}]
    text = json.dumps({"unix_seconds": UNIX, "production_types": kinds})
    assert follow(tmp_path, text, [0], AUTUMN, column="data") == expected(AUTUMN)


def test_a_field_at_two_places_is_never_guessed(tmp_path):
    rows = [
        {"time": t, "in": {"kw": v}, "out": {"kw": 0.5}} for t, v in zip(ISO, VALUES, strict=True)
    ]
    assert "`in.kw`" in refusal(tmp_path, json.dumps(rows), AUTUMN, column="kw")
    assert read(tmp_path, json.dumps(rows), AUTUMN, column="in.kw") == expected(AUTUMN)


def test_a_zone_that_the_document_states_once(tmp_path):
    clocks = [f"{t.astimezone(UTC):%FT%R}" for t in TIMES]
    text = json.dumps({"timezone": "GMT", "hourly": {"time": clocks, "Load": VALUES}})
    assert read(tmp_path, text, AUTUMN) == expected(AUTUMN)


def test_three_decimals_are_not_thousands(tmp_path):
    rows = [{"time": t, "Load": 1.012 if n % 2 else 987} for n, t in enumerate(ISO)]
    assert read(tmp_path, json.dumps(rows), AUTUMN)[:2] == pytest.approx([987, 1.012])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps({"time": ISO, "Load": [*VALUES[:30], None, *VALUES[31:]]}), "no value from"),
        (json.dumps({"time": ISO, "Load": VALUES[1:]}), "differ in length"),
        (json.dumps({"time": ISO, "Load": VALUES[:25]}), "differ in length"),
        (json.dumps(RECORDS, indent=1)[:-30], "not valid JSON"),
        ("[" * 40 + "]" * 40, "nested more than 32"),
        ("[" * 100_000, "nested more than 32"),
        ('{"error": "no data"}', "no list of values"),
    ],
    ids=lambda given: given[-20:],
)
def test_faulty_json(tmp_path, text, words):
    assert words in refusal(tmp_path, text, AUTUMN, file="data.json")


def stored(**columns):
    content = io.BytesIO()
    parquet.write_table(arrow.table(columns), content, row_group_size=30)
    return content.getvalue()


@pytest.mark.parametrize(
    ("stamps", "values"),
    [
        (
            arrow.array(UNIX, arrow.timestamp("s", "America/Lima")).cast(
                arrow.timestamp("ns", "America/Lima")
            ),
            VALUES,
        ),
        ([t.replace(tzinfo=None) for t in TIMES], arrow.array(VALUES, arrow.float32())),
        (UNIX, [Decimal(f"{value:.3f}") for value in VALUES]),
        (arrow.array(ISO).dictionary_encode(), list(map(str, VALUES))),
    ],
)
def test_parquet(tmp_path, stamps, values):
    content = stored(Load=values, tags=[[1]] * len(ISO), __index_level_0__=stamps)
    assert read(tmp_path, content, AUTUMN) == expected(AUTUMN)


def test_parquet_that_cannot_be_read(tmp_path, monkeypatch):
    assert "cannot be opened as Parquet" in refusal(tmp_path, stored(Load=VALUES)[:-20], DAY)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "`parquet` extra" in refusal(tmp_path, stored(time=ISO, Load=VALUES[::-1]))
