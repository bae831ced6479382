"""Several tables, series or clocks in one file, and following what the refusal says."""

from datetime import UTC

import pytest

from tests.support.advice import follow
from tests.support.exports import (
    AUTUMN,
    DAY,
    SPRING,
    expected,
    later,
    moments,
    read,
    refusal,
    table,
    value_at,
    workbook,
)

WINTER = "2026-01-15"


def rows(heading="Time,Load", value=value_at, times=None, separator=","):
    return table(heading, lambda t, _: f"{t:%F %R}{separator}{value(t)}", times)


def other(moment):
    return 0.5


STACKS = {
    "other headings": rows("Received,Load", other) + "\n" + rows("Delivered,Load"),
    "no empty row": rows("Received,Load", other) + rows("Delivered,Load"),
    "titles": f"Meter 1\n{rows(value=other)}\nMeter 2\n{rows()}",
    "titles with values": f"Meter,17\n{rows(value=other)}Total,36\n\nMeter,18\n{rows()}",
    "the same heading": rows(value=other) + rows(),
    "semicolons": f"Bezug\n{rows(value=other)}\nAbgabe\n{rows()}".replace(",", ";"),
    "a longer first": rows("Out,Load", other, moments(around=30)) + "\n" + rows("In,Load"),
    "a much longer first": rows("Out,Load", other, moments(around=500)) + "\n" + rows("In,Load"),
    "unit rows": rows("Out,Load\n,kW", other) + "\n" + rows("In,Load\n,kW"),
}


@pytest.mark.parametrize("column", ["Load", 2, None])
@pytest.mark.parametrize("name", STACKS)
def test_no_table_is_taken_for_granted(tmp_path, name, column):
    assert follow(tmp_path, STACKS[name], [1], column=column) == expected()


def test_headings_with_a_number_do_not_hide_a_second_table(tmp_path):
    text = rows("Out,Load,2026", other) + rows("In,Load,2026")
    assert "row 1 heads a column `Load` too" in refusal(tmp_path, text)


def test_tables_of_a_sheet(tmp_path):
    first = [["Out", "Load"], *([t, 0.5] for t in moments())]
    second = [["In", "Load"], *([t, value_at(t)] for t in moments())]
    assert follow(tmp_path, workbook(Use=[*first, [], *second]), [1]) == expected()


def test_tables_with_a_row_per_day(tmp_path):
    def block(title, value):
        times = moments(around=0)
        heading = ",".join(f"{t:%R}" for t in times)
        return f"{title}\nDate,{heading}\n{DAY},{','.join(str(value(t)) for t in times)}\n"

    text = block("Export", other) + "\n" + block("Import", value_at)
    assert follow(tmp_path, text, [1], column=None) == expected()


def test_pages_under_one_heading_are_one_table(tmp_path):
    text = "\n".join(rows(times=moments()[at : at + 18]) for at in range(0, 72, 18))
    assert read(tmp_path, text) == expected()


def test_exports_that_overlap(tmp_path):
    text = rows(value=other, times=moments()[:30]) + rows(times=moments()[20:])
    assert follow(tmp_path, text, [-1]) == expected()


def test_a_block_that_is_not_there(tmp_path):
    assert follow(tmp_path, rows(), [0], block=2) == expected()
    assert "at most 2" in refusal(tmp_path, STACKS["titles"], block=3)


def test_a_sheet_and_a_column_are_chosen(tmp_path):
    cells = [["Time", "Use", "Sun"], *([t, value_at(t), 0.5] for t in moments())]
    assert follow(tmp_path, workbook(One=cells, Two=cells), [0, 0], column=None) == expected()


def test_registers_that_take_turns_are_offered_as_one(tmp_path):
    def row(t, v):
        tariff = "Day" if 6 < t.hour < 22 else "Night"
        return f"{t:%F %R},Offtake {tariff},{v}\n{t:%F %R},Injection {tariff},0.5"

    assert follow(tmp_path, table("Time,Register,Load", row), [0]) == expected()


def test_a_flag_is_not_offered_in_place_of_the_series_name(tmp_path):
    def row(t, v):
        return f"{t:%F %R},{'read' if t.hour else 'guess'},in,{v}\n{t:%F %R},read,out,0.5"

    assert follow(tmp_path, table("Time,Güte,Richtung,Load", row), [0]) == expected()


@pytest.mark.parametrize("name", ["007", "no", "a: b", "#1", "1.10", "O'Neil [2]", "null"])
def test_any_name_can_be_pasted(tmp_path, name):
    text = table("Time;Meter;Load", lambda t, v: f"{t:%F %R};{name};{v}\n{t:%F %R};x;0.5")
    assert follow(tmp_path, text, [0]) == expected()


def two_clocks(heading, day, order=1, form="%F %R"):
    def row(t, v):
        return ",".join([f"{t.astimezone(UTC):{form}}", f"{t:{form}}"][::order]) + f",{v}"

    return table(f"{','.join(heading.split(',')[::order])},Load", row, moments(day))


