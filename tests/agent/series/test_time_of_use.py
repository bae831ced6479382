"""Tables by the clock, and values written inline."""

import pytest

from tests.support.exports import AUTUMN, DAY, SPRING, study_of
from tests.support.studies import prices, site
from tieline.studies.load import load_study
from tieline_protocol.errors import InputError

NIGHT = {"hours": ["22:00", "06:00"], "value": 1}


def price(folder, given, day=DAY):
    return list(load_study(study_of(folder, site(price=given), day)).sites["A"].grid.price)


def tariff(*rows, **keys):
    return {"unit": "USD/MWh", "time_of_use": list(rows), **keys}


@pytest.mark.parametrize(("day", "night_hours"), [(DAY, 6), (SPRING, 5), (AUTUMN, 7)])
def test_a_table_follows_the_clock(tmp_path, day, night_hours):
    assert price(tmp_path, tariff(NIGHT, otherwise=2), day) == [1] * night_hours + [2] * 16 + [1, 1]


@pytest.mark.parametrize(("day", "value"), [(DAY, 1), ("2026-06-14", 3), ("2026-01-12", 2)])
def test_rows_may_hold_on_some_weekdays_and_months(tmp_path, day, value):
    summer = {"weekdays": ["Mon-Fri"], "months": ["Mar-Oct"], "value": 1}
    winter = {"weekdays": ["Mon-Fri"], "months": ["Nov-Feb"], "value": 2}
    assert price(tmp_path, tariff(summer, winter, otherwise=3), day) == [value] * 24


def test_a_rate_that_changes_within_a_step_is_averaged(tmp_path):
    row = {"hours": ["00:00", "00:15"], "value": 8}
    assert price(tmp_path, tariff(row, otherwise=0))[:2] == [2, 0]


def test_inline_values_are_spread_evenly(tmp_path):
    assert price(tmp_path, prices(1, 2)) == [1] * 12 + [2] * 12
    assert price(tmp_path, prices(*[1, 2] * 24)) == [1.5] * 24


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (tariff(NIGHT), "no row covers 06:00 on Mondays in January"),
        (tariff(NIGHT, {"value": 2}), "rows 1 and 2 both cover 00:00"),
        (tariff({"weekdays": [1], "value": 2}), "`1` is not one of Mon"),
        (tariff({"hour": [], "value": 2}), "Did you mean `hours`?"),
        (prices(*range(24)), "24 values do not spread evenly over the horizon's 25 steps"),
        ([1, 2], "the list has no unit"),
    ],
)
def test_faults_are_named(tmp_path, given, words):
    with pytest.raises(InputError) as caught:
        price(tmp_path, given, AUTUMN)
    assert words in str(caught.value)
