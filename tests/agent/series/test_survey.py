"""`tieline series` finds each series, and the YAML that it prints reads it."""

import json
from datetime import UTC

import pytest
from ruamel.yaml import YAML

from tests.support.commands import tieline
from tests.support.exports import (
    AUTUMN,
    BERLIN,
    DAY,
    later,
    moments,
    read,
    refusal,
    running,
    table,
    use_at,
    used,
    workbook,
)
from tests.support.standards import green_button, market_document, nem12, time_series, usage_point
from tieline.studies.exports import survey
from tieline_agent.series.survey import search
from tieline_agent.series.survey.account import describe
from tieline_protocol.errors import InputError

TIMES = moments(AUTUMN)
TOTALS = dict(zip(map(str, TIMES), running(TIMES), strict=True))


def rows(heading, row, times=TIMES):
    return table(heading, lambda t, _: row(t, use_at(t)), times)


def looked_at(folder, content, zone=None, keys=""):
    (folder / "A").mkdir(exist_ok=True)
    (folder / "A" / "microgrid.yaml").touch()
    (path := folder / "A" / "data.csv").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    return survey(path, zone, keys)


def pasted(series):
    (keys,) = YAML(typ="safe", pure=True).load(series["yaml"]).values()
    return {"column": None} | keys


def turns(t, v):
    tariff = "Dag" if 6 < t.hour < 22 else "Nacht"
    lines = [
        f"{t:%d-%m-%Y;%T};541448820052377134;{way} {tariff};{x};kWh"
        for way, x in (("Injectie", 0.5), ("Afname", v))
    ]
    return "\n".join(lines).replace(".", ",")


def day_rows():
    days = moments(AUTUMN, zone="UTC", around=2)
    lines = ["Date (UTC)," + ",".join(f"{t:%R} kWh" for t in days[:24])]
    lines += [
        f"{days[at]:%F}," + ",".join(str(use_at(t)) for t in days[at : at + 24])
        for at in range(0, 120, 24)
    ]
    return "\n".join(lines)


# The last series of each is the one that `use_at` gives.
FILES = {
    "columns": (2, rows("Time,Sun [kW],Use: hall [kW]", lambda t, v: f"{t:%F %R},0.5,{v}")),
    "a unit row": (1, rows("Time,Use\n,W", lambda t, v: f"{t:%F %R},{v * 1000}")),
    "units in cells": (1, rows("Time,Use", lambda t, v: f"{t:%F %R},{v} kW")),
    "registers in turn": (2, rows("Datum;Tijd;EAN;Register;Volume;Eenheid", turns)),
    "ends": (1, rows("Time,kWh", lambda t, v: f"{later(t):%F %R},{v}")),
    "totals": (
        1,
        rows("Time,Zählerstand (kWh)", lambda t, _: f"{t:%F %R},{TOTALS[str(t)]}", TIMES[::-1]),
    ),
    "stacked": (
        2,
        rows("Out,kW", lambda t, _: f"{t:%F %R},0.5")
        + rows("In,kW", lambda t, v: f"{t:%F %R},{v}"),
    ),
    "two clocks": (
        1,
        rows(
            "# a, b, c\ntime,local_time,p_kw",
            lambda t, v: f"{t.astimezone(UTC):%F %R},{t:%F %R},{v}",
        ),
    ),
    "a preamble": (
        1,
        rows("Time zone: UTC\nTime,kW", lambda t, v: f"{t.astimezone(UTC):%F %R},{v}"),
    ),
    "day rows": (1, day_rows()),
    "sheets": (
        2,
        workbook(
            Sun=[["Time", "kW"], *([t, 0.5] for t in TIMES)],
            Use=[["Time", "kW"], *([t, use_at(t)] for t in TIMES)],
        ),
    ),
    "json": (
        1,
        json.dumps({"unit": "kW", "time": list(map(str, TIMES)), "use": list(map(use_at, TIMES))}),
    ),
    "nem12": (
        2,
        nem12(
            [
                ("1", name, "kWh", 60, moments(AUTUMN, 60, "Etc/GMT-10"), use_at)
                for name in ("B1", "E1")
            ]
        ),
    ),
    "green button": (1, green_button(usage_point(1, TIMES, lambda t: use_at(t) * 1000))),
    "market": (1, market_document(time_series(TIMES, use_at))),
}


