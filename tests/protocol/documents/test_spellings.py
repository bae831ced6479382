"""A value with one meaning is read however it is typed, and one with two is refused with both."""

import re
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tieline_agent.devices.fields import HOURLY_COST, LOSS_RATE, MONEY, POWER_PRICE
from tieline_protocol.cluster.clock import ends_of, read_clock
from tieline_protocol.cluster.dates import read_moment
from tieline_protocol.cluster.horizon import Horizon
from tieline_protocol.documents.units import DURATION, ENERGY, PERCENTAGE, POWER, PRICE, RAMP
from tieline_protocol.errors import BadValueError

seeded = settings(derandomize=True, database=None, deadline=None)


@pytest.mark.parametrize(
    ("dimension", "currency", "amount", "texts"),
    [
        (
            POWER,
            "",
            0.25,
            "250 KW|250kw|0,25 Mw|0,250 MW|250 kilowatts|250 kWp|“250 kW”|２５０ ｋＷ",
        ),
        (POWER, "", 1.5, "1 500 kW|1\u202f500 kW|1'500 kW|1,500.0 kW|1.500,0 kW|1,500,000 W"),
        (POWER, "", 0.0015, "1.500 kW|1,5 kW|1,5000 kW"),
        (POWER, "", 0, "0|0,0"),
        (ENERGY, "", 0.4, "400 kwh|400 KWH|400 kW h|400 kW·h|400 kilowatt-hours|0.4 MWH"),
        (RAMP, "", 0.6, "10 KW/Min|10 kW per minute|600 kw / hour"),
        (PRICE, "EUR", 120, "0,12 €/kWh|€0.12/kWh|EUR 0.12 per kWh|12 ct/kWh|12 euro cents/kwh"),
        (PRICE, "EUR", -5, "-€5/MWh|€-5/MWh|–5 eur/MWh|-0,5 Cent/kWh"),
        (PRICE, "€", 120, "0.12 EUR/kWh|12c/kWh"),
        (PRICE, "USD", 120, "$0.12/kWh|$.12/kWh|US$ 120/MWh|12¢/kWh|$0.12 USD/kWh"),
        (PRICE, "GBP", 280, "28p/kWh|£0.28 per kWh"),
        (PRICE, "CHF", 280, "28 Rp./kWh|Fr. 0.28/kWh"),
        (PRICE, "ct", 12000, "12 ct/kWh|12 CT/KWH"),
        (MONEY, "EUR", 4, "4 €|€4|4,00 Euro|400 ct"),
        (HOURLY_COST, "EUR", 4, "4 €/hr|€4 per hour"),
        (POWER_PRICE, "USD", 12000, "$12/kW|$12/kW-month|12 usd per kw per month"),
        (PERCENTAGE, "", 0.955, "95,5 %|95.5 percent|95.5 per cent"),
        (LOSS_RATE, "", 0.01, "1 % per hour|24 %/d"),
        (DURATION, "", 1.5, "1h30|1 h 30 min|1h 30m|90 Minutes|1,5 hrs|1:30 h|01:30:00|PT1H30M"),
        (DURATION, "", 168, "1 week|7d|6 days and 24 hours"),
    ],
)
def test_amounts_with_one_meaning(dimension, currency, amount, texts):
    for text in texts.split("|"):
        assert dimension.parse(text, currency) == pytest.approx(amount), text


@pytest.mark.parametrize(
    ("text", "currency"),
    [("$1/kWh", "EUR"), ("1 ct/kWh", "GBP"), ("US$1/kWh", "CAD"), ("1 SEK/kWh", "kr")],
)
def test_another_currency_must_be_converted(text, currency):
    with pytest.raises(BadValueError) as caught:
        PRICE.parse(text, currency)
    assert f"convert it to {currency}" in caught.value.fix


def window(text):
    return tuple(map(read_clock, ends_of(text)))


