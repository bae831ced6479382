"""What is ambiguous, missing or doubled is refused with its file, its row and the key to set."""

import io
import os
import re
import zipfile

import pytest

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
from tieline_protocol import events
from tieline_protocol.documents.limits import MAX_SERIES_BYTES, MAX_SERIES_COLUMNS, MAX_SERIES_ROWS

ONE_DAY = moments(around=0)


def hours(*values, heading="Time;Load", day=DAY):
    """A day's rows, with the values repeated to fill it."""
    rows = [f"{day} {hour:02}:00;{values[hour % len(values)]}" for hour in range(24)]
    return "\n".join([heading, *rows])


def with_line(number, *lines):
    """The hours 0 to 23 as values, with one line of the file replaced."""
    rows = hours(*range(24)).splitlines()
    rows[number - 1 : number] = lines
    return "\n".join(rows)


@pytest.mark.parametrize("cell", [None, "", "-", "n/a", "#N/A", "NaN"])
def test_a_gap_is_filled_only_on_request(tmp_path, cell):
    text = with_line(7, *([] if cell is None else [f"{DAY} 05:00;{cell}"]))
    message = refusal(tmp_path, text)
    assert "data.csv:7: there is no value from 2026-06-15 05:00 to 2026-06-15 06:00" in message
    assert "`gaps: interpolate`" in message
    for gaps, filled in {"interpolate": 5, "previous": 4, "zero": 0}.items():
        assert read(tmp_path, text, gaps=gaps)[4:7] == pytest.approx([4, filled, 6])


def test_a_gap_outside_the_horizon_does_no_harm(tmp_path):
    text = table("Time,Load", lambda t, v: f"{t:%F %R},{v}", moments()[:3] + moments()[9:])
    assert read(tmp_path, text) == expected()


def test_doubled_rows_are_joined_only_on_request(tmp_path):
    text = with_line(7, f"{DAY} 05:00;5", f"{DAY} 05:00;7")
    message = refusal(tmp_path, text)
    assert "data.csv:8: row 7 is for 2026-06-15 05:00 too" in message
    assert "`duplicates: first`" in message
    for rule, value in {"first": 5, "last": 7, "sum": 12}.items():
        assert read(tmp_path, text, duplicates=rule)[5] == pytest.approx(value)


def test_long_format_names_the_column_to_filter(tmp_path):
    text = table("Time,Zone,Load", lambda t, v: f"{t:%F %R},North,{v}\n{t:%F %R},South,1")
    assert "`where`: column `Zone` has `North`, `South`" in refusal(tmp_path, text)
    assert "use one of: `North`, `South`" in refusal(tmp_path, text, where={"Zone": "East"})


def test_day_and_month_are_never_guessed(tmp_path):
    text = hours(1, day="06/07/2026")
    message = refusal(tmp_path, text, "2026-07-06")
    assert "data.csv:2" in message and "`dates: day-first` or `dates: month-first`" in message
    assert read(tmp_path, text, "2026-07-06", dates="day-first") == pytest.approx([1] * 24)
    assert read(tmp_path, text, "2026-06-07", dates="month-first") == pytest.approx([1] * 24)


def test_a_mark_that_may_be_either_is_never_guessed(tmp_path):
    text = hours("987", "1.012")
    assert "data.csv:3" in refusal(tmp_path, text) and "`decimal: point`" in refusal(tmp_path, text)
    assert read(tmp_path, text, decimal="comma")[:2] == pytest.approx([987, 1012])
    assert read(tmp_path, text, decimal="point")[:2] == pytest.approx([987, 1.012])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("987", "1.010", "1.012"), [987, 1010, 1012]),
        (("1.234,5", "1.234"), [1234.5, 1234]),
        (("1,234.5", "1,234"), [1234.5, 1234]),
        (("8 120,411", "6 475,090"), [8120.411, 6475.09]),
        (("8'120.411", "6'475.090"), [8120.411, 6475.09]),
        (("8,120.411", "1,006,475"), [8120.411, 1006475]),
        (("1\xa0234,5", "0,125"), [1234.5, 0.125]),
        (("1'234.5", "1,23,456.0", "1.5E+02", ".5"), [1234.5, 123456, 150, 0.5]),
    ],
)
def test_the_column_settles_its_own_marks(tmp_path, cells, values):
    assert read(tmp_path, hours(*cells))[: len(values)] == pytest.approx(values)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (hours("1.5", "2,5"), "data.csv:3: `2,5` has another decimal mark"),
        (with_line(7, f"{DAY} 05:00;about 5"), "data.csv:7: `about 5` is not a number"),
        (with_line(7, f"{DAY} 05:00;inf"), "data.csv:7: `inf` is not a number"),
        (with_line(7, f"{DAY} 05:00;-5"), "data.csv:7: `-5` gives negative power"),
        (with_line(7, f"{DAY} 05:00;1e300"), "data.csv:7: `1e300` is too large"),
        (with_line(7, f"{DAY} 05:0x;5"), "data.csv:7: `2026-06-15 05:0x` is not a time stamp"),
        (with_line(7, "2026-06-31 05:00;5"), "data.csv:7: `2026-06-31 05:00` is not a date"),
        (with_line(7, f"{DAY} 05:00;5\0"), "data.csv:7: it holds a zero byte"),
        (with_line(25), "but the horizon needs"),
        (hours("1,5").replace(";", ","), "data.csv:2: this row has more cells"),
        (hours(1, heading="Time;Loads"), "Did you mean `Loads`?"),
        (hours("1;2", heading="Time;Load;Load"), "`column: 2`"),
        (hours(1, heading="Time (EST);Load"), "`timezone`"),
        (hours(1).replace(":00;", ":00 CST;"), "CST in `2026-06-15 00:00 CST` names several"),
        (hours(1).replace(":00;", ":30;"), "`stamps: within`"),
        (hours(1, day="2019-06-15"), "`typical_year: true`"),
        ("Time;Load\n", "has no numbers"),
        ("", "it is empty"),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
        ("Load" + ",x" * MAX_SERIES_COLUMNS, "16,384 columns"),
        ("Load\n" + "1," * 2_000_000, "16,384 columns"),
        ("Load\n" + "1\n" * MAX_SERIES_ROWS, "6,000,000 rows"),
    ],
    ids=lambda given: given[-30:],
)
def test_a_faulty_file_is_named_with_its_cause(tmp_path, text, words):
    message = refusal(tmp_path, text)
    assert words in message and "microgrid.yaml:" in message and "data.csv" in message


