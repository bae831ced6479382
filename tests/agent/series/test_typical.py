"""Files with no year, no date or no stamps at all."""

from datetime import datetime, timedelta

import pytest

from tests.support.exports import AUTUMN, BERLIN, DAY, SPRING, read, refusal

YEAR = [datetime(2023, 1, 1) + timedelta(hours=hour) for hour in range(8760)]
# Midnight of June 15 in Berlin is 23:00 of the day before on standard time.
JUNE_15 = pytest.approx(list(range(165 * 24 - 1, 166 * 24 - 1)))
FORMS = {
    "fields": ("Month,Day,Hour,Load", lambda t: f"{t.month},{t.day},{t.hour},"),
    "hours from 1": ("Month,Day,Hour,Load", lambda t: f"{t.month},{t.day},{t.hour + 1},"),
    "hour ending": ("Date/Time,Load", lambda t: f" {t:%m/%d}  {t.hour + 1:02}:00:00,"),
    "month names": ("Time stamp,Load", lambda t: f'"{t:%b %-d, %I:%M %p}",'),
    "no year after the dot": ("Zeit;Load", lambda t: f"{t:%d.%m. %R};"),
    "months of many years": ("time,Load", lambda t: f"{2005 + t.month * 5 % 7}{t:%m%d:%H%M},"),
    "the same, hour ending": (
        "Date (MM/DD/YYYY),Time (HH:MM),Load",
        lambda t: f"{t:%m/%d}/{1980 + t.month * 5 % 7},{t.hour + 1:02}:00,",
    ),
    "numbered rows": ("Hour,Load", lambda t: f"{(t - YEAR[0]) // timedelta(hours=1) + 1},"),
    "no stamps": ("Load", lambda t: ""),
}


def column(*cells):
    return "\n".join(["Load", *map(str, cells), ""])


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMS)
def test_a_typical_year_is_on_standard_time(tmp_path, name):
    heading, stamp = FORMS[name]
    text = "\n".join([heading, *(f"{stamp(t)}{index}" for index, t in enumerate(YEAR))])
    assert read(tmp_path, text) == JUNE_15
    assert read(tmp_path, text, SPRING) == pytest.approx(list(range(87 * 24, 88 * 24 - 1)))
    over_new_year = read(tmp_path, text, "2026-12-31", horizon={"length": "2 days"})
    assert over_new_year == pytest.approx([*range(8736, 8760), *range(24)])


def test_any_year_serves_as_a_typical_one_on_request(tmp_path):
    text = "\n".join(["Time,Load", *(f"{t},{index}" for index, t in enumerate(YEAR))])
    assert read(tmp_path, text, typical_year=True) == JUNE_15


def test_a_typical_day_follows_the_clock(tmp_path):
    text = "\n".join(["Time,Load", *(f"{hour}:00,{hour}" for hour in range(24))])
    assert read(tmp_path, text) == pytest.approx(list(range(24)))
    assert read(tmp_path, text, SPRING) == pytest.approx([0, 1, *range(3, 24)])
    assert read(tmp_path, text, AUTUMN) == pytest.approx([0, 1, 2, *range(2, 24)])


def test_bare_values_fill_the_horizon_or_are_counted_from_a_start(tmp_path):
    assert read(tmp_path, column(*range(25)), AUTUMN) == pytest.approx(list(range(25)))
    assert read(tmp_path, column(*range(48)))[:2] == pytest.approx([0.5, 2.5])
    assert "`start`" in refusal(tmp_path, column(*range(30)))
    counted = read(tmp_path, column(*range(30)), start="2026-06-14 22:00", interval="1 h")
    assert counted == pytest.approx(list(range(2, 26)))


def test_a_look_ahead_never_stretches_bare_values(tmp_path):
    ahead = {"look_ahead": "24 h"}
    assert read(tmp_path, column(*range(24)), horizon=ahead) == pytest.approx([*range(24)] * 2)
    assert "several ways" in refusal(tmp_path, column(*range(48)), horizon=ahead)


@pytest.mark.parametrize("keys", [{}, {"start": "2026-01-01"}])
@pytest.mark.parametrize(
    "cells",
    [
        ["", *range(1, 72)],
        ["inf", *range(1, 72)],
        ["about 0", *range(1, 72)],
        [0, "", *range(2, 72)],
        [0, "", *range(1, 72)],
        ["-", *range(72)],
        ["kW", *range(72), "", "Total 2556"],
    ],
    ids=lambda cells: repr(cells[:3]),
)
def test_an_odd_row_does_not_shift_those_after_it(tmp_path, cells, keys):
    values = read(tmp_path, column(*cells), "2026-01-02", 60, BERLIN, interval="1 h", **keys)
    assert values == pytest.approx(list(range(24, 48)))


def test_a_doubtful_first_row_is_refused_where_the_count_cannot_settle_it(tmp_path):
    message = refusal(tmp_path, column("-", *range(30)), start=DAY, interval="1 h")
    assert "data.csv:2: `-` may be the first value" in message
