"""The cluster at a later step, and the start that the last agreement gives it."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.support.studies import cluster, days_from, line, mw, outages
from tieline_coordinator.method.negotiation import Outcome
from tieline_coordinator.method.rolling import start_after
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.rolling import cluster_at, step_start
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import BadValueError

BUS = {"name": "bus", "members": ["A", "B"], "capacity": "1 MW", "import_limit": mw(1, 2)}


def parsed(keys):
    return Cluster.model_validate({"format": 1, "name": "x", "microgrids": ["A", "B"]} | keys)


def test_limits_and_outages_follow_the_clock_over_a_change():
    keys = {"tie_lines": [line(capacity=mw(*range(24)))], "buses": [BUS]}
    whole = parsed(days_from("2026-03-01") | keys | {"islanding": outages(starts=["05:00"])})
    later = cluster_at(whole, datetime.fromisoformat("2026-03-28T23:00+01:00"))
    assert later.tie_lines[0].capacity == (23, 0, 1, *range(3, 24))
    assert later.buses[0].import_limit == (2, *[1] * 11, *[2] * 12)
    assert later.outage_starts == [5]


def test_commitment_periods_stay_on_the_hour():
    whole = parsed(cluster(horizon={"start": "2026-06-01", "length": "2 h", "step": "15 min"}))
    now = datetime.fromisoformat("2031-01-01T10:37Z")
    timeline = Timeline.of(cluster_at(whole, step_start(whole, now, ahead=1)))
    assert [len(timeline.steps_of(each)) for each in range(timeline.periods)] == [1, 4, 3]
    with pytest.raises(BadValueError, match="no step of 15 min begins"):
        cluster_at(whole, now)


def test_a_start_has_each_slots_values_from_the_same_time():
    keys = {"tie_lines": [line()], "buses": [BUS], "islanding": outages(), "exchange": "always"}
    whole = parsed(cluster() | keys)
    later = cluster_at(whole, whole.horizon.begins + timedelta(hours=1))

    def hours(each):
        timeline = Timeline.of(each)
        return np.array([timeline.time_of(step).hour % 4 for _, step in timeline.slots], float)

    row, both = hours(whole)[None], np.tile(hours(whole), (2, 2))
    start = start_after(Outcome("agreed", row, row, {}, {}, row, {"bus": both}), whole, later)
    assert start.flows[0].tolist() == start.prices[0].tolist() == hours(later).tolist()
    assert start.buses["bus"].tolist() == hours(later).tolist() * 2
    assert start_after(Outcome("not_converged", row, row, {}, {}, row), whole, later) is None
