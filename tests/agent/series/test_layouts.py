"""Layouts that utilities, markets, portals and spreadsheets write all give the same values."""

from datetime import UTC, datetime, time, timedelta, timezone

import pytest

from tests.support.exports import (
    AUTUMN,
    DAY,
    SPRING,
    expected,
    later,
    moments,
    read,
    table,
    value_at,
    workbook,
)

STAMPS = [
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.000%z",
    "%Y-%m-%d %H:%M:%S.0000000 %z",
    "%Y-%m-%d %H:%M:%S %z %Z",
    "%Y-%m-%d %H:%M %Z",
    "%Y-%m-%d %H:%M:%S Europe/Berlin",
    "%Y-%m-%dT%H:%M%z[Europe/Berlin]",
    "%Y-%m-%dT%H",
    "%Y-%m-%d-%H-%M",
    "%Y-%m-%d_%H-%M-%S",
    "%Y-%m-%d kl. %H.%M",
    "%Y/%-m/%-d %-H:%M",
    "%Y.%m.%d. %H:%M",
    "%Y年%-m月%-d日 %H:%M",
    "%Y年%-m月%-d日 %-H時%M分",
    "%Y%m%d%H%M",
    "%Y%m%d%H",
    "%Y%m%d %H%M%S",
    "%Y%m%dT%H%M",
    "%Y%m%d:%H10",
    "%d.%m.%Y %H:%M",
    "%d.%m.%y %H:%M Uhr",
    "%d.%m.%Y, %H:%M:%S",
    "%-d. %-m. %Y %-H.%M",
    "%d/%m/%Y %Hh%M",
    "%d-%m-%Y %H:%M",
    "%d/%m/%y %H:%M",
    "%-m/%-d/%Y %-I:%M:%S %p",
    "%-m/%-d/%y %-I:%M\u202f%p",
    "%m/%d/%Y %-I%p",
    "%d-%b-%y %H:%M",
    "%d%b%Y:%H:%M:%S",
    "%a %d %b %Y %H:%M",
    "%a, %d %b %Y %H:%M:%S %z",
    "%A, %B %-d, %Y %-I:%M %p",
    "%b %-d, %Y at %-I:%M %p",
    "%a %b %d %H:%M:%S %Y",
    "%a %b %d %Y %H:%M:%S GMT%z (Central European Time)",
    "%H:%M %d/%m/%Y",
]
DAYS = pytest.mark.parametrize("day", [DAY, SPRING, AUTUMN])


@DAYS
@pytest.mark.parametrize("form", STAMPS)
def test_a_stamp_may_be_written_in_many_ways(tmp_path, form, day):
    text = table("Time;Load", lambda t, v: f"{t.strftime(form)};{v}", moments(day))
    assert read(tmp_path, text, day) == expected(day)


def hour_number(moment):
    """Hours since midnight, counted from 1, as markets number them."""
    return round(moment.timestamp() - moment.replace(hour=0, fold=0).timestamp()) // 3600 + 1


def utc(moment):
    return moment.astimezone(UTC)


def winter(moment):
    return moment.astimezone(timezone(timedelta(hours=1)))


def comma(value):
    return str(value).replace(".", ",")


