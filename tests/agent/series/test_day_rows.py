"""A row per day with a column per interval, and a date with a period number."""

from itertools import groupby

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
    value_at,
    workbook,
)


def days_of(day=DAY, minutes=60, zone="Europe/Berlin", around=1):
    times = moments(day, minutes, zone, around)
    return [list(each) for _, each in groupby(times, lambda moment: moment.date())]


def wide(headings, days, separator=",", date="%F", lead="Date"):
    mark = "," if separator == ";" else "."
    rows = [
        [f"{each[0]:{date}}", *(str(value_at(t)).replace(".", mark) for t in each)] for each in days
    ]
    return "\n".join(map(separator.join, [[lead, *headings], *rows] if headings else rows))


HEADINGS = {
    "starts": lambda n, t, end: f"{t:%R}",
    "ends": lambda n, t, end: f"{end.hour}:{end:%M}",
    "ends to 24:00": lambda n, t, end: f"{end:%R}".replace("00:00", "24:00"),
    "last minutes": lambda n, t, end: f"{later(end, -1):%R}",
    "seconds": lambda n, t, end: f"{t:%T}",
    "ranges": lambda n, t, end: f"{t:%R}-{end:%R}",
    "worded ranges": lambda n, t, end: f"{t:%R} - {end:%R} kWh",
    "twelve hours": lambda n, t, end: f"{t:%-I:%M %p}",
    "twelve-hour ends": lambda n, t, end: f"{end:%-I:%M %p}",
    "no colon": lambda n, t, end: f"{end:%H%M}".replace("0000", "2400"),
    "from one": lambda n, t, end: str(n + 1),
    "from zero": lambda n, t, end: f"hh_{n}",
    "lettered": lambda n, t, end: f"H{n + 1:02}",
    "German": lambda n, t, end: f"Wert {n + 1}",
    "Polish": lambda n, t, end: f"Godzina {n + 1}",
    "Japanese": lambda n, t, end: f"{t.hour}時{t:%M}分",
    "with a unit": lambda n, t, end: f"kWh_{end:%H%M}",
}


def headings(style, minutes):
    times = moments(DAY, minutes, around=0)
    return [HEADINGS[style](n, t, later(t, minutes)) for n, t in enumerate(times)]


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("style", HEADINGS)
def test_one_interval_is_never_taken_for_the_day(tmp_path, style, minutes):
    names = headings(style, minutes)
    text = wide(names, days_of(DAY, minutes)[::-1], ";", "%d.%m.%Y", "Datum")
    assert follow(tmp_path, text, [0], DAY, minutes, column=names[3]) == expected(DAY, minutes)


@pytest.mark.parametrize(
    ("names", "date"),
    [
        ([f"{n:02}h-{n + 1:02}h" for n in range(24)], "%F"),
        ([f"load{n + 1}" for n in range(24)], "%F"),
        (headings("ends", 60), "%Y%m%d"),
        ([*headings("starts", 60)[:-1], "23:00\nDay" + ",kWh" * 24], "%F"),
    ],
)
def test_a_column_by_its_position(tmp_path, names, date):
    text = wide(names, days_of(), date=date, lead="Dzien")
    assert follow(tmp_path, text, [0], column=3) == expected()


def test_columns_that_are_alike_but_unknown_are_refused(tmp_path):
    text = wide([f"v{n}_{n + 1}" for n in range(24)], days_of())
    assert "each row is a day" in refusal(tmp_path, text, column="v3_4")


def test_a_file_without_headings(tmp_path):
    text = wide([], days_of(DAY, 30))
    assert follow(tmp_path, text, [0], DAY, 30, column=2) == expected(DAY, 30)


def test_a_workbook_with_times_as_headings(tmp_path):
    days = days_of(DAY, 30)
    rows = [["Site 4"], ["Day", *(f"{t:%R}" for t in days[0]), "Total"]]
    rows += [[each[0], *map(value_at, each), 1234] for each in days]
    assert read(tmp_path, workbook(Use=rows), DAY, 30, column=None) == expected(DAY, 30)


