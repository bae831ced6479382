"""Seeded clusters of unlike sites, short enough to solve to optimality."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from benchmarks.clusters import random_cluster, random_street
from benchmarks.in_process import Trial
from tests.support.solving import solve_negotiated, solve_pooled
from tests.support.studies import trio
from tieline.launch.certificate import combine
from tieline.studies.load import load_study
from tieline.verify import verify
from tieline_coordinator.method.settings import Settings


@dataclass
class Solved:
    study: Path
    out: Path
    trial: Trial
    optimum: float

    @property
    def rounding(self):
        return 1e-5 * abs(self.optimum)


def solve(seed, factory, most_sites=4):
    folder = factory.mktemp("cluster")
    study = random_cluster(folder / "study", seed, steps=8, most_sites=most_sites)
    trial = solve_negotiated(study, folder / "out")
    return Solved(study, folder / "out", trial, solve_pooled(study).expected_cost)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 206))
def test_a_negotiation_is_sound_fair_and_certified(seed, tmp_path_factory):
    solved = solve(seed, tmp_path_factory)
    trial, deals = solved.trial, solved.trial.deals.values()
    assert trial.outcome.status == "agreed"
    assert verify(solved.study, solved.out).violations == []

    alone = sum(deal.alone.expected_cost for deal in deals)
    assert solved.optimum - solved.rounding <= trial.expected_cost <= alone + solved.rounding
    assert trial.expected_cost <= solved.optimum + 0.002 * abs(solved.optimum)

    assert sum(deal.payment for deal in deals) == pytest.approx(0, abs=solved.rounding)
    for deal in deals:
        with_payment = deal.schedule.expected_cost + deal.payment
        assert with_payment <= deal.alone.expected_cost + solved.rounding

    bounds, prices = zip(*(each.lower_bound() for each in trial.bidders.values()), strict=True)
    bound = combine(load_study(solved.study).cluster, bounds, np.array(prices))
    assert bound <= solved.optimum + solved.rounding
    # It is no idle bound: it leaves open only part of what cooperation gains.
    assert solved.optimum - bound <= max(0.02 * abs(solved.optimum), (alone - solved.optimum) / 2)


@pytest.mark.parametrize("seed", [220, 221])
def test_a_longer_run_is_never_dearer_and_a_repeat_is_the_same(seed, tmp_path_factory):
    solved = solve(seed, tmp_path_factory, most_sites=2)
    first, longest = (solve_negotiated(solved.study, settings=Settings(passes=n)) for n in (0, 5))
    for later in (solved.trial, longest):
        assert later.expected_cost <= first.expected_cost + solved.rounding
    assert np.array_equal(solve_negotiated(solved.study).outcome.flows, solved.trial.outcome.flows)


def test_a_run_cut_short_in_any_phase_closes_on_a_sound_agreement(tmp_path):
    study = trio(tmp_path / "study")
    whole = solve_negotiated(study)
    alone = sum(deal.alone.expected_cost for deal in whole.deals.values())
    for cut in range(1, whole.rounds, whole.rounds // 12):
        trial = solve_negotiated(study, out := tmp_path / str(cut), hurry_after=cut)
        assert trial.rounds <= cut + 3
        assert trial.expected_cost <= alone + 1e-6
        assert verify(study, out).violations == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(2, id="ties move imports at prices far above the scale"),
        pytest.param(103, id="three members must swap generators"),
        pytest.param(113, id="a store must leave the modes it had alone"),
    ],
)
def test_clusters_with_a_trap_reach_the_optimum(seed, tmp_path):
    study = random_cluster(tmp_path / "study", seed)
    assert solve_negotiated(study).expected_cost <= solve_pooled(study).expected_cost * 1.0005


def test_a_home_is_billed_for_exports_within_the_solvers_tolerance(tmp_path):
    study = random_street(tmp_path / "study", 1006)
    solve_negotiated(study, tmp_path / "out")
    assert verify(study, tmp_path / "out").violations == []