LAYOUTS = {
    "split": ("Date,Time,Load", lambda t, v: f"{t:%m/%d/%Y,%I:%M %p},{v}"),
    "utc": ("at,Load", lambda t, v: f"{utc(t):%FT%TZ},{v}"),
    "west of Greenwich": (
        "at,Load",
        lambda t, v: f"{t.astimezone(timezone(-timedelta(hours=5))).isoformat()},{v}",
    ),
    "zone in heading": ("Time (UTC+1),Load", lambda t, v: f"{winter(t):%F %R},{v}"),
    "standard time": ("Time (LST),Load", lambda t, v: f"{winter(t):%F %R},{v}"),
    "zone in the unit row": ("Time,Load\nUTC,kW", lambda t, v: f"{utc(t):%F %R},{v}"),
    "a zone for each end": (
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Load",
        lambda t, v: f"{utc(t):%d.%m.%Y;%R};UTC;{utc(later(t)):%R};UTC;{v}",
    ),
    "place column": (
        "Time,Timezone,Load",
        lambda t, v: f"{utc(t) + 9 * HOUR:%F %R},Asia/Tokyo,{v}",
    ),
    "offset column": ("Time,UTC offset,Load", lambda t, v: f"{utc(t) + 8 * HOUR:%F %R},8,{v}"),
    "offset beside UTC": ("Time (UTC),Offset,Load", lambda t, v: f"{utc(t):%F %R},{t:%z},{v}"),
    "a zone that is a region": ("Time,Load Zone,Load", lambda t, v: f"{t:%F %R},WEST,{v}"),
    "half of the day apart": ("Date,Time,AM/PM,Load", lambda t, v: f"{t:%F,%I:%M,%p},{v}"),
    "short hour range": ("Date,Hour,Load", lambda t, v: f"{t:%F},{t.hour}-{t.hour + 1},{v}"),
    "daily totals": (
        "Date,Time,Load",
        lambda t, v: f"{t:%F,%R},{v}" + f"\n{t:%F},Total,999" * (t.hour == 23),
    ),
    "capitals": ("HOURUTC,HOURDK,Load", lambda t, v: f"{utc(t):%F %R},{t:%F %R},{v}"),
    "unix under a hint": ("Start,Load", lambda t, v: f"{t.timestamp():.0f},{v}"),
    "zone's place in heading": (
        "Time (Asia/Tokyo),Load",
        lambda t, v: f"{utc(t) + 9 * HOUR:%F %R},{v}",
    ),
    "zone column": ("Time Stamp,Time Zone,Load", lambda t, v: f"{t:%m/%d/%Y %T,%Z},{v}"),
    "utc beside local": (
        "datetime_beginning_utc,datetime_beginning_ept,Load",
        lambda t, v: f"{utc(t):%m/%d/%Y %I:%M:%S %p},{t:%m/%d/%Y %I:%M:%S %p},{v}",
    ),
    "two stamps for one instant": (
        "time,local_time,Load",
        lambda t, v: f"{utc(t):%FT%TZ},{t.isoformat()},{v}",
    ),
    "unix": ("timestamp,Load", lambda t, v: f"{t.timestamp():.0f},{v}"),
    "unix milliseconds": ("time,Load", lambda t, v: f"{t.timestamp() * 1000:.0f},{v}"),
    "spreadsheet days": (
        "Date,Load",
        lambda t, v: f"{t.replace(tzinfo=UTC).timestamp() / 86400 + 25569:.6f},{v}",
    ),
    "range": ("MTU,Load", lambda t, v: f"{t:%d/%m/%Y %T} - {later(t):%d/%m/%Y %T},{v}"),
    "range with zones": (
        "MTU (CET/CEST),Load",
        lambda t, v: f"{t:%d/%m/%Y %T (%Z)} - {later(t):%d/%m/%Y %T (%Z)},{v}",
    ),
    "iso range": ("Period,Load", lambda t, v: f"{utc(t):%FT%RZ}/{utc(later(t)):%FT%RZ},{v}"),
    "hour range": (
        "Date;Hours;Load",
        lambda t, v: f"{t:%d-%m-%Y;%H}\xa0-\xa0{later(t):%H};{comma(v)}",
    ),
    "clock range": ("Date,Time,Load", lambda t, v: f"{t:%F,%R}-{later(t):%R},{v}"),
    "date and clock range": ("Time,Load", lambda t, v: f"{t:%F %R}-{later(t):%R},{v}"),
    "twelve-hour range": (
        "Energy consumption time period,Load",
        lambda t, v: f"{t:%F %I:%M %p} to {later(t):%F %I:%M %p},{v}",
    ),
    "last minute as end": (
        'Name,J. Doe\nAddress,"1 Main St, Town"\n\nTYPE,DATE,START TIME,END TIME,Load,COST,NOTES',
        lambda t, v: f"Electric usage,{t:%F,%R,%H}:59,{v},$0.10,",
    ),
    "value first": (
        "Load, Start, End",
        lambda t, v: f"{v}, {t.isoformat()}, {later(t).isoformat()}",
    ),
    "start and end in another language": (
        "Fra;Til;Load",
        lambda t, v: f"{t:%d.%m.%Y %R};{later(t):%d.%m.%Y %R};{comma(v)}",
    ),
    "start and duration": ("Date,Start Time,Duration,Load", lambda t, v: f"{t:%F,%R},01:00,{v}"),
    "end in heading": ("Interval End,Load", lambda t, v: f"{later(t):%F %R},{v}"),
    "hour ending number": ("Date,Hour Ending,Load", lambda t, v: f"{t:%F},{hour_number(t)},{v}"),
    "hour ending prefix": ("Date,Hour,Load", lambda t, v: f"{t:%F},HE{hour_number(t):02},{v}"),
    "hour ending with flag": (
        "DeliveryDate,HourEnding,Load,DSTFlag",
        lambda t, v: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{v},{'NY'[t.fold]}",
    ),
    "compact date and hour": ("Data;Ora;Load", lambda t, v: f"{t:%Y%m%d};{hour_number(t)};{v}"),
    "market report": (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,Load,GROUP",
        lambda t, v: (
            f"{utc(t):%FT%T}-00:00,{utc(later(t)):%FT%T}-00:00,{t:%F},{hour_number(t)},0,N1,{v},1"
        ),
    ),
    "record types": (
        '"C","Prices"\n"H","Date","Hour Ending","Load"\n"H","Date","HE","Number"',
        lambda t, v: f'"D","{t:%m/%d/%Y}","{t.hour + 1:02}{"X" * t.fold}",{v}',
    ),
    "fields": ("Year,Month,Day,Hour,Minute,Load", lambda t, v: f"{t:%Y,%-m,%-d,%-H},0,{v}"),
    "short fields": ("YEAR,MO,DY,HR,Load", lambda t, v: f"{t:%Y,%-m,%-d,%-H},{v}"),
    "numbered rows": (",time,Load", lambda t, v: f"{t.toordinal() * 24 + t.hour},{t:%F %T},{v}"),
    "no heading over the stamps": (",Load", lambda t, v: f"{t:%F %T},{v}"),
    "weekday column": ("Day,Date,Time,Load", lambda t, v: f"{t:%a,%F,%R},{v}"),
    "date once a day": (
        "Date,Time,Load",
        lambda t, v: f"{'' if t.hour else t.date()},{t:%R},{v}",
    ),
    "midnight without time": ("Time,Load", lambda t, v: f"{t:%F %R},{v}".replace(" 00:00", "")),
    "date of export": (
        "Time,Load,Published",
        lambda t, v: f"{t:%F %R},{v},2026-11-01 12:45",
    ),
    "units row": ("Time,Load\n[dd.MM.yyyy HH:mm],[kW]", lambda t, v: f"{t:%d.%m.%Y %R},{v}"),
    "two heading rows": (",Load\nTime,kW", lambda t, v: f"{t:%F %R},{v}"),
    "unit in cells": ("Time\tLoad", lambda t, v: f"{t:%F %R}\t{comma(v)} kW"),
    "quoted decimal comma": ("Time,Load", lambda t, v: f'{t:%F %R},"{comma(v)}"'),
    "guarded cells": ("sep=;\nTime;Load", lambda t, v: f'"=""{t:%F %R}""";{v}'),
    "whole rows in quotes": ('"Time,Load"', lambda t, v: f'"{t:%F %R},{v}"'),
    "bars": ("| Time | Load |\n|---|---|", lambda t, v: f"| {t:%F %R} | {v} |"),
    "spaces": ("Date Time Load", lambda t, v: f"{t:%F  %R}  {v:8}"),
    "comments": ("# made by a logger, v2\n# Time,Load", lambda t, v: f"{t:%F %R},{v}"),
}
HOUR = timedelta(hours=1)


