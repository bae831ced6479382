"""Any currency and any size of site, within what the wire carries."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.support.commands import run_and_verify
from tests.support.solving import solve_negotiated
from tests.support.studies import outages, scaled_pair
from tieline.verify import verify
from tieline_coordinator.method.settings import Settings
from tieline_coordinator.method.settlement import settle
from tieline_protocol.messages.fields import MAX_MAGNITUDE

# The pair at a scale of 1: the expected cost with the line, and without it.
TOGETHER, ALONE = 439.5, 582.75
FIRST_AGREEMENT = Settings(passes=0)


def seeded(count):
    return settings(max_examples=count, derandomize=True, deadline=None)


def powers_of_ten(lowest, highest):
    return st.integers(4 * lowest, 4 * highest).map(lambda quarters: 10 ** (quarters / 4))


@pytest.mark.slow
@seeded(4)
@given(powers_of_ten(-20, 9), powers_of_ten(-2, 5))
@example(1e9, 1e5)
@example(1e-6, 1.0)
def test_the_units_change_nothing(tmp_path_factory, money, power):
    folder = tmp_path_factory.mktemp("scale")
    study = scaled_pair(folder / "study", money, power)
    trial = solve_negotiated(study, folder / "out", settings=FIRST_AGREEMENT)
    assert trial.expected_cost / money / power == pytest.approx(TOGETHER, rel=1e-4)
    assert 0 < trial.deals["B"].payment / money / power < ALONE - TOGETHER + 10
    assert verify(study, folder / "out").violations == []


@seeded(6)
@given(powers_of_ten(-300, 9), powers_of_ten(-2, 5), powers_of_ten(-300, 308))
@example(1.0, 1e5, 1e308)
def test_no_step_of_the_subgradient_passes_the_cap(tmp_path_factory, money, power, step):
    study = scaled_pair(tmp_path_factory.mktemp("scale"), money, power)
    outcome = solve_negotiated(study, settings=Settings("subgradient", step, 4)).outcome
    assert not outcome.objections
    assert abs(outcome.prices).max() <= MAX_MAGNITUDE


@seeded(100)
@given(st.lists(st.tuples(st.floats(-1e22, 1e22), st.none() | st.floats(-1e17, 1e17)), min_size=1))
def test_no_settled_payment_passes_the_cap(members):
    payments, quotes = (dict(enumerate(column)) for column in zip(*members, strict=True))
    for settled in (settle(payments, quotes), settle(payments, {})):
        assert isinstance(settled, str) or max(map(abs, settled.values())) <= MAX_MAGNITUDE


@pytest.mark.parametrize(("outage", "contract"), [("6 h", 1000), ("11 h", None)])
def test_money_past_the_cap_cancels_the_exchange(tmp_path, outage, contract):
    keys = {"hours": 12, "contract": contract, "islanding": outages(0.9, outage, starts=["01:00"])}
    study = scaled_pair(tmp_path / "study", 1e9, 3e5, **keys)
    outcome = solve_negotiated(study, tmp_path / "out", settings=FIRST_AGREEMENT).outcome
    assert outcome.cancelled == {"A": "too_large", "B": "too_large"}
    assert not outcome.flows.any()
    assert verify(study, tmp_path / "out").violations == []


@pytest.mark.slow
def test_a_week_of_40_mw_at_rupiah_prices_is_agreed(tmp_path):
    week = {"start": "2026-06-01", "length": "7 days", "step": "6 h", "commitment_period": "6 h"}
    keys = {
        "horizon": week,
        "exchange": "always",
        "islanding": outages(0.2, "6 h", starts=["06:00"]),
    }
    study = scaled_pair(tmp_path / "study", 48_000, 40, 28, **keys)
    summary = run_and_verify(study, tmp_path / "out", "--passes", 0)
    assert summary["status"] == "agreed"
    assert summary["microgrids"]["B"]["payment"] > 0
