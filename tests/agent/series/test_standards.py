"""NEM12, Green Button and ENTSO-E documents define their own times, units and series."""

import re

import pytest

from tests.support.advice import follow
from tests.support.exports import (
    AUTUMN,
    DAY,
    SPRING,
    expected,
    moments,
    read,
    refusal,
    running,
    use_at,
    used,
    value_at,
    workbook,
)
from tests.support.standards import green_button, market_document, nem12, time_series, usage_point

MARKET = "Australia/Brisbane"
OWN = {"column": None, "unit": "kWh"}


def half(moment):
    return 0.5


def channel(nmi="6001", suffix="E1", unit="KWH", minutes=30, day=DAY, value=value_at):
    times = moments(day, minutes, MARKET)
    return nmi, suffix, unit, minutes, times, lambda t: value(t) * minutes / 60


@pytest.mark.parametrize(
    ("day", "zone", "minutes"),
    [
        (DAY, MARKET, 5),
        ("2026-10-04", "Australia/Sydney", 15),
        ("2026-04-05", "Australia/Adelaide", 30),
    ],
)
def test_nem12_is_on_market_time(tmp_path, day, zone, minutes):
    text = nem12([channel(minutes=minutes, day=day)], head=minutes != 15)
    assert read(tmp_path, text, day, minutes, zone, **OWN) == expected(day, minutes, zone)


def test_nem12_meters_and_channels_are_chosen(tmp_path):
    text = nem12([channel("6002", value=half), channel(), channel(suffix="B1", value=half)])
    when, right = (DAY, 30, MARKET), expected(DAY, 30, MARKET)
    assert read(tmp_path, text, *when, where={"NMI": 6001, "channel": "e1"}, **OWN) == right
    assert follow(tmp_path, text, [0], *when, where={"nmi": 6001}, **OWN) == right
    assert follow(tmp_path, text, [0, 0], *when, column=3, unit="kWh") == pytest.approx([0.5] * 48)


def test_nem12_channels_are_added_on_request(tmp_path):
    text = nem12([channel(value=lambda t: value_at(t) - 0.5), channel(suffix="E2", value=half)])
    found = follow(tmp_path, text, [1], DAY, 30, MARKET, where={"channel": ["E1", "E2"]}, **OWN)
    assert found == expected(DAY, 30, MARKET)


def test_nem12_channels_of_two_steps_are_added_rightly_or_refused(tmp_path):
    text = nem12([channel(value=half), channel(suffix="E2", minutes=15, value=half)])
    keys = OWN | {"where": {"channel": ["E1", "E2"]}, "duplicates": "sum"}
    assert "different lengths" in refusal(tmp_path, text, DAY, 30, MARKET, **keys)


def test_nem12_states_its_unit(tmp_path):
    text = nem12([channel(unit="WH", value=lambda t: value_at(t) * 1000)])
    assert follow(tmp_path, text, [0], DAY, 30, MARKET, **OWN) == expected(DAY, 30, MARKET)
    assert "`kvarh`" in refusal(tmp_path, nem12([channel(unit="kvarh")]), DAY, 30, MARKET, **OWN)


def test_nem12_with_a_new_meter_and_a_new_step(tmp_path):
    old, new = channel(value=half), channel(minutes=5, value=half)
    text = nem12([(*old[:4], old[4][:48], old[5]), (*new[:4], new[4][288:], new[5])])
    assert read(tmp_path, text, DAY, 60, "Pacific/Auckland", **OWN) == pytest.approx([0.5] * 24)


def test_nem12_null_intervals_are_gaps(tmp_path):
    text = nem12([channel()])
    events = r"\1V,,,,\r\n400,1,4,A,,\r\n400,5,6,N,,\r\n400,7,48,F14,76,"
    for flagged, gap in (
        (events, "02:00 to 2026-06-15 03:00"),
        (r"\1N,,,,", "00:00 to 2026-06-16"),
    ):
        damaged = re.sub(r"(300,20260615.*,)A,,,\d+,", flagged, text)
        assert gap in refusal(tmp_path, damaged, DAY, 30, MARKET, **OWN)


def test_nem12_from_a_spreadsheet(tmp_path):
    text, right = nem12([channel()]), expected(DAY, 30, MARKET)
    assert read(tmp_path, text.replace(",", ";").replace(".", ","), DAY, 30, MARKET, **OWN) == right
    rows = [
        [float(c) if re.fullmatch(r"[\d.]+", c) else c for c in line.split(",")]
        for line in text.split()
    ]
    assert read(tmp_path, workbook(Data=rows), DAY, 30, MARKET, **OWN) == right


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("KWH,30", "KWH,15", "data.csv:3: this day has 48 values"),
        ("KWH,30", "KWH,", "no 200 record above"),
        ("20260615", "20260631", "data.csv:4: `20260631` is not a date"),
        ("\r\n200,", "\r\n250,", "NEM13"),
    ],
)
def test_a_faulty_nem12_file(tmp_path, old, new, words):
    assert words in refusal(tmp_path, nem12([channel()]).replace(old, new), DAY, 30, MARKET, **OWN)


