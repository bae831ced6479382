"""Which plan a member follows, whatever it has and has not heard."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.clusters import write_study
from tests.support.plans import START, at, home_plan, plans_of, write_homes
from tests.support.studies import cluster, site
from tieline_agent.devices.schedule import UTILITY_IMPORT
from tieline_agent.live.agreements import Agreements, Held
from tieline_agent.live.store import AGREEMENTS_FILE, Store
from tieline_agent.rolling.setpoints import setpoints_at
from tieline_agent.site.deal import Allowance, Deal
from tieline_coordinator.live.standing import Standing
from tieline_protocol.cluster.cluster_file import load_cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.rolling import cluster_at
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError
from tieline_protocol.messages.live import Agreement, Bulletin, Call


def when(hours):
    return START.timestamp() + hours * 3600


def call_for(number, start=0, decide_by=0.0, firm_until=99):
    times = {"start": when(start), "decide_by": when(decide_by), "firm_until": when(firm_until)}
    return Call(run=bytes([number]) * 16, timeline=bytes(32), **times)


def held(number, hours, plan=None):
    """The homes' plan, which ends at hour 4, as the agreement of this number."""
    call = call_for(number, decide_by=hours)
    return Held(call, replace(plan or home_plan(), holds_from=at(hours), run=call.run.hex()))


def bulletin(hours, latest, absent=(), call=None):
    named = Agreement(run=latest.call.run, holds_from=latest.holds_from, absent=list(absent))
    return Bulletin(now=when(hours), agreement=named, call=call)


@pytest.fixture
def member():
    return Agreements("A", [held(1, 0)])


def test_an_agreement_holds_from_its_time_until_the_next_or_its_end(member):
    first, second = member.agreed[0], held(2, 1)
    member.confirm(second, when(0.7))
    found = [member.at(when(hours)) for hours in (-0.1, 0.99, 1, 3.99, 4)]
    assert found == [None, first, second, second, None]


def test_a_member_leaves_its_agreement_when_the_others_do(member):
    member.hear(bulletin(0.7, held(2, 1), ["A"]))
    assert [member.at(when(hours)) for hours in (0.99, 1)] == [member.agreed[0], None]


def test_a_promise_is_in_doubt_once_due_and_lapses_with_its_call(member):
    member.promise(promise := held(2, 1))
    member.hear(bulletin(0.9, member.agreed[0], call=promise.call))
    assert [member.is_in_doubt(when(hours)) for hours in (0.99, 1)] == [False, True]
    assert member.at(when(1)) is member.agreed[0]
    member.hear(bulletin(1.1, member.agreed[0]))
    assert not member.is_in_doubt(when(1.1))
    assert member.at(when(1.1)) is member.agreed[0]


def test_in_an_outage_an_agreement_serves_only_where_it_has_a_playbook(tmp_path):
    outages = {"probability": 0.01, "duration": "1 h", "starts": ["02:00"]}
    first = held(1, 0, plans_of(write_homes(tmp_path, islanding=outages))["A"])
    member = Agreements("A", [first], outage_since=at(1.5))
    assert [member.at(when(hours)) for hours in (1.5, 2.5, 3.5)] == [None, first, None]
    assert {when(2), when(3)} <= set(member.changes())
    member.outage_since = None
    assert member.at(when(3.5)) is first


def test_what_is_stored_comes_back_under_the_same_cluster_file_only(member, tmp_path):
    plan = home_plan()
    member.promise(held(2, 1))
    member.outage_since = at(0.5)
    Store(tmp_path, plan.cluster, b"one").keep(member)

    def recall(digest):
        return Store(tmp_path, plan.cluster, digest).recall("A", lambda _: plan.site)

    back = recall(b"one")
    assert (back.promised[0].call, back.outage_since) == (member.promised[0].call, at(0.5))
    for hours in range(4):
        told = (setpoints_at(each.agreed[0].plan, at(hours), at(0.5)) for each in (member, back))
        assert next(told) == next(told)
    assert recall(b"another").agreed == []
    whole = (path := tmp_path / AGREEMENTS_FILE).read_bytes()
    for size in range(0, len(whole), 97):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="damaged"):
            recall(b"one")


MEMBERS, STEPS = ("A", "B", "C"), 4


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """From any hour on. Each member's share of its limit is 1 MW."""
    bus = {"name": "bus", "members": MEMBERS, "capacity": "9 MW", "import_limit": "3 MW"}
    keys, sites = cluster(STEPS, exchange="always", buses=[bus]), dict.fromkeys(MEMBERS, site())
    folder = write_study(tmp_path_factory.mktemp("street"), keys, sites)
    whole = load_cluster(folder / "cluster.yaml")
    return cache(lambda hour: cluster_at(whole, at(hour)))


class Rehearsal:
    """Plans that deal out the limit at random, among members that hear of them only at times."""

    def __init__(self, street, seed):
        self.street, self.random, self.standing = street, random.Random(seed), None
        self.members = {name: Agreements(name) for name in MEMBERS}

    def tell_some(self, hours, call=None):
        told, last = [name for name in MEMBERS if self.random.random() < 0.8], self.standing
        absent = last and sorted({*MEMBERS} - last.members)
        named = last and Agreement(run=last.call.run, holds_from=last.holds_from, absent=absent)
        for member in map(self.members.get, told):
            for promise in member.promised[-1:]:
                if last and promise.call == last.call and member.member in last.members:
                    member.confirm(promise, when(hours))
            member.hear(Bulletin(now=when(hours), agreement=named, call=call))
        return told

    def plan(self, hour):
        call, whole = call_for(hour, hour, hour - 0.01, hour + 2), self.street(hour)
        present = self.tell_some(hour - 0.3, call)
        parts = np.array([[self.random.random() for _ in range(STEPS)] for _ in present])
        for name, power in zip(present, parts / parts.sum(axis=0) * len(present), strict=True):
            base, nothing = home_plan(), np.zeros((1, STEPS))
            schedule = replace(base.deal.schedule, dispatch={UTILITY_IMPORT: power})
            allowance = Allowance(np.stack([power - np.inf, power]), nothing[0])
            keys = {"site": base.site.model_copy(update={"name": name}), "cluster": whole}
            deal = Deal(schedule, nothing, nothing, allowance=allowance)
            plan = replace(base, deal=deal, holds_from=at(hour), **keys)
            self.members[name].promise(Held(call, plan))
        is_barred = self.standing and self.standing.bars(whole, frozenset(present), call.start)
        if present and not is_barred and self.random.random() < 0.8:
            self.standing = Standing(call, call.start, frozenset(present))
        self.tell_some(hour - 0.2)

    def most_drawn(self, name, hour):
        member, whole = self.members[name], self.street(hour)
        if (followed := member.at(when(hour + 0.5))) is None:
            return member.own_limits(Feeder.of(whole, Timeline.of(whole), name))[1, 0]
        return followed.plan.deal.schedule.dispatch[UTILITY_IMPORT][followed.plan.step_at(at(hour))]


@pytest.mark.parametrize("seed", range(8))
def test_a_shared_limit_holds_whoever_misses_whichever_message(street, seed):
    rehearsal, most = Rehearsal(street, seed), 0.0
    for hour in range(1, 120):
        rehearsal.plan(hour)
        drawn = [rehearsal.most_drawn(name, hour) for name in MEMBERS]
        assert sum(drawn) <= 3 + 1e-5, hour
        most = max(most, *drawn)
    assert most > 1.5, "no one has used more than its share"