@pytest.mark.parametrize("name", FILES)
def test_the_yaml_gives_the_right_values_when_pasted(tmp_path, name):
    count, content = FILES[name]
    found, zoned = (looked_at(tmp_path, content, zone)["series"] for zone in (None, BERLIN))
    assert len(found) == count and (found[-1]["gap_count"], found[-1]["doubled_rows"]) == (0, 0)
    for keys in {str(each): each for each in (pasted(found[-1]), pasted(zoned[-1]))}.values():
        assert read(tmp_path, content, AUTUMN, **keys) == used(AUTUMN)


def test_span_step_gaps_and_daily_energy(tmp_path):
    times = moments(DAY, 15)
    text = rows("Time,kWh", lambda t, _: f"{t:%F %R},{t.day}", [*times[:4], *times[6:], times[-1]])
    found = looked_at(tmp_path, text)
    assert found["series"][0]["daily_kwh"] == pytest.approx(
        {"mean": 1488, "least": 1440, "most": 1536}
    )
    assert describe(found).splitlines()[:4] == [
        "kWh",
        "  2026-06-14 00:00 to 2026-06-17 00:00, every 15 min, 1 gap from 2026-06-14 01:00 to "
        "2026-06-14 01:30; 1 doubled row",
        "  1,488 kWh a day (1,440 to 1,536); 60.03 kW (56 to 64)",
        "  load: {file: data.csv, column: kWh, unit: kWh}",
    ]


@pytest.mark.parametrize(
    ("heading", "key"),
    [
        ("pv_kw", "power"),
        ("Solar Generation (kWh)", "power"),
        ("Window heater kW", "load"),
        ("Solar export price (EUR/kWh)", "export_price"),
        ("Unit rate (p/kWh)", "price"),
        ("Yield (kWh)", "power"),
        ("Power (W)", "load"),
        ("1.8.0 (kWh)", "load"),
        ("2.8.0 (kWh)", "FILL_IN"),
        ("Einspeisung [kWh]", "FILL_IN"),
        ("Cost Inc. Tax (p)", "FILL_IN"),
        ("Voltage (V)", "FILL_IN"),
        ("Battery (kW)", "FILL_IN"),
    ],
)
def test_the_line_begins_with_the_key_that_the_heading_suggests(tmp_path, heading, key):
    found = looked_at(tmp_path, rows(f"Time,{heading}", lambda t, v: f"{t.isoformat()},{v}"))
    assert found["series"][0]["yaml"].startswith(f"{key}: ")


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Time,HT kWh,NT kWh,Export kWh", lambda t, v: f"{t.isoformat()},{v - 0.25},0.25,1"),
        ("Time,L1 kW,L2 kW,All kW", lambda t, v: f"{t.isoformat()},{v - 0.25},0.25,{v}"),
        ("Time,Meter,kW", lambda t, v: f"{t.isoformat()},A,{v - 0.25}\n{t.isoformat()},B,0.25"),
    ],
)
def test_parts_of_a_load_get_a_line_that_adds_them(tmp_path, heading, row):
    text = rows(heading, row)
    notes = looked_at(tmp_path, text)["notes"]
    assert "alternatives" in notes[0]
    keys = pasted({"yaml": notes[1].splitlines()[1]})
    assert read(tmp_path, text, AUTUMN, **keys) == used(AUTUMN)


