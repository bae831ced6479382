"""Negotiations on a bus, with every party in this process."""

import numpy as np
import pytest

from benchmarks.buses import on_a_bus
from benchmarks.clusters import random_cluster, random_street, write_study
from tests.support import street as paper
from tests.support.solving import solve_days, solve_negotiated, solve_pooled
from tests.support.studies import cluster, generator, line, mw, outages, site, store
from tieline.launch.certificate import combine
from tieline.studies.load import load_study
from tieline.verify import verify
from tieline_agent.devices.schedule import UTILITY_IMPORT


def bus(*members, **keys):
    return {"name": "-".join(members), "members": list(members), "capacity": "2 MW", **keys}


def sound(study, out, share=2e-3, **options):
    """The trial, once it has verified, settled fairly and come this close to the pooled solve."""
    trial, optimum = solve_negotiated(study, out, **options), solve_pooled(study).expected_cost
    deals = trial.deals.values()
    gross = sum(abs(deal.schedule.expected_cost) for deal in deals)
    assert (trial.outcome.status, trial.outcome.cancelled) == ("agreed", {})
    assert verify(study, out).violations == []
    assert optimum - 1e-4 * gross <= trial.expected_cost <= optimum + share * gross
    assert sum(deal.payment for deal in deals) == pytest.approx(0, abs=1e-6 * gross)
    for deal in deals:
        if deal.alone:
            paid = deal.schedule.expected_cost + deal.payment
            assert paid <= deal.alone.expected_cost + 1e-6 * gross
    bounds, prices = zip(*(each.lower_bound() for each in trial.bidders.values()), strict=True)
    assert combine(load_study(study).cluster, bounds, prices) <= optimum + 1e-5 * gross
    return trial


def test_the_street_that_was_worked_on_paper(tmp_path):
    deals = sound(paper.street(tmp_path / "study"), tmp_path / "out").deals
    assert sum(each.schedule.expected_cost for each in deals.values()) == pytest.approx(
        173, abs=0.1
    )
    assert deals["B"].imports[0, 0] == pytest.approx(1, abs=1e-3)
    assert deals["B"].allowance.prices == pytest.approx(paper.LIMIT_PRICES, abs=0.5)
    assert {n: e.alone.expected_cost for n, e in deals.items()} == pytest.approx(paper.COSTS_ALONE)


def test_masks_change_no_cost(tmp_path):
    masked, plain = (
        solve_negotiated(paper.street(tmp_path / str(is_masked), masked=is_masked))
        for is_masked in (True, False)
    )
    assert masked.expected_cost == plain.expected_cost


@pytest.mark.parametrize("seed", range(300, 304))
def test_random_streets_come_close_to_the_pooled_solve(seed, tmp_path):
    study = random_street(tmp_path / "study", seed, steps=8, most_sites=5)
    sound(on_a_bus(study, seed), tmp_path / "out")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300, 304))
def test_random_buses_with_generators_come_close_to_the_pooled_solve(seed, tmp_path):
    study = random_cluster(tmp_path / "study", seed, steps=6, most_sites=4)
    sound(on_a_bus(study, seed), tmp_path / "out", share=3e-3)


def test_one_generator_is_kept_on_for_the_whole_bus_in_outages(tmp_path):
    unit = generator(70, 3, min="0.5 MW")
    sites = {"A": site(generators=[unit]), "B": site(generators=[unit]), "C": site("0.5 MW")}
    study = write_study(tmp_path / "s", cluster(2, islanding=outages(), buses=[bus(*sites)]), sites)
    deals = sound(study, tmp_path / "out").deals
    on = [each for deal in deals.values() for each in deal.schedule.states.values()]
    assert np.sum(on, axis=0).tolist() == [1, 1]


def test_power_crosses_a_lossy_line_between_two_buses(tmp_path):
    sites = {name: site(grid={"export_price": "10 USD/MWh"}) for name in "ABCDE"}
    sites["A"]["generators"] = [generator(20, 4)]
    keys = {"buses": [bus("A", "B"), bus("C", "D", "E")], "tie_lines": [line("B", "C", loss=0.1)]}
    study = write_study(tmp_path / "study", cluster(2, exchange="always", **keys), sites)
    assert sound(study, tmp_path / "out").deals["C"].imports[0] == pytest.approx(0.9, abs=1e-3)