def test_a_flag_beside_each_value(tmp_path):
    days = days_of()
    lines = ["Date," + ",".join(f"{t:%R},{t:%R} quality" for t in days[0])]
    lines += [f"{each[0]:%F}," + ",".join(f"{value_at(t)},A" for t in each) for each in days]
    assert read(tmp_path, "\n".join(lines), column=None) == expected()


def test_two_quantities_side_by_side_are_refused(tmp_path):
    days = days_of()
    lines = ["Date," + ",".join(f"Import {t:%R},Export {t:%R}" for t in days[0])]
    lines += [f"{each[0]:%F}," + ",".join(f"{value_at(t)},0.5" for t in each) for each in days]
    for column in ("Import 03:00", None):
        assert "each row is a day" in refusal(tmp_path, "\n".join(lines), column=column)


def test_numbered_things_are_not_intervals(tmp_path):
    for word, choices in (("House", []), ("Lejlighed", [1])):
        text = wide([f"{word} {n + 1}" for n in range(24)], days_of())
        found = follow(tmp_path, text, choices, column=f"{word} 1")
        assert found == pytest.approx([value_at(days_of()[1][0])] * 24)


def test_quoted_cells_and_a_separator_at_the_end(tmp_path):
    heading, *rows = wide(headings("ranges", 15), days_of(DAY, 15), ";", "%d/%m/%Y").split("\n")
    text = "\n".join([heading, *('"' + row.replace(";", '";"') + '";' for row in rows)])
    assert read(tmp_path, text, DAY, 15, column=None) == expected(DAY, 15)


@pytest.mark.parametrize("day", [SPRING, DAY, AUTUMN])
def test_numbered_columns_count_through_a_clock_change(tmp_path, day):
    text = wide([f"H{n + 1}" for n in range(25)], days_of(day))
    assert read(tmp_path, text, day, column=None) == expected(day)


def test_clock_columns_leave_the_skipped_hour_empty(tmp_path):
    lines = ["Date," + ",".join(headings("starts", 60))]
    for each in days_of(SPRING):
        by_hour = {t.hour: value_at(t) for t in each}
        lines.append(f"{each[0]:%F}," + ",".join(str(by_hour.get(h, "")) for h in range(24)))
    assert read(tmp_path, "\n".join(lines), SPRING, column=None) == expected(SPRING)


def test_equal_days_through_a_clock_change_need_their_clock(tmp_path):
    text = wide(headings("starts", 60), days_of(SPRING, zone="Etc/GMT-1"))
    assert follow(tmp_path, text, [0], SPRING, column=None) == expected(SPRING)


def test_a_day_cut_short_is_a_gap(tmp_path):
    days = days_of()
    text = wide(headings("starts", 60), [days[0], days[1][:20], days[2]])
    assert "no value from 2026-06-15 20:00" in refusal(tmp_path, text, column=None)


def test_a_part_of_the_day_is_not_taken_for_all_of_it(tmp_path):
    days = [each[5:22] for each in days_of()]
    text = wide([f"{t:%R}" for t in days[0]], days)
    assert "each row is a day" in refusal(tmp_path, text, column="12:00")


def test_a_column_per_day(tmp_path):
    days = days_of()
    lines = ["Time," + ",".join(f"{each[0]:%d.%m.%Y}" for each in days)]
    lines += [
        f"{t[0]:%R}," + ",".join(str(value_at(x)) for x in t) for t in zip(*days, strict=True)
    ]
    assert read(tmp_path, "\n".join(lines), column="15.06.2026") == expected()


