"""When plans are called, on a clock that the test turns."""

from datetime import UTC, datetime
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.clusters import write_study
from tests.support.studies import cluster, site
from tieline_coordinator.live.timetable import FIRST_SECONDS, LEAST_SECONDS, Timetable
from tieline_protocol.cluster.cluster_file import load_cluster
from tieline_protocol.messages.live import NOTICE_SECONDS

STEP = 900
# Berlin's clocks go back an hour later.
START = datetime(2026, 10, 25, tzinfo=UTC).timestamp()


@pytest.fixture(scope="module")
def quarters(tmp_path_factory):
    day = {"start": "2016-05-02", "timezone": "Europe/Berlin", "length": "1 day", "step": "15 min"}
    folder = write_study(tmp_path_factory.mktemp("study"), cluster(horizon=day), {"A": site()})
    return load_cluster(folder / "cluster.yaml")


def played(timetable, seconds, takes, *, begins=100, speed=1):
    """Each plan's times, with when it was called and when it holds. They take so long in turn."""
    now, holds_from, plans = START + begins, None, []
    while now < START + seconds:
        if times := timetable.due(now, holds_from, has_newcomer=False):
            ends = now + takes[len(plans) % len(takes)] * speed
            is_late, ends = ends > times.decide_by, min(ends, times.decide_by)
            holds_from = holds_from if is_late else timetable.holds_from(times.start, ends)
            timetable.note(times, now, ends, was_pressed=is_late, was_whole=not is_late)
            plans.append((times, now, None if is_late else holds_from))
            now = ends
        now += max(speed / 10, 2)
    return plans


def test_the_first_plan_holds_at_once_and_each_step_then_has_its_own(quarters):
    first, *later = played(Timetable(quarters, None, 1), 8 * STEP, [3])
    assert (first[0].start, first[2]) == (START, START + 104)
    assert [holds for _, _, holds in later] == [START + STEP * at for at in range(1, 9)]
    assert all(290 < times.start - called <= 301 for times, called, _ in later)


def test_a_short_period_holds_within_seconds_and_a_long_one_on_whole_steps(quarters):
    often = played(Timetable(quarters, 10, 1), STEP + 100, [2])
    assert {holds - called for _, called, holds in often} == {2 + NOTICE_SECONDS}
    assert {later[1] - each[1] for each, later in pairwise(often)} == {10}
    assert {times.start for times, _, _ in often} == {START, START + STEP}
    seldom = played(Timetable(quarters, 1200, 1), 6 * STEP, [2])
    assert [times.start - START for times, _, _ in seldom] == [0, 2 * STEP, 4 * STEP, 6 * STEP]


def test_a_newcomer_gets_a_plan_at_once_and_time_to_compile(quarters):
    timetable = Timetable(quarters, None, 1)
    holds_from = played(timetable, 4 * STEP, [1])[-1][2]
    now = holds_from + 60
    assert timetable.seconds == LEAST_SECONDS
    assert timetable.due(now, holds_from, has_newcomer=False) is None
    times = timetable.due(now, holds_from, has_newcomer=True)
    assert (times.start, times.decide_by, times.is_extra) == (holds_from, now + FIRST_SECONDS, True)
    assert timetable.due(holds_from - 1, holds_from, has_newcomer=True) is None


def test_a_quick_plan_without_a_member_does_not_shorten_the_next(quarters):
    timetable = Timetable(quarters, 10, 1)
    times = timetable.due(START, None, has_newcomer=False)
    timetable.note(times, START, START + 5, was_pressed=False, was_whole=True)
    timetable.note(times, START, START + 0.1, was_pressed=False, was_whole=False)
    assert timetable.seconds == 15


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    every=st.sampled_from([None, 60, 1200]),
    speed=st.sampled_from([1, 60, 400]),
    begins=st.integers(0, STEP),
    takes=st.lists(st.floats(0.1, 60), min_size=1, max_size=4),
)
def test_agreements_keep_coming_in_order_however_long_they_take(
    quarters, every, speed, begins, takes
):
    seconds = max(6 * STEP, 600 * speed)
    plans = played(Timetable(quarters, every, speed), seconds, takes, begins=begins, speed=speed)
    agreed = [(times, called, holds) for times, called, holds in plans if holds]
    assert agreed[-1][2] > START + seconds / 2
    for times, called, holds in agreed:
        assert times.start % STEP == 0
        assert called < times.decide_by < times.firm_until
        assert times.start <= holds <= max(times.start, times.decide_by + NOTICE_SECONDS * speed)
    # Never is more than one agreement still to come.
    assert all(each[2] <= later[1] for each, later in pairwise(agreed))