@DAYS
@pytest.mark.parametrize("name", LAYOUTS)
def test_columns_may_be_laid_out_in_many_ways(tmp_path, name, day):
    assert read(tmp_path, table(*LAYOUTS[name], moments(day)), day) == expected(day)


@DAYS
def test_settlement_periods_are_counted_from_midnight(tmp_path, day):
    def row(moment, value):
        elapsed = moment.timestamp() - moment.replace(hour=0, minute=0, fold=0).timestamp()
        return f"{moment:%d/%m/%Y},{elapsed // 1800 + 1:.0f},{value}"

    text = table("Settlement Date,Settlement Period,Load", row, moments(day, 30))
    assert read(tmp_path, text, day, 30) == expected(day, 30)


def test_quarter_hours_may_be_numbered_within_their_hour(tmp_path):
    text = table(
        "Delivery Date,Delivery Hour,Delivery Interval,Load",
        lambda t, v: f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1},{v}",
        moments(minutes=15),
    )
    assert read(tmp_path, text, DAY, 15) == expected(DAY, 15)


@DAYS
@pytest.mark.parametrize("minutes", [15, 60])
def test_end_stamps_and_newest_first(tmp_path, day, minutes):
    times = moments(day, minutes)[::-1]
    text = table("Time,Load", lambda t, v: f"{later(t, minutes):%F %R},{v}", times)
    assert read(tmp_path, text, day, minutes, stamps="end") == expected(day, minutes)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(tmp_path, encoding, line_end):
    text = table("Zeit;Zähler €", lambda t, v: f"{t:%F %R};{comma(v)}").replace("\n", line_end)
    assert read(tmp_path, text.encode(encoding), column="Zähler €") == expected()