def test_each_choice_keeps_the_earlier_ones(tmp_path):
    lines = ["Customer,Channel,Date," + ",".join(headings("ends", 60))]
    for customer, channel in [(1, "GC"), (1, "GG"), (2, "GC"), (2, "GG")]:
        for each in days_of():
            values = [value_at(t) if (customer, channel) == (2, "GC") else 1 for t in each]
            lines.append(",".join(map(str, [customer, channel, each[0].date(), *values])))
    found = follow(tmp_path, "\n".join(lines), [0], column=None, where={"Customer": 2})
    assert found == expected()


def periods(heading, row, day, minutes):
    days = days_of(day, minutes)
    lines = [row(t, n + 1, value_at(t)) for each in days for n, t in enumerate(each)]
    return "\n".join([*filter(None, [heading]), *lines])


PERIODS = {
    "settlement": (
        "Settlement Date,Settlement Period,Load",
        lambda t, n, v: f"{t:%d/%m/%Y},{n},{v}",
    ),
    "unknown words": ("Päivä;Jakso;Load", lambda t, n, v: f"{t:%d.%m.%Y};{n};{v}"),
    "compact dates": ("Data,Ora,Load", lambda t, n, v: f"{t:%Y%m%d},{n},{v}"),
    "compact and unknown": ("Pvm;Nro;Load", lambda t, n, v: f"{t:%Y%m%d};{n};{v}"),
    "period first": ("PTU,Day,Load", lambda t, n, v: f"{n},{t:%F},{v}"),
    "padded": ("Date,Code,Load", lambda t, n, v: f"{t:%F},{n:03},{v}"),
    "fields": ("Jahr;Monat;Tag;Nr;Load", lambda t, n, v: f"{t:%Y;%m;%d};{n};{v}"),
    "midnights": ("Date,TP,Load", lambda t, n, v: f"{t:%F} 00:00:00,{n},{v}"),
}


@pytest.mark.parametrize(("day", "minutes"), [(DAY, 30), (SPRING, 60), (AUTUMN, 15)])
@pytest.mark.parametrize("style", PERIODS)
def test_a_date_with_a_period_number(tmp_path, style, day, minutes):
    text = periods(*PERIODS[style], day, minutes)
    assert read(tmp_path, text, day, minutes, duplicates="first") == expected(day, minutes)


@pytest.mark.parametrize(("day", "minutes"), [(DAY, 15), (SPRING, 60), (AUTUMN, 60), (AUTUMN, 15)])
def test_one_day_between_a_title_and_a_star(tmp_path, day, minutes):
    times = moments(day, minutes, around=0)
    rows = [f"{t:%Y;%m;%d};{n + 1};7.5;{value_at(t)};" for n, t in enumerate(times)]
    text = "\r\n".join(["PRICES;", *rows, "*"])
    assert read(tmp_path, text, day, minutes, column=6) == expected(day, minutes)


def test_periods_of_several_zones(tmp_path):
    text = periods(
        "Date,Nr,Area,Load", lambda t, n, v: f"{t:%F},{n},N,{v}\n{t:%F},{n},S,1", DAY, 30
    )
    assert follow(tmp_path, text, [0], DAY, 30) == expected(DAY, 30)


@pytest.mark.parametrize("duplicates", [None, "first", "last", "sum"])
def test_rows_that_share_only_a_date_are_counted_on_request(tmp_path, duplicates):
    text = periods("Date,Product,Load", lambda t, n, v: f"{t:%F},Q{n},{v}", AUTUMN, 30)
    assert follow(tmp_path, text, [0], AUTUMN, 30, duplicates=duplicates) == expected(AUTUMN, 30)


@pytest.mark.parametrize("marked", ["02:00 DST", "02:00*", "02:00"])
def test_the_repeated_hour_among_hours_ending(tmp_path, marked):
    day, zone = "2026-11-01", "America/Chicago"
    rows = [
        f"{t:%m/%d/%Y} {marked if t.fold else f'{t.hour + 1:02}:00'},{value_at(t)}"
        for t in moments(day, 60, zone)
    ]
    text = "\n".join(["Hour Ending,Load", *rows])
    assert read(tmp_path, text, day, 60, zone) == expected(day, 60, zone)
