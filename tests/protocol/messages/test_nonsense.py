"""Messages that pass every check, yet that no honest party would send, crash neither side."""

from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import studies
from tieline.studies.load import load_study
from tieline_agent.bargaining.bidder import Bidder
from tieline_coordinator.method.negotiation import Negotiation
from tieline_coordinator.method.settings import Settings
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.bargaining import (
    Adopt,
    Begin,
    Bid,
    Choices,
    Close,
    Inquiry,
    Offer,
    Probe,
    Quantities,
    Quotation,
    Quote,
    Reach,
    Search,
    SmoothOffer,
    Status,
    Survey,
    Switching,
    Tiers,
)
from tieline_protocol.messages.fields import MAX_MAGNITUDE

# Far more than a negotiation needs: only one that never ends gets this far.
MOST_ROUNDS = 5000
generators = st.integers(0, 2**32).map(np.random.default_rng)


def seeded(examples):
    return settings(derandomize=True, max_examples=examples, deadline=None, database=None)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return load_study(studies.trio(tmp_path_factory.mktemp("nonsense")))


def reach_of(cluster, name):
    return Reach(*Network.of(cluster, Timeline.of(cluster)).import_limits(name))


def between(rng, lowest, highest, shape):
    """Anywhere in the range, and often at its ends."""
    return lowest + np.clip(rng.uniform(-0.5, 1.5, shape), 0, 1) * (highest - lowest)


def money(rng, *shape):
    return rng.uniform(-1, 1, shape) * rng.choice([0, 1e-12, 100, 1e9, MAX_MAGNITUDE])


def any_reply(rng, request):
    if rng.random() < 0.03:
        return Status(code="unable")
    match request:
        case Survey():
            return Quantities(imports=between(rng, *request.limits, request.prices.shape))
        case Offer():
            lowest, highest = np.stack([each.edges[[0, -1]] for each in request.tariffs], axis=1)
            return Quantities(imports=between(rng, lowest, highest, lowest.shape))
        case SmoothOffer():
            return Quantities(imports=between(rng, *request.limits, request.terms[:1].shape))
        case Inquiry():
            return Switching(code=str(rng.choice(["nothing", "something"])))
        case Bid():
            counts = rng.integers(0, len(request.payments) + 1, len(request.imports))
            return Choices(declined=counts.tolist())
        case Quote():
            return Quotation(amount=float(money(rng)) if rng.random() < 0.8 else None)
    return Status(code=str(rng.choice(["ok", "refused"], p=[0.95, 0.05])))


def any_request(rng, reach):
    def net(rows):
        shape = rows, reach.lowest.shape[1]
        return between(rng, reach.lowest.sum(axis=0), reach.highest.sum(axis=0), shape)

    lines = between(rng, reach.lowest, reach.highest, reach.lowest.shape)
    prices = np.sort(money(rng, 2, lines.shape[1]), axis=0)
    tiers = Tiers(edges=np.sort(net(3), axis=0), prices=prices)
    slope = np.maximum(np.abs(money(rng, lines.shape[1])), 1e-300)
    smooth = {"terms": np.stack([net(1)[0], prices[0], slope]), "limits": tiers.edges[1:]}
    requests = [
        Begin(),
        Inquiry(),
        *(SmoothOffer(states=each, **smooth) for each in get_args(Probe)),
        *(Offer(states=each, tariffs=[tiers]) for each in (*get_args(Probe), *get_args(Search))),
        *(Survey(states=each, prices=prices, limits=tiers.edges[1:]) for each in get_args(Probe)),
        Bid(imports=net(2), payments=np.sort(money(rng, 3, 2), axis=0)),
        Adopt(imports=net(1)),
        Quote(),
        Close(imports=lines, prices=money(rng, *lines.shape), payment=float(money(rng))),
    ]
    return requests[rng.integers(len(requests))]


@seeded(10)
@given(generators)
def test_any_fitting_replies_end_in_an_outcome(study, rng):
    negotiation = Negotiation(study.cluster, Settings(passes=1))
    reaches = {name: reach_of(study.cluster, name) for name in study.cluster.microgrids}
    older = [name for name in reaches if rng.random() < 0.3]
    for _ in range(MOST_ROUNDS):
        replies = {name: any_reply(rng, request) for name, request in negotiation.requests.items()}
        for name, request in negotiation.requests.items():
            request.check(reaches[name])
            request.check_reply(replies[name])
        negotiation.advance(replies, older=older)
        if negotiation.outcome:
            break
    assert negotiation.outcome.status == "agreed"


@seeded(10)
@given(generators, st.sampled_from("AB"))
def test_any_fitting_requests_get_fitting_replies(study, rng, name):
    bidder, reach = Bidder(study.sites[name], study.cluster), reach_of(study.cluster, name)
    for _ in range(12):
        request = any_request(rng, reach)
        request.check(reach)
        request.check_reply(bidder.answer(request))
    assert bidder.answer(Begin()) == Status(code="ok")
    nothing = np.zeros_like(reach.lowest)
    assert bidder.answer(Close(imports=nothing, prices=nothing)) == Status(code="ok")
