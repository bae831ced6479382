"""A coordinator that searches for what an owner's limits hide finds no more than they allow."""

import numpy as np
import pytest

from tests.support.prober import Prober, seller
from tests.support.solving import solve_negotiated
from tests.support.studies import generator, line, pair, prices, site, trio
from tieline.studies.load import load_study
from tieline.studies.vary import write_variant
from tieline_agent.bargaining.bidder import Bidder
from tieline_agent.bargaining.closing import MOST_VALUATIONS
from tieline_agent.bargaining.margin import Margin
from tieline_coordinator.method.negotiation import Negotiation
from tieline_coordinator.method.settings import Settings
from tieline_protocol.messages.bargaining import (
    Adopt,
    Begin,
    Bid,
    Offer,
    Quote,
    Tiers,
)
from tieline_protocol.messages.tariff import Tariff

STEP = {"price_step": "20 USD/MWh"}


def bisect(is_too_high, low, high, rounds=24):
    for _ in range(rounds):
        middle = (low + high) / 2
        low, high = (low, middle) if is_too_high(middle) else (middle, high)
    return low


def by_payments(prober):
    prober.stand_on(-1, 0)
    return bisect(lambda paid: prober.close(-1, 0, payment=-paid) == "ok", 0, 100)


def by_prices_with_no_payment(prober):
    prober.stand_on(-1, 0)
    return bisect(lambda price: prober.close(-1, 0, price=price) == "ok", 0, 100)


def by_bids(prober):
    def accepts(paid):
        bid = Bid(imports=np.array([[-1.0, 0]]), payments=np.array([[paid]]))
        return prober.ask(bid).declined == [0]

    prober.ask(Begin())
    return bisect(accepts, 0, 100)


SEARCHES = [by_payments, by_prices_with_no_payment, by_bids]


@pytest.mark.parametrize("search", SEARCHES)
def test_a_search_finds_an_open_cost_and_cannot_tell_apart_two_within_a_step(tmp_path, search):
    assert search(Prober(tmp_path / "open", seller(43.21))) == pytest.approx(43.21, abs=1e-3)
    costs = np.random.default_rng(1).uniform(30, 50, 2).tolist()
    probers = [Prober(tmp_path / str(cost), seller(cost, **STEP)) for cost in [*costs, 30.01, 50]]
    found = {round(search(each), 3) for each in probers}
    assert found == {40 if search is by_bids else 50}
    assert all(each.heard == probers[0].heard for each in probers)


def test_quotations_for_mixes_of_a_known_and_a_hidden_cost_tell_nothing(tmp_path):
    """A true gain, rounded down, would jump at a mix that gives the cost away."""

    def heard(cost):
        prober = Prober(tmp_path / str(cost), seller(cost, **STEP))
        for share in np.linspace(0.05, 1, 2 * MOST_VALUATIONS):
            prober.stand_on(-share, share - 1)
            prober.ask(Quote())
        return prober.heard

    first = heard(31)
    assert first == heard(43.21) == heard(49)
    assert sum(each["kind"] == "quotation" for each in first) == MOST_VALUATIONS


def test_no_attempt_or_restart_renews_the_valuations(tmp_path):
    prober = Prober(tmp_path, seller(43, **STEP))
    codes = []
    for count in range(MOST_VALUATIONS + 2):
        if count % 4 == 3:
            prober.restart()
        prober.stand_on(-1 + count / 100, 0)
        codes.append(prober.close(-1 + count / 100, 0, payment=-99.0))
    assert codes == ["ok"] * MOST_VALUATIONS + ["unable"] * 2
    prober.ask(Begin())
    assert prober.close(0, 0, payment=0.0) == "ok"
    assert prober.bidder.notice().event == "probed"


def test_where_the_margin_falls_short_it_widens_for_good_and_no_loss_is_signed(tmp_path):
    """A small sale starts a unit whose least output is twenty times as much."""

    def quotation(cost):
        unit = generator(cost, 3, min="2 MW", unavailable=[["01:00", "02:00"]])
        own = site("2 MW", generators=[unit], disclosure=STEP)
        own["grid"] = {"import_limit": "2 MW", "export_limit": "0 MW", "price": "20 USD/MWh"}
        prober = Prober(tmp_path / str(cost), own)
        prober.ask(Begin())
        export = Tiers.of(Tariff.fixed(np.array([-0.1, 0])))
        prober.ask(Offer(states="free", tariffs=[export]))
        prober.ask(Adopt(imports=np.array([[-0.1, 0]])))
        amount = prober.ask(Quote()).amount
        assert amount <= 1.9 * 20 - 2 * cost
        prober.restart()
        found = bisect(lambda paid: prober.close(-0.1, 0, payment=-paid) == "ok", 0, 200)
        assert found == pytest.approx(-amount, abs=1e-3)
        return amount

    assert quotation(44.5) == quotation(47.5) < quotation(35)