WH = {"column": None, "unit": "Wh", "file": "usage.xml"}


def watt_hours(moment):
    return value_at(moment) * 1000


@pytest.mark.parametrize(
    ("day", "prefix", "power"), [(DAY, "", 0), (SPRING, "espi:", -3), (AUTUMN, "espi:", 1)]
)
def test_green_button(tmp_path, day, prefix, power):
    point = usage_point(
        1, moments(day), lambda t: watt_hours(t) / 10**power, 60, prefix, powerOfTenMultiplier=power
    )
    text = green_button(point[::-1])
    assert follow(tmp_path, text, [0], day, **WH | {"unit": "kWh"}) == expected(day)


@pytest.mark.parametrize(
    "second",
    [
        {"flowDirection": 19, "powerOfTenMultiplier": 3},
        {"point": 10},
        {"point": 2, "uom": 169},
        {"uom": 73},
        {"accumulationBehaviour": 1},
        {"minutes": 1440},
    ],
)
def test_green_button_series_are_never_mixed(tmp_path, second):
    times = moments()[:: second.get("minutes", 60) // 60]
    text = green_button(usage_point(1, moments(), watt_hours), usage_point(10, times, **second))
    assert follow(tmp_path, text, [0], **WH) == expected()


def test_green_button_registers(tmp_path):
    times = moments()
    totals = dict(zip(times, running(times), strict=True))
    text = green_button(usage_point(1, times, lambda t: totals[t] * 1000, accumulationBehaviour=1))
    assert follow(tmp_path, text, [0, 0], **WH) == used()


MW = {"column": None, "unit": "MW"}


@pytest.mark.parametrize(("day", "minutes"), [(DAY, 15), (SPRING, 60), (AUTUMN, 30)])
def test_a_point_holds_until_the_next_only_in_a03(tmp_path, day, minutes):
    def blocks(moment):
        return 1 + moment.hour // 5

    text = market_document(time_series(moments(day, minutes), blocks, minutes, "A03"))
    right = [blocks(moment) for moment in moments(day, minutes, around=0)]
    assert read(tmp_path, text, day, minutes, **MW) == pytest.approx(right)
    assert "there is no value" in refusal(tmp_path, text.replace("A03", "A01"), day, minutes, **MW)


@pytest.mark.parametrize(
    ("minutes", "label"),
    [
        (15, ""),
        (60, "<MktPSRType><psrType>B1{}</psrType></MktPSRType>"),
        (60, "<in_Domain.mRID>10Y{}</in_Domain.mRID>"),
        (
            60,
            "<{0}>{{}}</{0}>".format("classificationSequence_AttributeInstanceComponent.position"),
        ),
    ],
)
def test_series_of_a_market_document_are_never_mixed(tmp_path, minutes, label):
    first = time_series(moments(), labels=label.format(1))
    second = time_series(moments(DAY, minutes), use_at, minutes, labels=label.format(2))
    assert follow(tmp_path, market_document(first, second), [0], **MW) == expected()


def test_a_market_that_changes_its_step(tmp_path):
    hours, quarters = moments()[:24], moments(DAY, 15)[96:]
    text = market_document(time_series(hours, half), time_series(quarters, half, 15))
    assert read(tmp_path, text, DAY, 60, "Europe/Helsinki", **MW) == pytest.approx([0.5] * 24)


DOCUMENT = market_document(time_series(moments()))
LAUGHS = '<!DOCTYPE a [<!ENTITY b "1"><!ENTITY c SYSTEM "microgrid.yaml">]>'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LAUGHS + DOCUMENT, "DOCTYPE"),
        (DOCUMENT.replace("MAW", "&b;"), "undefined entity"),
        (DOCUMENT[:-40], "not well-formed"),
        (market_document("<a>" * 40 + "</a>" * 40), "nested more than 32"),
        (DOCUMENT.replace(">24<", ">25<"), "`position` is `25`"),
        (DOCUMENT.replace(">24<", ">23<"), "position 23 comes twice"),
        (DOCUMENT.replace("A01", "A05"), "curve type"),
        (DOCUMENT.replace("PT60M", "P1M"), "resolution"),
        (DOCUMENT.replace("PT60M", "PT1S").replace("2026-06-13", "2016-06-13"), "6,000,000 rows"),
        (market_document("<Reason><text>No matching data</text></Reason>"), "No matching data"),
        ('<?xml version="1.0"?><table/>', "neither Green Button"),
    ],
    ids=lambda given: given[:24],
)
def test_faulty_xml(tmp_path, text, words):
    assert words in refusal(tmp_path, text, **MW)