def test_a_cost_gets_no_unit_of_energy_and_a_bare_power_beside_a_yield_no_key(tmp_path):
    text = rows("Time,Power (W),Yield (kWh),Cost", lambda t, v: f"{t.isoformat()},{v},{v},{v}")
    found = looked_at(tmp_path, text)
    assert [each["yaml"].split(":")[0] for each in found["series"]] == [
        "FILL_IN",
        "power",
        "FILL_IN",
    ]
    assert "Fill in `unit`" not in describe(found)


def test_what_the_file_leaves_open_cannot_be_pasted_as_it_is(tmp_path):
    text = rows("Time,Use", lambda t, v: f"{t:%d/%m/%Y %R},{v}", moments("2026-07-06", around=0))
    found = looked_at(tmp_path, text)
    assert "Set `dates` to day-first or month-first" in describe(found)
    keys = pasted(found["series"][0])
    assert "dates" in refusal(tmp_path, text, "2026-07-06", **keys | {"unit": "kW"})
    assert "unit" in refusal(tmp_path, text, "2026-07-06", **keys | {"dates": "day-first"})
    keys = pasted(looked_at(tmp_path, text, keys="unit: KW, dates: day-first")["series"][0])
    assert read(tmp_path, text, "2026-07-06", **keys) == used("2026-07-06")


def test_sensors_of_a_history_are_each_read_in_their_way(tmp_path):
    lines = [f"sensor.power,{use_at(t)},{later(t, t.hour * 7 % 50).isoformat()}" for t in TIMES]
    lines += [f"sensor.energy,{TOTALS[str(t)]},{t.isoformat()}" for t in TIMES]
    found = looked_at(tmp_path, "\n".join(["entity_id,state,last_changed", *lines]))["series"]
    assert [each["keys"]["readings"] for each in found] == ["on_change", "cumulative"]


def test_files_without_years_or_stamps(tmp_path):
    text = rows("Month,Day,Hour,kW", lambda t, _: f"{t.month},{t.day},{t.hour},2", moments())
    (found,) = looked_at(tmp_path, text)["series"]
    assert (found["from"], found["daily_kwh"]["mean"]) == ("06-14 00:00", pytest.approx(48))
    assert "24 values: 11.5 (0 to 23)" in describe(
        looked_at(tmp_path, "\n".join(["Price", *map(str, range(24))]))
    )


def test_a_very_long_file_is_summed_over_its_last_days(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "_MOST_OF_ONE", 100)
    (found,) = looked_at(
        tmp_path, rows("Time,kW", lambda t, _: f"{t:%F %R},{t.day}", moments(around=9))
    )["series"]
    assert (found["from"], found["last_days"]) == ("2026-06-06 00:00", 4)
    assert found["daily_kwh"]["least"] == pytest.approx(21 * 24)


@pytest.mark.parametrize(
    ("content", "zone", "keys", "words"),
    [
        ("Dear customer,\nthank you.", None, "", "no table of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", None, "", "zero byte"),
        (FILES["ends"][1], "Berlin", "", "not a time zone"),
        (FILES["ends"][1], None, "unit: [", "not YAML"),
        (FILES["ends"][1], None, "colum: 2", "`column`"),
        (FILES["ends"][1], None, "timezone: Mars", "`Mars` is not a time zone"),
    ],
    ids=range(6),
)
def test_what_cannot_be_looked_at(tmp_path, content, zone, keys, words):
    with pytest.raises(InputError, match=words):
        looked_at(tmp_path, content, zone, keys)


def test_the_command(tmp_path):
    (tmp_path / "use.csv").write_text(rows("Time,\x1b[2JUse (kW)", lambda t, v: f"{t:%F %R},{v}"))
    printed = tieline("series", "use.csv", cwd=tmp_path).stdout
    assert "\x1b" not in printed
    keys = pasted({"yaml": next(line for line in printed.splitlines() if "load: " in line)})
    assert read(tmp_path, None, AUTUMN, **keys) == used(AUTUMN)
