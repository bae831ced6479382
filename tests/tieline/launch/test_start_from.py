"""A negotiation that starts from an earlier agreement."""

import shutil

import numpy as np
import pytest

from benchmarks.clusters import write_study
from tests.support.commands import summary_of, tieline
from tests.support.parties import Deployment
from tests.support.solving import solve_pooled
from tests.support.studies import cluster, line, mw, outages, prices, site, store
from tieline import InputError, Results, Study
from tieline_coordinator.start import read_start
from tieline_protocol.cluster.cluster_file import load_cluster
from tieline_protocol.storage.files import read_csv, write_json

LINES = [line(), line("B", "C", "0.5 MW")]


def street(folder, scale=1.0, order="ABC", **keys):
    """Homes with nothing to switch."""

    def home(*loads, **own):
        load, tariff = mw(*(scale * each for each in loads)), prices(200, 260, 300, 380)
        return site(load, tariff, grid={"export_price": "80 USD/MWh"}, **own)

    homes = {
        "A": home(0.3, 0.4, 0.5, 0.9, renewables=[{"name": "sun", "power": mw(1, 2, 1.5, 0)}]),
        "B": home(0.4, 0.3, 0.6, 0.8, storage=[store(1, 0.5, charge_efficiency=0.9)]),
        "C": home(0.2, 0.7, 0.3, 0.6),
    }
    shared = cluster(exchange="always", tie_lines=LINES) | keys
    return write_study(folder, shared, {name: homes[name] for name in order})


def start_of(results, study, method="negotiate"):
    return read_start(results, load_cluster(study / "cluster.yaml"), method)


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    return Study(street(folder / "study")).run(folder / "out")


def test_loads_changed_by_a_twentieth_take_at_most_25_rounds(earlier, tmp_path):
    study = Study(street(tmp_path / "study", 1.05))
    again = study.run(tmp_path / "out", start_from=earlier)
    assert again.summary["rounds"] <= 25
    assert again.summary["rounds"] < earlier.summary["rounds"]
    assert study.verify(again) == []
    optimum = solve_pooled(study.folder).expected_cost
    assert again.summary["expected_cost"] == pytest.approx(optimum, rel=1e-3)


@pytest.mark.slow
def test_a_restart_replays_from_the_same_start_and_from_no_other(earlier, tmp_path):
    flag = f"--start-from={earlier.folder}"
    with Deployment(street(tmp_path / "study", 1.05), tmp_path, "ABC") as run:
        first, agents = run.coordinator(flag), [run.agent(name) for name in "ABC"]
        first.wait_for("round", 3)
        first.kill()
        assert "other inputs or options" in run.coordinator().error
        second = run.coordinator(flag)
        assert [each.finish() for each in (second, *agents)] == [0] * 4
    assert second.events("resumed")
    assert not second.events("new_attempt")
    assert summary_of(run.out / "coordinator")["rounds"] <= 25


def test_names_and_steps_match_whatever_the_order_and_date(earlier, tmp_path):
    same = start_of(earlier.folder, street(tmp_path / "same"))
    horizon = {"start": "2027-01-09", "timezone": "Asia/Tokyo", "length": "4 h"}
    lines = [line("C", "B", "0.5 MW"), line()]
    study = street(tmp_path / "other", order="CBA", horizon=horizon, tie_lines=lines)
    other = start_of(earlier.folder / "coordinator", study)
    assert same.flows.any(axis=1).all()
    assert np.array_equal(other.flows, [-same.flows[1], same.flows[0]])
    assert np.array_equal(other.prices, same.prices[::-1])


def test_without_the_members_prices_those_of_their_lines_serve(earlier, tmp_path):
    older = shutil.copytree(earlier.folder / "coordinator", tmp_path / "older")
    (older / "prices.csv").unlink()
    cells = read_csv(older / "exchanges.csv", ("price_per_mwh",))
    first, second = np.array(cells, dtype=float).reshape(4, 2).T
    found = start_of(older, street(tmp_path / "study")).prices
    assert found == pytest.approx(np.array([first, (first + second) / 2, second]))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"order": "AB", "tie_lines": [line()]}, "C is a member in only one"),
        ({"tie_lines": [*LINES, line("A", "C")]}, "a line joins A and C in only one"),
        ({"currency": "EUR"}, "in USD, not in EUR"),
        ({"horizon": {"start": "2026-06-01", "length": "2 h", "step": "30 min"}}, "steps of 1 h"),
        (cluster(8) | {"exchange": "always"}, "step 4 of scenario 0"),
        ({"islanding": outages()}, "step 0 of scenario 1"),
    ],
)
def test_results_that_do_not_fit_are_refused(earlier, tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        start_of(earlier.folder, street(tmp_path, **keys))


def test_results_with_nothing_to_start_from_are_refused(earlier, tmp_path):
    study, results = street(tmp_path / "study"), shutil.copytree(earlier.folder, tmp_path / "old")
    with pytest.raises(InputError, match="only `negotiate`"):
        Study(study).run(tmp_path / "out", method="central", start_from=Results(results))
    with pytest.raises(InputError, match="holds no finished run"):
        start_of(tmp_path / "missing", study)
    write_json(tmp_path / "week" / "summary.json", {"days": ["2026-06-01"]})
    with pytest.raises(InputError, match=r"one day's folder, such as .*2026-06-01"):
        start_of(tmp_path / "week", study)
    with (results / "coordinator" / "prices.csv").open("a") as file:
        file.write("0,2026-06-01T00:00:00+00:00,A,nan\n")
    with pytest.raises(InputError, match=r"prices\.csv:14"):
        start_of(results, study)
    shutil.rmtree(results / "coordinator")
    done = tieline("run", study, "--out", tmp_path / "out", "--start-from", results, expect=2)
    assert "no coordinator's results" in done.stderr
    assert not (tmp_path / "out").exists()
