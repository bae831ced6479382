"""Chart geometry, for any figures."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tieline.report.amounts import Units
from tieline.report.charts import Axis, Series, chart
from tieline.report.time_axis import time_axis
from tieline.results.clock import Clock

AXIS = Axis([])
seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)


def heights(path):
    return [float(y) for y in re.findall(r",(-?[\d.]+)", path)]


def test_a_stack_grows_away_from_zero_on_both_sides():
    series = [Series("a", [2, -1], "", "stack"), Series("b", [1, -1], "", "stack")]
    drawn = chart("", "", AXIS, series)
    assert [label for _, label in drawn.levels] == ["-2", "-1", "0", "1", "2", "3"]
    assert set(heights(drawn.shapes[1][1])) == {0, 200, 600, 800, 1000}


@seeded
@given(
    st.lists(st.lists(st.floats(-1, 1), min_size=4, max_size=4), min_size=1, max_size=3),
    st.sampled_from([1e-9, 1e-3, 1, 1e4, 1e12]),
    st.sampled_from(["stack", "steps", "dots"]),
    st.sampled_from(["zero", "free"]),
    st.sampled_from([0, 1e3]),
)
def test_shapes_stay_inside_and_levels_differ(columns, size, style, scale, offset):
    series = [Series("", [(v + offset) * size for v in each], "", style) for each in columns]
    drawn = chart("", "", AXIS, series, scale=scale)
    assert 2 <= len({label for _, label in drawn.levels}) == len(drawn.levels) <= 8
    assert all(-15 <= y <= 1015 for _, path in drawn.shapes for y in heights(path))


@seeded
@given(st.lists(st.floats(1e-6, 1e9), min_size=1, max_size=5))
def test_a_log_scale_holds_every_value(values):
    drawn = chart("", "", AXIS, [Series("", values, "", "dots")], scale="log")
    assert all(-15 <= y <= 1015 for y in heights(drawn.shapes[0][1]))


@pytest.mark.parametrize(
    ("start", "end", "labels"),
    [
        ("03-29T00:00+01:00", "03-30T00:00+02:00", "00:00 04:00 08:00 12:00 16:00 20:00 00:00"),
        ("10-25T00:00+02:00", "10-26T00:00+01:00", "00:00 06:00 12:00 18:00 00:00"),
        ("06-01T06:00+02:00", "06-01T08:00+02:00", "06:00 07:00 08:00"),
        ("06-01T00:00+02:00", "06-08T00:00+02:00", "1 Jun 3 Jun 5 Jun 7 Jun"),
    ],
)
def test_ticks_follow_the_local_clock(start, end, labels):
    span = {"start": f"2026-{start}", "end": f"2026-{end}", "look_ahead_end": f"2026-{end}"}
    clock = Clock(span | {"timezone": "Europe/Berlin", "step_hours": 1.0})
    assert " ".join(label for _, label in time_axis(clock).ticks) == labels


def test_a_small_amount_shed_never_reads_as_zero():
    assert Units("USD").energy(0.002) == "0.002 MWh"
    assert Units.suiting("USD", [0.05]).energy(0.002) == "2.00 kWh"
    assert Units("USD").energy(-1e-9) == "0.00 MWh"
