"""Amounts with units."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tieline_protocol.documents.units import DURATION, ENERGY, POWER, PRICE, RAMP
from tieline_protocol.errors import BadValueError


@pytest.mark.parametrize(
    ("dimension", "text", "amount"),
    [
        (POWER, "250kW", 0.25),
        (POWER, " 1e3 W ", 0.001),
        (ENERGY, ".5 GWh", 500),
        (DURATION, "90 min", 1.5),
        (DURATION, "2 days", 48),
        (PRICE, "0.12 EUR/kWh", 120),
        (PRICE, "0.18EUR/kWh", 180),
        (PRICE, "1E2EUR/MWh", 100),
        (PRICE, "−5 EUR / MWh", -5),
        (RAMP, "10 kW/min", 0.6),
    ],
)
def test_amounts_are_read_into_base_units(dimension, text, amount):
    assert dimension.parse(text, "EUR") == pytest.approx(amount)


@pytest.mark.parametrize(
    "text", ["1 mW", "1,000 kW", "1 00 kW", "1.2.3 kW", "nan kW", "1e999 kW", "kW", True, ["1 kW"]]
)
def test_anything_doubtful_is_refused(text):
    with pytest.raises(BadValueError):
        POWER.parse(text)


def test_a_point_between_a_currency_and_its_number_is_not_guessed():
    assert PRICE.parse("$.12/kWh", "USD") == pytest.approx(120)
    assert PRICE.parse("Rs. 12/kWh", "INR") == pytest.approx(12_000)
    with pytest.raises(BadValueError, match="two meanings") as caught:
        PRICE.parse("Rs.12/kWh", "INR")
    assert "`Rs 12/kWh` or `Rs 0.12/kWh`" in caught.value.fix


@pytest.mark.parametrize("text", ["1e3", "1E+3", "1.e-3"])
def test_an_exponent_is_no_unit(text):
    with pytest.raises(BadValueError, match="has no unit"):
        POWER.parse(text)


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(0, 1e6))
def test_the_same_amount_in_any_unit(megawatts):
    assert POWER.parse(f"{megawatts} MW") == megawatts
    assert POWER.parse(f"{megawatts * 1000} kW") == pytest.approx(megawatts)
