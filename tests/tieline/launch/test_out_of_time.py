"""What a run says when its time limit ends it."""

import itertools
import math

import pytest

from benchmarks.clusters import write_study
from tests.support.commands import summary_of, tieline
from tests.support.studies import cluster, line, pair, site
from tieline.central import PooledProblem
from tieline.launch import pooled
from tieline.launch.options import RunOptions
from tieline.launch.summary import gather
from tieline.launch.table import closing_table
from tieline.studies.load import load_study
from tieline.verify import verify
from tieline_protocol.cluster.cluster_file import Day
from tieline_protocol.time_limit import TimeLimit


def up_after(looks):
    """A limit that leaves the search its time, and is up once it has been asked so often."""
    count = itertools.count()

    class Limit(TimeLimit):
        def is_up(self):
            return next(count) >= looks

    return Limit(3600)


def test_a_negotiation_with_no_time_does_not_just_say_agreed(tmp_path):
    study, out = pair(tmp_path / "study"), tmp_path / "out"
    done = tieline("run", study, "--out", out, "--time-limit=0.1")
    assert summary_of(out)["cancelled"] == {"A": "out_of_time", "B": "out_of_time"}
    words = "ime ran out, with no exchange among A, B"
    assert done.stdout.splitlines()[0].endswith(f": t{words}.")
    assert f"Finished: t{words}." in done.stderr
    assert "Finished: agreed" not in done.stderr
    for page in (out / "report.html", out / "coordinator/report.html"):
        assert f"T{words}" in page.read_text()
        assert "exchanges are agreed" not in page.read_text()


@pytest.mark.parametrize("looks", range(3))
def test_a_pooled_schedule_is_sound_wherever_time_runs_out(tmp_path, looks):
    study, out = pair(tmp_path / "study"), tmp_path / "out"
    pooled.solve_pooled(study, out, up_after(looks), Day(), None)
    assert verify(study, out).violations == []


def test_a_pooled_solve_with_no_time_says_so(tmp_path):
    study = load_study(pair(tmp_path))
    with pytest.raises(TimeoutError):
        PooledProblem(study.cluster, study.sites).solve(limit=TimeLimit(1e-9))


def test_the_pooled_bound_is_reported_net_of_the_look_ahead(tmp_path, caplog):
    keys = cluster(2, exchange="always", tie_lines=[line()])
    study = write_study(tmp_path / "study", keys, {"A": site(price="10 USD/MWh"), "B": site()})
    out, options = tmp_path / "out", RunOptions(method="central", look_ahead=1.0)
    with caplog.at_level("INFO", "tieline"):
        pooled.solve_pooled(study, out, up_after(0), options.day, None)
    events = {each.event: each.facts for each in caplog.records}
    events["effort"] = {
        "answer_seconds": {},
        "cpu_seconds": 0,
        "warm_up_seconds": 0,
        "peak_memory_mb": 0,
    }
    shared = load_study(study, options.day).cluster
    summary = gather(out, shared, options, {"central": events}, 0)
    assert events["time_limit"]["bound"] == pytest.approx(2 * 20 + 60)
    assert summary["lower_bound"] == pytest.approx(2 * 20)
    assert math.isclose(summary["gap"], 0, abs_tol=1e-9)
    assert "No schedule costs less than 40.00" in closing_table(summary, out)
    events["time_limit"]["bound"] = None
    summary = gather(out, shared, options, {"central": events}, 0)
    assert "time ran out before one was proven" in closing_table(summary, out)
