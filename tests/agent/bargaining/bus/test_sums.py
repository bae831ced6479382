"""What the sums still show, as docs/privacy.md says. Each is read off real masked tallies."""

import numpy as np
import pytest

from benchmarks.in_process import negotiate
from tests.support.crowd import HOURS, Asker, net_load, summed, true_tallies, uneven_street
from tests.support.studies import generator
from tieline.studies.load import load_study
from tieline_agent.solver import tuning
from tieline_protocol.messages.fixed_point import to_amounts
from tieline_protocol.messages.sharing import (
    NO_TABLE,
    BusAdopt,
    BusChoice,
    BusOffer,
    BusQuote,
    BusTrim,
    Totals,
)

# It is off when C runs alone, and the small link leaves it room on the bus.
UNIT = {
    "generators": [generator(80, 0.9, min="0.3 MW")],
    "grid": {"limit": "0.8 MW", "price": "50 USD/MWh"},
}


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    """The study, and each round's poll, masked tallies and true rows."""
    study, rounds = load_study(uneven_street(tmp_path_factory.mktemp("sums"))), []

    def watch(phase, name, request, reply, seconds):
        if isinstance(request, BusOffer | BusTrim):
            if name == "A":
                rounds.append((request, {}, {}))
            rounds[-1][1][name], rounds[-1][2][name] = reply, seen[-1][2]

    with true_tallies() as seen:
        negotiate(study, watch=watch)
    return study, rounds


def first_trim(rounds):
    return next(at for at, (poll, *_) in enumerate(rounds) if isinstance(poll, BusTrim))


def test_an_honest_run_shows_what_a_lone_seller_gives(honest):
    at = first_trim(rounds := honest[1])
    _, tallies, true = rounds[at]
    given = summed(tallies)[2, :HOURS] * tuning.WEIGHT_UNIT_MW
    each = np.maximum([-rows[0, :HOURS] for rows in true.values()], 0)
    is_lone = (each > 1e-9).sum(axis=0) == 1
    assert (each.max(axis=0)[is_lone] > 0.1).sum() >= 3
    assert given[is_lone] == pytest.approx(each.max(axis=0)[is_lone], abs=5e-4)


def test_a_trim_tells_a_member_the_others_load_at_the_transformer_and_the_cut(honest):
    at = first_trim(rounds := honest[1])
    true, (_, _, shift, _, room_above) = rounds[at][2], rounds[at + 1][0].terms
    others = sum(true[name][0] for name in "BCD")
    assert (2.0 - room_above - true["A"][0])[HOURS:] == pytest.approx(others[HOURS:], abs=1e-8)
    total, down, up = sum(true.values())[:, :HOURS]
    assert shift[:HOURS] == pytest.approx(total / np.where(total > 0, down, up), abs=1e-6)


def test_a_member_that_is_dropped_is_the_difference_of_two_attempts(honest):
    street, sums = Asker(honest[0]), []
    for group in ("ABCD", "ACD"):
        street.gather(group)
        sums.append(summed(street.poll(street.survey(20, 30)))[1, :HOURS])
    assert sums[0] - sums[1] == pytest.approx(net_load(honest[0].sites["B"]), abs=1e-8)


def test_two_colluders_and_a_group_of_three_show_the_third(honest):
    street = Asker(honest[0])
    street.gather("ABD")
    with true_tallies() as seen:
        total = summed(street.poll(street.survey(20, 30)))
    rest = total - sum(rows for name, _, rows, _ in seen if name != "B")
    assert rest[1, :HOURS] == pytest.approx(net_load(honest[0].sites["B"]), abs=1e-8)


def test_naming_one_member_to_loosen_or_choose_shows_its_unit(tmp_path):
    street = Asker(load_study(uneven_street(tmp_path, {"C": UNIT}, bus={"import_limit": None})))
    street.gather()

    def sums(*loosened):
        return summed(street.poll(street.survey(79, 81, loosened=loosened)))

    held = sums()
    assert (sums("B") == held).all()
    assert held - sums("C") == pytest.approx(np.outer([0, 0.9], np.ones(HOURS)), abs=1e-8)
    terms = np.outer([500.0, 1.0], np.ones(HOURS))
    keys = {"states": "free", "sums": NO_TABLE, "scale": 50.0, "line": NO_TABLE}
    street.poll(BusChoice(choosers=["C"], terms=terms, **keys))
    assert held - sums() == pytest.approx(np.outer([0.3, 0.9], np.ones(HOURS)), abs=1e-8)


def test_the_sum_of_losses_is_a_lone_losers_own(honest):
    street, (_, rounds) = Asker(honest[0]), honest
    street.gather()
    for poll, *_ in rounds:
        street.poll(poll)
    street.poll(BusAdopt(choice="trial"))
    # At this price only A, which sells its panels' power, is worse off than alone.
    quote = BusQuote(
        bus_prices=street.survey(-1000).ladder, imports=NO_TABLE, prices=NO_TABLE, unit=1.0
    )
    with true_tallies() as seen:
        totals = to_amounts(sum(each.totals for each in street.poll(quote).values()))
    (loss,) = [own.loss for *_, own in seen if own.loss]
    assert Totals(*totals[0]).loss == loss