@pytest.mark.parametrize("choice", [0, 1])
@pytest.mark.parametrize("day", [WINTER, DAY, AUTUMN])
@pytest.mark.parametrize(("heading", "order"), [("time,local_time", 1), ("Zeit,Aika", -1)])
def test_utc_beside_local_time(tmp_path, heading, order, day, choice):
    text = two_clocks(heading, day, order)
    assert follow(tmp_path, text, [choice], day) == expected(day)
    assert follow(tmp_path, text, [choice], day, time=heading.split(",")[0]) == expected(day)


@pytest.mark.parametrize(
    ("heading", "forms", "keys"),
    [
        ("time,local_time", ("%F %R", "%F %R"), {"timezone": "Europe/Berlin"}),
        ("time,local", ("%F %R", "%R"), {}),
        ("Date,Time,Local date,Local time", ("%F,%R", "%F,%R"), {"time": ["Date", "Time"]}),
        ("time,epoch", ("%F %R", ""), {"time": "time"}),
    ],
)
def test_other_signs_of_utc(tmp_path, heading, forms, keys):
    def row(t, v):
        return f"{t.astimezone(UTC):{forms[0]}},{t.strftime(forms[1]) or int(t.timestamp())},{v}"

    assert follow(tmp_path, table(f"{heading},Load", row), [0], **keys) == expected()


def test_clocks_that_name_themselves_need_no_key(tmp_path):
    for heading in ("time_utc,time", "Datetime (UTC),Datetime (Local)"):
        assert read(tmp_path, two_clocks(heading, AUTUMN), AUTUMN) == expected(AUTUMN)


def test_a_start_and_an_end_are_not_two_clocks(tmp_path):
    text = table("Von,Bis,Load", lambda t, v: f"{t:%F %R},{later(t):%F %R},{v}", moments(WINTER))
    assert read(tmp_path, text, WINTER) == expected(WINTER)


@pytest.mark.parametrize("note", ["# Units: Time in UTC", "Time zone,UTC", "All times are in GMT"])
def test_a_preamble_that_says_utc(tmp_path, note):
    text = table(f"{note}\nTime,Load", lambda t, v: f"{t.astimezone(UTC):%F %R},{v}")
    assert follow(tmp_path, text, [0]) == expected()


STANDARD = moments(SPRING, zone="Etc/GMT-1")
ADVICE = {
    "ends": (table("Time,Load", lambda t, v: f"{later(t):%F %R},{v}"), DAY, 0),
    "middles": (table("Time,Load", lambda t, v: f"{later(t, 30):%F %R},{v}"), DAY, 2),
    "standard time": (rows(times=STANDARD), SPRING, 0),
    "day first": (
        table("Time,Load", lambda t, v: f"{t:%d/%m/%Y %R},{v}", moments("2026-07-06", around=0)),
        "2026-07-06",
        0,
    ),
    "month first": (
        table("Time,Load", lambda t, v: f"{t:%m/%d/%Y %R},{v}", moments("2026-07-06", around=0)),
        "2026-07-06",
        1,
    ),
    "a row twice": (rows(times=sorted([*moments(), moments()[30]])), DAY, 0),
    "one heading twice": (table("Time,Load,Load", lambda t, v: f"{t:%F %R},0.5,{v}"), DAY, 1),
    "two stamps": (
        table("Read,Sent,Load", lambda t, v: f"{t:%F %R},{later(t, 307):%F %R},{v}"),
        DAY,
        0,
    ),
    "a clock under no heading": (
        table("Date,x,Load", lambda t, v: f"{t:%F},{t:%R},{v}").replace("Date", "Day"),
        DAY,
        None,
    ),
}


@pytest.mark.parametrize("name", ADVICE)
def test_the_key_that_is_offered_gives_the_right_values(tmp_path, name):
    text, day, choice = ADVICE[name]
    keys = {"time": "Day"} if choice is None else {}
    assert follow(tmp_path, text, [choice or 0], day, **keys) == expected(day)


def test_another_year_as_a_typical_one(tmp_path):
    text = rows(times=moments(WINTER)).replace("2026", "2019")
    assert follow(tmp_path, text, [0], WINTER) == expected(WINTER)


def test_keys_that_have_no_meaning_are_removed(tmp_path):
    assert follow(tmp_path, rows(), [0], start=DAY) == expected()
    assert follow(tmp_path, rows(), [0], sheet="One") == expected()


def test_marks_and_signs(tmp_path):
    text = rows("Time;Load", lambda t: "1.012" if t.hour else "987", separator=";")
    assert follow(tmp_path, text, [1])[:2] == pytest.approx([987, 1012])
    text = rows(value=lambda t: t.hour - 1)
    assert follow(tmp_path, text, [0])[:3] == pytest.approx([0, 0, 1])
