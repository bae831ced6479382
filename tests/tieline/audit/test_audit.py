"""What the audit shows an owner, and what `disclosure` hides."""

import json

import numpy as np
import pytest

from benchmarks.clusters import write_study
from tests.support.commands import run_and_verify, tieline
from tests.support.solving import solve_negotiated
from tests.support.studies import cluster, generator, line, mw, outages, pair, prices, site, store
from tieline.audit import true_spare
from tieline.audit.inference import infer
from tieline.audit.net_load import net_load_figures, sent_imports, store_figures
from tieline.audit.plateaus import plateaus
from tieline.studies.load import load_study
from tieline_coordinator.method.settings import Settings
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.storage.files import read_csv


def audited(folder, cost=47, **disclosure):
    own = {"generators": [generator(cost, 3, min="0.5 MW")], "disclosure": disclosure}
    study, out = pair(folder / "study", {"A": own}), folder / "out"
    run_and_verify(study, out)
    return study, out, json.loads(tieline("audit", study, out, "--json").stdout)["microgrids"]


def overheard(study, member):
    heard = []

    def watch(phase, name, request, reply, seconds):
        if name == member:
            heard.append((request, reply))

    solve_negotiated(study, settings=Settings(passes=0), watch=watch)
    return heard


def value_seen(study):
    """B's value of lost load, as the coordinator estimates it."""
    heard = overheard(study, "B")
    hours = Timeline.of(load_study(study).cluster).exchange_hours
    return infer(heard, hours > 0, hours, neighbour=False).value_of_lost_load.estimate


@pytest.fixture(scope="module")
def unveiled(tmp_path_factory):
    return audited(tmp_path_factory.mktemp("audit"))


def test_an_open_site_gives_away_its_cost_spare_power_and_value_of_lost_load(unveiled):
    a, b = unveiled[2].values()
    assert a["schema_faults"] == b["schema_faults"] == []
    assert len(a["quotations"]) == a["sent"]["switching"]["frames"] == 1
    assert a["marginal_costs"][0]["true"] == 47
    assert a["marginal_costs"][0]["coordinator"] == pytest.approx(47, rel=0.05)
    assert a["spare_capacity_mw"]["coordinator"] == pytest.approx(1, abs=1e-3)
    assert b["value_of_lost_load"]["coordinator"] == pytest.approx(1000, rel=0.05)
    # B's import is its load, wherever the line can carry that.
    assert b["net_load"]["steps_seen_exactly"] == 2
    # A never has a reason to shed, and the closing prices show only B's value.
    assert a["value_of_lost_load"]["coordinator"] is None


@pytest.mark.parametrize(
    ("value", "unit_mw"),
    [(400, 3), (2300, 3), (25_000, 3), (700, 2.25), (6000, 2.25)],
)
def test_any_value_of_lost_load_is_found(tmp_path, value, unit_mw):
    """With 3 MW at A the line fills, so only B's quotation tells; with less, its tiers do too."""
    own = {"A": {"generators": [generator(47, unit_mw)], "value_of_lost_load": "50000 USD/MWh"}}
    study = pair(tmp_path, own | {"B": {"value_of_lost_load": f"{value} USD/MWh"}})
    assert value_seen(study) == pytest.approx(value, rel=0.05)


def test_tiers_show_the_value_where_a_contract_asks_for_no_quotation(tmp_path):
    own = {"A": {"generators": [generator(47, 2.25)]}, "B": {"value_of_lost_load": "650 USD/MWh"}}
    study = pair(tmp_path, own, tie_lines=[line(contract_price="90 USD/MWh")])
    assert value_seen(study) == pytest.approx(650, rel=0.05)


def test_an_owner_needs_only_its_own_folders(unveiled):
    study, out, _ = unveiled
    said = tieline("audit", study / "A", out / "A", "--cluster", study / "cluster.yaml").stdout
    assert "What left A" in said
    assert "What left B" not in said
    assert "equal the net load exactly in" in said
    assert "Quoted for the whole agreement" in said