@pytest.mark.parametrize(
    ("read", "typed", "meanings"),
    [
        (POWER.parse, "1,500 kW", [1.5, 0.0015]),
        (POWER.parse, "12,125 KW", [12.125, 0.012125]),
        (POWER.parse, "2.000 KW", [2, 0.002]),
        (POWER.parse, "1,5", [0.0015, 1.5]),
        (lambda text: MONEY.parse(text, "EUR"), "€1,000", [1000, 1]),
        (lambda text: PRICE.parse(text, "EUR"), 120, [1200, 120_000, 120]),
        (DURATION.parse, "1:30", [1.5, 0.025]),
        (DURATION.parse, "1h6", [1.1, 1.6]),
        (DURATION.parse, 15, [0.25, 15]),
        (POWER.parse, 800, [0.0008, 0.8, 800]),
        (POWER.parse, "3x63 A", [0.04347, 0.01449]),
        (read_clock, 18.3, [1110, 1098]),
        (read_clock, 6, [360, 1080]),
        (window, "6:00-11:00 pm", [(360, 1380), (1080, 1380)]),
        (read_moment, "01/02/2026", [datetime(2026, 2, 1), datetime(2026, 1, 2)]),
        (read_moment, "1-2-2026 6pm", [datetime(2026, 2, 1, 18), datetime(2026, 1, 2, 18)]),
    ],
)
def test_each_way_out_of_two_meanings_gives_its_own(read, typed, meanings):
    with pytest.raises(BadValueError) as caught:
        read(typed)
    shown = caught.value.cause.partition("It could be")[2] or caught.value.fix
    found = [read(each) for each in re.findall(r"`(.+?)`", shown)]
    assert [round(each, 9) if isinstance(each, float) else each for each in found] == meanings


@pytest.mark.parametrize(
    ("minute", "texts"),
    [
        (1080, "6pm|6 PM|6:00 p.m.|18h|18h00|18.00|“18:00”|18:00 Uhr"),
        (30, "12:30am|0h30|00.30"),
        (720, "noon|12pm"),
        (0, "midnight|12 AM"),
    ],
)
def test_times_of_day(minute, texts):
    assert {read_clock(text) for text in texts.split("|")} == {minute}


@pytest.mark.parametrize("text", ["13pm", "0am", "24:01", "18:60", "18.5", "1080", True, None])
def test_what_is_no_time_of_day(text):
    with pytest.raises(BadValueError):
        read_clock(text)


@pytest.mark.parametrize("text", ["25.10.26", "31.02.2026", "25 Octopus 2026", "2026-25-10", ""])
def test_what_is_no_date(text):
    with pytest.raises(BadValueError, match="not a date"):
        read_moment(text)


@seeded
@given(st.dates(date(1900, 1, 1), date(2200, 1, 1)))
def test_no_form_of_a_date_gives_another_day(day):
    for form in (
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%d %b %Y",
        "%B %d, %Y",
        "%d-%b-%Y",
        "%d/%m/%Y",
        "%m/%d/%Y",
    ):
        text = day.strftime(form)
        if form.endswith("/%Y") and day.month != day.day <= 12:
            with pytest.raises(BadValueError, match="two meanings"):
                read_moment(text)
        else:
            assert read_moment(f"{text} 6:30pm").isoformat() == f"{day}T18:30:00"


@seeded
@given(st.integers(0, 10**8), st.sampled_from([",.", ".,", " ,", " .", "'."]))
def test_no_grouping_gives_another_number(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert POWER.parse(f"{text} KW") == pytest.approx(hundredths / 1e5)


@settings(seeded, max_examples=300)
@given(st.lists(st.sampled_from([*"0159 .,:-/'€%hmTPe٣²", "kW", "pm", "2026", "Oct"]), max_size=9))
def test_any_text_is_read_or_refused_with_a_fix(parts):
    for read in (DURATION.parse, lambda text: MONEY.parse(text, "EUR"), read_clock, read_moment):
        try:
            assert read("".join(parts)) is not None
        except BadValueError as error:
            assert error.fix


@pytest.mark.parametrize(
    ("length", "hours"), [("1 Day", 25), ("1d", 25), ("P1D", 25), ("1 week", 169), ("24 hours", 24)]
)
def test_days_follow_the_clock_in_any_spelling(length, hours):
    horizon = Horizon(start="25.10.2026", timezone="europe/berlin", length=length)
    assert (horizon.hours, horizon.timezone) == (hours, "Europe/Berlin")