@pytest.mark.parametrize(("encoding", "word"), [("cp1251", "Нагрузка"), ("cp932", "電力表")])
def test_a_code_page_is_told_by_the_column_name(tmp_path, encoding, word):
    text = table(f"t,{word}", lambda t, v: f"{t:%F %R},{v}")
    assert read(tmp_path, text.encode(encoding), column=word) == expected()


@DAYS
def test_long_format_with_footer(tmp_path, day):
    text = table(
        "Load\nTime,Meter,Load",
        lambda t, v: f"{t:%F %R},007,{v}\n{t:%F %R},008,999\n,,",
        moments(day),
    )
    assert read(tmp_path, f"{text}Total,007,123456\nEnd", day, where={"Meter": 7}) == expected(day)


@DAYS
def test_workbooks(tmp_path, day):
    rows = [[t, t.date(), time(t.hour), value_at(t)] for t in moments(day)]
    whole = [["Report"], [], ["Time", "Load"], *([r[0], r[3]] for r in rows), ["Sum", 1e6]]
    split = [["Date", "Time", "Load"], *(row[1:] for row in rows)]
    one = workbook(Notes=[["Exported", datetime(2026, 12, 1)]], Data=whole)
    assert read(tmp_path, one, day, file="data.xlsx") == expected(day)
    both = workbook(Whole=whole, Split=split)
    assert read(tmp_path, both, day, file="data.xlsx", sheet="Split") == expected(day)


def test_naming_the_time_column_keeps_its_zone_column(tmp_path):
    text = table("At,Time zone,Load", lambda t, v: f"{utc(t):%F %R},UTC,{v}")
    assert read(tmp_path, text, time="At") == expected()


def test_a_file_without_headings_is_read_by_position(tmp_path):
    text = table("", lambda t, v: f"{t:%F %R},0,{v}").lstrip()
    assert read(tmp_path, text, column=3) == expected()