def test_smooth_answers_show_a_cost_far_closer_than_ladders_do(tmp_path):
    own = {"A": {"generators": [generator(47.3, 3)]}, "B": {"generators": [generator(80, 2)]}}
    study = pair(tmp_path, own)
    found = plateaus(overheard(study, "A"), np.ones(4, dtype=bool), 500)
    assert found[0] == pytest.approx(47.3, rel=2e-3)


@pytest.mark.parametrize(("limits", "exact"), [({}, 4), ({"power_step": "0.25 MW"}, 0)])
def test_a_home_shows_its_store_and_unless_it_is_rounded_its_net_load(tmp_path, limits, exact):
    def home(*load):
        own = site(mw(*load), prices(200, 200, 500, 200), grid={"export_price": "50 USD/MWh"})
        return own | {"storage": [store(0.9, 0.6)], "disclosure": limits}

    panels = {"renewables": [{"name": "pv", "power": mw(0.11, 1.37, 0.2, 0)}]}
    sites = {"A": home(0.53, 0.41, 0.93, 0.31) | panels, "B": home(0.37, 0.61, 1.19, 0.43)}
    study = write_study(
        tmp_path, cluster(exchange="always", tie_lines=[line("A", "B", "5 MW")]), sites
    )
    data = load_study(study)
    own, timeline = data.sites["A"], Timeline.of(data.cluster)
    sent = sent_imports(overheard(study, "A"), 4)
    load, stores = net_load_figures(sent, own, timeline), store_figures(sent, own, timeline)
    assert load["steps_seen_exactly"] == exact
    assert load["coordinator_mean_error_mw"] == pytest.approx(0.05 * (not exact), abs=1e-9)
    assert stores["power_seen_exactly"]
    assert stores["power_mw"] == pytest.approx({"true": 0.6, "coordinator": 0.6})
    assert 0.6 - 1e-9 <= stores["size_mwh"]["coordinator"] <= stores["size_mwh"]["true"] + 1e-9


def test_a_run_that_kept_no_transcript_is_named(unveiled, tmp_path):
    assert "no transcript" in tieline("audit", unveiled[0], tmp_path, expect=2).stderr


@pytest.mark.slow
def test_costs_within_one_price_step_give_the_very_same_answers(tmp_path):
    def answers(cost):
        study, out, _ = audited(tmp_path / str(cost), cost, price_step="20 USD/MWh")
        frames = map(json.loads, tieline("audit", study, out, "--frames").stdout.splitlines())
        sent = (each["message"] for each in frames if each["member"] == "A")
        replies = {each["turn"]["round"]: each["reply"] for each in sent if "reply" in each}
        return list(replies.values())

    assert answers(33) == answers(47) != []


def test_no_more_capacity_shows_than_is_offered(tmp_path):
    _, out, audits = audited(tmp_path, max_export="0.4 MW")
    assert audits["A"]["spare_capacity_mw"]["coordinator"] == pytest.approx(0.4, abs=1e-6)
    sent = [-float(mw) for (mw,) in read_csv(out / "A/exchanges.csv", ("import_mw",))]
    assert sent == pytest.approx([0.4] * 4, abs=1e-6)


def test_true_spare_power_follows_the_equipment_and_who_is_islanded(tmp_path):
    car = {"name": "car", "max_charge": "1 MW", "max_discharge": "0.5 MW", "capacity": "4 MWh"}
    car |= {"plugged_in": ["01:00", "03:00"], "arrival_energy": "50 %", "departure_energy": "50 %"}
    own = site(
        generators=[generator(most=2, start_time="1 h", outage_only=True)],
        storage=[store(most=3)],
        inverters=[{"name": "hybrid", "max": "1.25 MW", "devices": ["S"]}],
        vehicles=[car],
    )
    islanding = outages(duration="2 h", starts=["00:00"], affects="each")
    keys = {"islanding": islanding, "tie_lines": [line(capacity="20 MW")]}
    study = load_study(pair(tmp_path, {"A": own}, exchange="islanded_only", **keys))
    spare = true_spare(study.sites["A"], study.cluster, Timeline.of(study.cluster).seen_by("A"))
    # First its own outage, in which the set starts late. Then B's, in which it has the utility.
    assert spare == pytest.approx([0.25, 2.75, 10.25, 10.75])