def test_a_likely_slip_in_the_unit_is_pointed_out(tmp_path, monkeypatch):
    warned = []
    monkeypatch.setattr(events, "warn", lambda event, message: warned.append(event))
    read(tmp_path, hours(1, heading="Time;Load (kW)"), column="Load (kW)")
    read(tmp_path, hours(1, heading="Time;Load (MW)"), column="Load (MW)")
    assert warned == ["unit_differs"]
    assert "`readings: cumulative`" in refusal(tmp_path, hours(*range(5000, 5024)), unit="kWh")


def test_end_stamps_are_not_taken_for_starts(tmp_path):
    text = table("Time,Load", lambda t, v: f"{later(t):%F %R},{v}")
    assert "`stamps: end`" in refusal(tmp_path, text)


def test_a_midnight_under_the_old_date_closes_the_day(tmp_path):
    text = table("Date,Time,Load", lambda t, v: f"{t:%F},{later(t):%R},{v}")
    assert "`stamps: end`" in refusal(tmp_path, text)
    assert read(tmp_path, text, stamps="end") == expected()


def test_a_file_that_ignores_clock_changes_needs_its_zone(tmp_path):
    assert '`timezone: "+01:00"`' in refusal(tmp_path, hours(1, day=SPRING), SPRING)
    assert "check `timezone`" in refusal(tmp_path, hours(1, day=AUTUMN), AUTUMN)


def test_a_repeated_hour_needs_rows_in_order(tmp_path):
    times = sorted(moments(AUTUMN), key=lambda moment: moment.timestamp() / 3600 * 31 % 73)
    text = table("Time,Load", lambda t, v: f"{t:%F %R},{v}", times)
    assert "comes twice" in refusal(tmp_path, text, AUTUMN)


def test_two_sheets_with_the_column_need_a_choice(tmp_path):
    rows = [["Time", "Load"], *([t, value_at(t)] for t in ONE_DAY)]
    assert "Name one with `sheet`" in refusal(tmp_path, workbook(One=rows, Two=rows))


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    read(tmp_path, hours(1))
    with (tmp_path / "A" / "big.csv").open("wb") as file:
        file.truncate(MAX_SERIES_BYTES + 1)
    os.mkfifo(tmp_path / "A" / "pipe.csv")
    for name, words in {"big": "limit of 256 MiB", "pipe": "ordinary", "no": "No such"}.items():
        assert words in refusal(tmp_path, None, file=f"{name}.csv")


@pytest.mark.parametrize("is_declared", [True, False])
def test_a_sheet_with_a_cell_far_out_is_refused_before_it_is_laid_out(tmp_path, is_declared):
    (tmp_path / "small.xlsx").write_bytes(workbook(Data=[["Load"], [1], [2]]))
    with (
        zipfile.ZipFile(tmp_path / "small.xlsx") as small,
        zipfile.ZipFile(tmp_path / "wide.xlsx", "w") as wide,
    ):
        for name in small.namelist():
            part = small.read(name).replace(b'r="A3"', b'r="ZZ100000"')
            wide.writestr(name, part.replace(b":A3", b":ZZ100000") if is_declared else part)
    assert "a sheet spans more than" in refusal(tmp_path, (tmp_path / "wide.xlsx").read_bytes())


def without_places(content, more=b""):
    """Rows and cells that do not say where they stand follow one another."""
    bare = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as book, zipfile.ZipFile(bare, "w") as copy:
        for name in book.namelist():
            part = re.sub(rb'<(c|row) r="\w+"', rb"<\1", book.read(name))
            copy.writestr(name, part.replace(b"</sheetData>", more + b"</sheetData>"))
    return bare.getvalue()


def test_cells_that_state_no_place_count_towards_the_limit(tmp_path):
    content = workbook(Data=[["Time", "Load"], *([t, value_at(t)] for t in ONE_DAY)])
    assert read(tmp_path, without_places(content)) == expected()
    far = b"<row/>" * 5000 + b"<row>" + b"<c/>" * 5000 + b"<c><v>1</v></c></row>"
    assert "a sheet spans more than" in refusal(tmp_path, without_places(content, far))
