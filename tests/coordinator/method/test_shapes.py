"""Clusters at the edges of what a study may be."""

import pytest

from benchmarks.clusters import write_study
from tests.support.solving import solve_negotiated, solve_pooled
from tests.support.studies import PAIR, cluster, generator, line, mw, outages, site
from tieline.verify import verify
from tieline_agent.bargaining.offers import Responder
from tieline_protocol.messages.bargaining import Status

A, B = PAIR["A"], PAIR["B"]
OFF_GRID = {"value_of_lost_load": "1000 USD/MWh", "load": "0.5 MW"}
# Its unit must make more than its load, so in an outage it needs a neighbour to take the rest.
DEPENDANT = site("0.5 MW", generators=[generator(30, 1, min="0.8 MW", must_run=True)])
RING = [line("A", "B"), line("B", "C"), line("C", "A")]


def joined(*lines, **keys):
    return cluster(islanding=outages(), tie_lines=list(lines or [line()])) | keys


SHAPES = {
    "one member": (cluster(islanding=outages()), {"A": A}),
    "no lines": (cluster(islanding=outages()), PAIR),
    "no outages": (cluster(tie_lines=[line()]), PAIR),
    "no outages, with trade": (
        cluster(tie_lines=[line()], exchange="always"),
        {"A": A, "B": site(price="90 USD/MWh", limit="1 MW")},
    ),
    "a line of no capacity": (joined(line(capacity="0 MW")), PAIR),
    "a line shut for some hours": (joined(line(capacity=mw(1, 0, 0, 1))), PAIR),
    "a line far above any need": (joined(line(capacity="1000 MW")), PAIR),
    "a line far below any need": (joined(line(capacity="1 kW")), PAIR),
    "a member with no line": (joined(), PAIR | {"C": B}),
    "two islands": (joined(line(), line("C", "D")), PAIR | {"C": A, "D": B}),
    "no generator anywhere": (joined(), {"A": B, "B": B}),
    "no utility link": (joined(exchange="always"), {"A": A, "B": OFF_GRID}),
    "a member that only passes power on": (
        joined(line("A", "C"), line("C", "B")),
        PAIR | {"C": site("0 MW")},
    ),
    "a member that cannot run alone": (joined(), {"A": DEPENDANT, "B": B}),
    "two members that cannot run alone": (
        joined(line("A", "B"), line("B", "C")),
        {"A": DEPENDANT, "B": site("2 MW"), "C": DEPENDANT},
    ),
    "a rare outage": (joined(islanding=outages(1e-4)), PAIR),
    "an outage longer than the day": (joined(islanding=outages(duration="9 h")), PAIR),
    "free energy": (joined(), {"A": site(price="0 USD/MWh", generators=[generator(0)]), "B": B}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_negotiation_finds_the_pooled_optimum(shape, tmp_path):
    study = write_study(tmp_path / "study", *SHAPES[shape])
    trial = solve_negotiated(study, tmp_path / "out")
    assert trial.expected_cost == pytest.approx(solve_pooled(study).expected_cost, rel=2e-4)
    assert verify(study, tmp_path / "out").violations == []


@pytest.mark.parametrize("exchange", ["islanded_only", "always"])
def test_equal_members_exchange_nothing(exchange, tmp_path):
    own = A | {"generators": [generator(45, 3)]}  # with a `min`, sharing one unit would pay
    study = write_study(tmp_path, joined(*RING, exchange=exchange), dict.fromkeys("ABC", own))
    assert abs(solve_negotiated(study).outcome.flows).max() < 1e-6


def test_no_member_sheds_its_own_load_to_supply_an_equal(tmp_path):
    sites = {"A": site("1 MW", generators=[generator(30, 1.25)]), "B": site("1 MW")}
    flows = solve_negotiated(write_study(tmp_path, joined(), sites)).outcome.flows
    assert flows == pytest.approx(0.25, abs=1e-5)


def test_bargaining_that_a_member_breaks_off_is_not_passed_over_in_silence(tmp_path, monkeypatch):
    monkeypatch.setattr(Responder, "smooth_offer", lambda *_: Status(code="unable"))
    sites = {"A": site("1 MW", generators=[generator(30, 2)]), "B": site("1 MW")}
    outcome = solve_negotiated(write_study(tmp_path, joined(), sites)).outcome
    assert not outcome.flows.any()
    assert outcome.cancelled == {"A": "unable", "B": "unable"}
