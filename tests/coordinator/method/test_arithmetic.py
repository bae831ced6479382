"""The coordinator's own numerics, against HiGHS and against their definitions."""

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tieline_coordinator.method.clearing import Supply, clear
from tieline_coordinator.method.partition import batches
from tieline_coordinator.method.settlement import make_whole
from tieline_protocol.messages.tariff import Tariff, share_out

quick = settings(max_examples=50, derandomize=True, deadline=None)
generators = st.integers(0, 2**32).map(np.random.default_rng)


def random_lines(rng, members):
    """A tree, with a few more lines that close loops."""
    lines = [(int(rng.integers(member)), member) for member in range(1, members)]
    loops = {tuple(sorted(rng.choice(members, 2, replace=False).tolist())) for _ in range(2)}
    return sorted({*lines, *loops})


@quick
@given(generators, st.integers(2, 7), st.sampled_from([0.01, 1, 50]), st.sampled_from([1, 1e6]))
def test_clearing_finds_the_cheapest_flows(rng, members, mw, money):
    lines = random_lines(rng, members)
    incidence = np.zeros((members, len(lines)))
    for index, ends in enumerate(lines):
        incidence[ends, index] = -1, 1
    capacity = mw * rng.uniform(0, 1, (len(lines), 1))
    widths = mw * rng.uniform(0.1, 1, (members, 3, 1))
    prices = money * np.sort(rng.uniform(-50, 200, widths.shape), axis=1)
    least = -widths.sum(axis=1) * rng.uniform(0.1, 0.9, (members, 1))
    supply = Supply(least, widths, prices, np.zeros_like(widths))
    flows, _ = clear(
        incidence,
        -capacity,
        capacity,
        supply,
        np.full_like(capacity, 1e-7 * money),
        np.ones((len(capacity), 1)),
    )

    solver = highspy.Highs()
    solver.silent()
    carried = [solver.addVariable(-each, each) for each in capacity.ravel()]
    for member in range(members):
        bands = zip(widths[member].ravel(), prices[member].ravel() / money, strict=True)
        made = sum(solver.addVariable(0, width, price) for width, price in bands)
        arriving = sum(sign * flow for sign, flow in zip(incidence[member], carried, strict=True))
        solver.addConstr(made + arriving == -least[member, 0])
    solver.run()
    below = np.cumsum(widths, axis=1) - widths
    made = np.clip((-incidence @ flows - least)[:, None] - below, 0, widths)
    cost = (made * prices).sum() / money
    assert cost == pytest.approx(solver.getObjectiveValue(), abs=1e-4 * mw)


@quick
@given(generators, st.floats(0, 1))
def test_an_import_is_shared_out_at_the_combined_tariffs_cost(rng, share):
    tariffs = []
    for _ in range(3):
        edges = np.sort(np.vstack([rng.uniform(-2, 2, (3, 4)), np.zeros(4)]), axis=0)
        tariffs.append(Tariff(edges, np.sort(rng.uniform(-9, 99, (3, 4)), axis=0)))
    whole = Tariff.combined(tariffs)
    total = whole.edges[0] + share * np.ptp(whole.edges, axis=0)
    parts = share_out(total, tariffs)
    assert parts.sum(axis=0) == pytest.approx(total)
    paid = sum(
        each.payment(part) - each.payment(each.edges[0])
        for each, part in zip(tariffs, parts, strict=True)
    )
    assert paid == pytest.approx(whole.payment(total) - whole.payment(whole.edges[0]), abs=1e-9)


@quick
@given(st.lists(st.tuples(st.integers(-99, 99), st.none() | st.integers(-99, 99)), min_size=1))
def test_making_whole_keeps_the_sum_and_every_quote(members):
    payments, quotes = (dict(enumerate(column)) for column in zip(*members, strict=True))
    settled = make_whole(payments, quotes)
    if None not in quotes.values() and sum(quotes.values()) < sum(payments.values()):
        assert settled is None
        return
    assert sum(settled.values()) == pytest.approx(sum(payments.values()), abs=1e-9)
    assert all(quote is None or settled[name] <= quote + 1e-9 for name, quote in quotes.items())


@quick
@given(generators, st.integers(2, 20))
def test_moves_at_the_same_time_share_no_member(rng, members):
    neighbours = {member: [] for member in range(members)}
    for first, second in random_lines(rng, members):
        neighbours[first].append(second)
        neighbours[second].append(first)
    moves = [(member, other) for member, others in neighbours.items() for other in others]
    planned = list(batches(neighbours, moves))
    assert sorted(move for batch in planned for move in batch) == sorted(moves)
    for batch in planned:
        busy = [member for group in batch.values() for member in group]
        assert len(busy) == len(set(busy))
