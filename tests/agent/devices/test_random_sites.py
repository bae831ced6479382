"""What must hold for any site, on sites drawn from all the keys."""

import pytest

from benchmarks.clusters import write_study
from benchmarks.sites import draw_study, random_sites
from tests.support.solving import solve_days, solve_negotiated, solve_pooled
from tieline.verify import verify
from tieline_agent.devices.grid.keys import DemandCharge, Grid
from tieline_agent.site.microgrid import LISTED_KINDS

BATTERY = {"name": "new", "capacity": "5 kWh", "max": "3 kW", "charge_efficiency": 0.95}


def test_the_draws_use_every_key():
    sites = [site for seed in range(300) for site in draw_study(seed)[1].values()]
    grids = [site["grid"] for site in sites if site["grid"]]
    drawn = {Grid: grids, DemandCharge: [c for g in grids for c in g.get("demand_charges", ())]}
    for key, kind in LISTED_KINDS.items():
        drawn[kind] = [device for site in sites for device in site.get(key, ())]
    unused = {
        key for kind, all_ in drawn.items() for key in set(kind.model_fields).difference(*all_)
    }
    assert unused == {"delivered", "is_running"}  # the days that follow one another set these


# In 143 a morning is shorter than a run. In 340 a tank runs dry in outages of two lengths.
@pytest.mark.parametrize("seed", [*range(10), 143, 340])
def test_a_pooled_plan_verifies_and_gains_from_a_line_or_a_battery(seed, tmp_path):
    def solved(name, cluster, sites):
        study = write_study(tmp_path / name, cluster, sites)
        solution = solve_pooled(study, study / "out")
        assert verify(study, study / "out").violations == []
        return solution.expected_cost

    cluster, sites = draw_study(seed)
    cost = solved("drawn", cluster, sites)
    margin = 1e-5 * max(abs(cost), 1)
    if cluster["tie_lines"]:
        assert cost <= solved("apart", cluster | {"tie_lines": []}, sites) + margin
    sites["S0"]["storage"] = [*sites["S0"].get("storage", ()), BATTERY]
    assert solved("stored", cluster, sites) <= cost + margin


@pytest.mark.parametrize("seed", range(11, 16))
def test_a_negotiated_plan_verifies(seed, tmp_path):
    study = random_sites(tmp_path / "study", seed)
    assert solve_negotiated(study, tmp_path / "out").outcome.status == "agreed"
    assert verify(study, tmp_path / "out").violations == []


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_days_that_follow_one_another_verify(seed, tmp_path):
    study = random_sites(tmp_path / "study", seed, hours=24, most_sites=1)
    solve_days(study, tmp_path / "out", 2)
    assert verify(study, tmp_path / "out").violations == []
