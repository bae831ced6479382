"""An agent bargains on a rounded net load, and its schedule is for the true one."""

import numpy as np
import pytest

from benchmarks.clusters import write_study
from tests.support.solving import solve_negotiated
from tests.support.studies import cluster, generator, line, mw, outages, prices, site, store
from tieline.studies.load import load_study
from tieline.verify import verify
from tieline_agent.bargaining.disclosure import shown_site
from tieline_agent.site.notices import site_notices
from tieline_coordinator.method.settings import Settings
from tieline_protocol.cluster.timeline import Timeline

STEP = 0.1
LIMITS = {"power_step": f"{STEP} MW"}
LOAD, SUN = (0.53, 0.87, 0.64, 0.28), (0, 0.33, 0.91, 0)
HELPER = site("0.2 MW", "20 USD/MWh", generators=[generator(25, 3)])


def home(load=LOAD, sun=SUN, curtailable=True, **keys):
    panels = [{"name": "pv", "power": mw(*sun), "curtailable": curtailable}]
    grid = {"export_price": "10 USD/MWh"} | keys.pop("grid", {})
    return site(mw(*load), "90 USD/MWh", renewables=panels, grid=grid, disclosure=LIMITS, **keys)


def written(folder, own, **keys):
    keys = cluster(exchange="always", tie_lines=[line(capacity="2 MW")], **keys)
    own = {key: value for key, value in own.items() if value is not None}
    return write_study(folder, keys, {"A": own, "B": HELPER})


def shown(folder, own, **keys):
    study = load_study(written(folder, own, **keys))
    return shown_site(study.sites["A"], Timeline.of(study.cluster).seen_by("A"))


def shed(deal):
    dispatch = deal.schedule.dispatch
    return sum(power.sum() for signal, power in dispatch.items() if signal.quantity == "unserved")


@pytest.mark.parametrize(
    ("own", "keys", "expected"),
    [
        (home(), {}, (0.5, 0.5, -0.3, 0.3)),
        (home(grid={"export_limit": "0 MW"}), {}, (0.5, 0.5, -0.3, 0.2)),
        (home(generators=[generator()]), {"islanding": outages()}, (0.6, 0.6, -0.2, 0.3)),
        (home(), {"islanding": outages()}, (0.53, 0.6, -0.2, 0.28)),
        (home(), {"islanding": outages(starts=["01:00"])}, (0.5, 0.6, -0.3, 0.3)),
    ],
)
def test_each_step_is_rounded_the_way_that_leaves_a_rest_it_can_take(tmp_path, own, keys, expected):
    seen = shown(tmp_path, own, **keys)
    assert seen.load - seen.renewables[0].power == pytest.approx(expected)


def test_an_owner_is_warned_of_steps_that_stay_exact(tmp_path):
    study = load_study(written(tmp_path, home(), islanding=outages()))
    (notice,) = site_notices(tmp_path / "A", study.sites["A"], study.cluster)
    assert "leaves the net load exact in 2 of 4 steps" in notice.cause


def test_loads_that_round_alike_give_the_very_same_answers(tmp_path):
    def answers(name, *series):
        heard = []

        def watch(phase, name, request, reply, seconds):
            if name == "A" and reply.kind != "quotation":
                heard.append(str(reply.model_dump()))

        tiers = [TIERS[1] | {"power": mw(*(series[0] / 3).tolist())}]
        own = home(*(each.tolist() for each in series), storage=[store(1, 0.3)], load_tiers=tiers)
        assert solve_negotiated(written(tmp_path / name, own), watch=watch).outcome.flows.any()
        return heard

    load, sun = np.array(LOAD), np.array(SUN)
    assert answers("one", load, sun) == answers("other", load + 0.012, sun * 1.015)


TIERS = [
    {"name": "cold", "share": 0.3, "value_of_lost_load": "3000 USD/MWh"},
    {"name": "light", "power": "0.13 MW", "value_of_lost_load": "500 USD/MWh"},
]
KINDS = {
    "only a link": {},
    "no export": {"grid": {"export_limit": "0 MW"}},
    "a link that binds": {"limit": "0.45 MW", "curtailable": False},
    "a link under a step": {"limit": "0.05 MW"},
    "exports that earn more": {"grid": {"export_price": prices(10, 95, 95, 95)}},
    "tiers": {"load_tiers": TIERS, "generators": [generator(200, 0.3)]},
    "a switched unit": {"generators": [generator(70, 1, min="0.45 MW")]},
    "a reserve": {"storage": [store(1, 0.3, reserve="0.2 MWh", initial_energy="0.2 MWh")]},
    "an inverter": {"inverters": [{"name": "i", "max": "0.35 MW", "devices": ["pv"]}]},
    "no grid": {"generators": [generator(200, 0.3)]},
}


@pytest.mark.parametrize("has_outages", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_schedule_is_for_the_true_load_and_sheds_nothing(tmp_path, kind, has_outages):
    """The neighbour can carry the whole load, so whatever is shed is the rounding's doing."""
    rng = np.random.default_rng([list(KINDS).index(kind), has_outages])
    load, sun = rng.uniform(0.3, 0.9, 4), rng.uniform(0, 0.7, 4) * [0, 1, 1, 0]
    own = home(load.tolist(), sun.tolist(), **KINDS[kind])
    own |= {"grid": None} if kind == "no grid" else {}
    study = written(tmp_path / "study", own, **({"islanding": outages()} if has_outages else {}))
    trial = solve_negotiated(study, tmp_path / "out", settings=Settings(passes=0))
    assert trial.outcome.objections == {}
    assert trial.outcome.flows.any()
    assert shed(trial.deals["A"]) < 1e-4
    assert verify(study, tmp_path / "out").violations == []