def test_a_unit_behind_a_line_is_started_for_the_bus_and_its_own_is_not(tmp_path):
    sites = {name: site("0.5 MW", "90 USD/MWh", grid={"export_limit": "0 MW"}) for name in "ABCD"}
    for name, cost in (("A", 60), ("D", 40)):
        sites[name]["generators"] = [generator(cost, 3, min="2 MW", start_up_cost="20 USD")]
    keys = {"buses": [bus(*"ABC")], "tie_lines": [line("C", "D", capacity="2 MW")]}
    study = write_study(tmp_path / "study", cluster(2, exchange="always", **keys), sites)
    tariffs = []
    trial = sound(
        study,
        tmp_path / "out",
        watch=lambda _, name, asked, *__: tariffs.append(getattr(asked, "line_tariff", None)),
    )
    assert trial.expected_cost == pytest.approx(2 * 2 * 40 + 20, rel=1e-3)
    assert any(tariffs)


def test_a_pair_of_lines_beside_a_bus_bargains_as_before(tmp_path):
    sites = {name: site() for name in "ABCDE"}
    for name in "AD":
        sites[name] = site(grid={"export_price": "10 USD/MWh"}, generators=[generator(20, 3)])
    keys = cluster(2, exchange="always", buses=[bus(*"ABC")], tie_lines=[line("D", "E")])
    kinds = {name: set() for name in sites}
    study = write_study(tmp_path / "study", keys, sites)
    sound(study, tmp_path / "out", watch=lambda _, name, asked, *__: kinds[name].add(asked.kind))
    assert "smooth_offer" in kinds["D"] - kinds["A"]
    assert "bus_offer" in kinds["A"] - kinds["D"]


def test_a_limit_is_shared_where_no_power_is(tmp_path):
    sites = {
        "A": site(mw(2, 0)),
        "B": site(mw(0, 2)),
        "C": site(storage=[store(initial_energy="1 MWh")]),
    }
    keys = cluster(2, buses=[bus(*sites, import_limit="2.6 MW")])
    deals = sound(write_study(tmp_path / "study", keys, sites), tmp_path / "out").deals
    assert not any(deal.imports.any() for deal in deals.values())
    assert deals["A"].schedule.dispatch[UTILITY_IMPORT] == pytest.approx([2, 0], abs=1e-6)


def test_a_member_that_cannot_run_on_its_share_is_carried(tmp_path):
    pump = {"name": "pump", "max": "2 MW", "energy": "4 MWh", "window": ["00:00", "02:00"]}
    sites = {"A": site("0 MW", adjustable_loads=[pump]), "B": site("0.2 MW"), "C": site("0.2 MW")}
    keys = cluster(2, exchange="always", buses=[bus(*sites, import_limit="3 MW")])
    deals = sound(write_study(tmp_path / "study", keys, sites), tmp_path / "out").deals
    assert deals["A"].alone is None


@pytest.mark.parametrize("money", [1e-6, 1e7])
def test_any_currency_will_do(money, tmp_path):
    def price(dollars):
        return f"{dollars * money!r} USD/MWh"

    own = site(price=price(50), grid={"export_price": price(10)}, value_of_lost_load=price(1000))
    sites = {"A": own | {"generators": [generator(20 * money, 3)]}, "B": own, "C": own}
    keys = cluster(2, exchange="always", buses=[bus(*sites, import_limit="1.5 MW")])
    trial = sound(write_study(tmp_path / "study", keys, sites), tmp_path / "out")
    assert trial.expected_cost == pytest.approx(120 * money, rel=1e-3)


def test_a_price_step_keeps_the_owner_whole(tmp_path):
    sites = paper.SITES | {"C": paper.SITES["C"] | {"disclosure": {"price_step": "7 USD/MWh"}}}
    keys = cluster(2, exchange="always", buses=[paper.BUS])
    sound(write_study(tmp_path / "study", keys, sites), tmp_path / "out")


@pytest.mark.parametrize("rounds", [1, 2, 3, 4, 5, 9])
def test_time_may_run_out_in_any_round(rounds, tmp_path):
    study = paper.street(tmp_path / "study")
    trial = solve_negotiated(study, tmp_path / "out", hurry_after=rounds)
    assert trial.outcome.cancelled == dict.fromkeys("ABC", "out_of_time")
    assert trial.expected_cost == pytest.approx(sum(paper.COSTS_ALONE.values()))
    assert verify(study, tmp_path / "out").violations == []


def test_days_with_a_look_ahead_keep_the_limit(tmp_path):
    sites = {name: site(storage=[store(initial_energy="1 MWh")]) for name in "ABC"}
    horizon = {"start": "2026-06-01", "length": "24 h", "step": "1 h"}
    limit = {"unit": "MW", "values": [2.8, 6, 6, 6]}
    keys = cluster(horizon=horizon, exchange="always", buses=[bus(*sites, import_limit=limit)])
    study = write_study(tmp_path / "study", keys, sites)
    for day in solve_days(study, tmp_path / "out", 2, look_ahead=6.0):
        assert verify(study, day).violations == []