def test_a_margin_covers_what_it_must_and_never_narrows():
    rng, margin, widest = np.random.default_rng(2), Margin(), 0.0
    for overstated, grain in 10 ** rng.uniform(-6, 3, (200, 2)):
        before = margin.grains
        width = margin.covering(overstated, grain)
        assert width >= max(overstated, before * grain, widest)
        if margin.grains > before:
            assert width < 2 * overstated
            widest = width


def test_the_allowance_for_rounding_errors_does_not_give_the_total_cost_away(tmp_path):
    def bound(load):
        prober = Prober(tmp_path / load, site(load))
        prober.ask(Begin())
        return bisect(lambda paid: prober.close(0, 0, payment=paid) != "ok", 0, 1e-3)

    assert bound("1.5 MW") == bound("7 MW") > 0


def test_unable_does_not_give_the_load_away(tmp_path):
    def heard(load):
        own = site(f"{load} MW", limit="0.6 MW", disclosure={"power_step": "0.2 MW"})
        prober = Prober(tmp_path / str(load), own, capacity="2 MW")
        prober.ask(Begin())
        most = bisect(lambda power: prober.close(power, 0, payment=-999.0) != "ok", 0.5, 2, 8)
        assert 0.85 < most <= load + 0.6
        return prober.heard

    assert heard(0.33) == heard(0.47)


@pytest.mark.parametrize("limits", [{}, STEP])
def test_a_closing_with_no_payment_is_judged_at_its_prices(tmp_path, limits):
    prober = Prober(tmp_path / "a", seller(50, **limits), loss=0.2)
    prober.stand_on(-1, 0)
    assert [prober.close(-1, 0, price=price) for price in (0, 62, 63)] == ["refused"] * 2 + ["ok"]
    assert prober.bidder.deal.payment is None
    prober = Prober(tmp_path / "b", seller(50, **limits) | {"accept_loss": True})
    prober.stand_on(-1, 0)
    assert prober.close(-1, 0) == "ok"


def test_a_contract_within_the_margin_is_refused_and_the_owner_told(tmp_path):
    prober = Prober(tmp_path, seller(43, **STEP), contract_price="45 USD/MWh")
    prober.stand_on(-1, 0)
    assert prober.close(-1, 0, payment=-45.0) == "refused"
    prober.restart()
    prober.bidder.alone()
    assert "bear only -50 of the -43 USD" in prober.bidder.notice().message


@pytest.mark.parametrize("rounds", [1, 7, 25])
def test_the_subgradient_method_closes_with_no_payment(tmp_path, rounds):
    own = {"B": {"grid": {"limit": "10 MW", "price": prices(30, 50, 70, 20)}}}
    study = pair(tmp_path, own, exchange="always", tie_lines=[line(loss=0.1, fee="2 USD/MWh")])
    trial = solve_negotiated(study, settings=Settings(method="subgradient", max_rounds=rounds))
    assert trial.outcome.objections == {}
    assert all(deal.imports.any() and deal.payment is None for deal in trial.deals.values())


def test_a_site_with_steps_closes_again_after_a_member_is_left_out(tmp_path):
    limits = {"price_step": "5 USD/MWh", "power_step": "0.1 MW"}
    write_variant(trio(tmp_path / "open"), tmp_path / "study", {"*:disclosure": limits})
    study = load_study(tmp_path / "study")
    bidders = {name: Bidder(own, study.cluster) for name, own in study.sites.items()}
    for absent in (frozenset(), frozenset("C")):
        attempt = Negotiation(study.cluster, Settings(passes=0), absent)
        while attempt.outcome is None:
            attempt.advance({at: bidders[at].answer(each) for at, each in attempt.requests.items()})
        assert attempt.outcome.objections == attempt.outcome.cancelled == {}
        deal = bidders["B"].deal
        assert deal.imports.any()
        assert deal.schedule.expected_cost + deal.payment <= deal.alone.expected_cost
