"""Real members of a bus in this process, for a coordinator that asks them what it likes."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from benchmarks.clusters import write_study
from tests.support.studies import cluster, generator, mw, site
from tieline_agent.bargaining.bus.bidder import BusBidder
from tieline_agent.bargaining.bus.group import Group
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.bargaining import Begin
from tieline_protocol.messages.fixed_point import LARGEST, to_amounts
from tieline_protocol.messages.sharing import NO_TABLE, BusSurvey, Introduce, Roll, Tally
from tieline_protocol.transport.signing import Signer

HOURS = 12


def uneven_street(folder, own=None, names="ABCD", bus=None, seed=1, **cluster_keys):
    """No two loads are alike. Only A has panels, and only C a generator. `own` adds to files."""
    draw, grid = np.random.default_rng(seed), {"export_price": "10 USD/MWh"}
    sites = {name: site(mw(*draw.uniform(0.2, 0.7, HOURS).tolist()), grid=grid) for name in names}
    sun = np.maximum(np.sin(np.linspace(-1, 4, HOURS)), 0) * 1.234567
    sites["A"]["renewables"] = [{"name": "roof", "power": mw(*sun.tolist())}]
    if "C" in sites:
        sites["C"]["generators"] = [generator(80, 0.9)]
    for name, keys in (own or {}).items():
        sites[name] |= keys
    street = {"name": "street", "members": list(names), "capacity": "2 MW", "fee": "5 USD/MWh"}
    street |= {"import_limit": f"{0.5 * len(names)} MW"} | (bus or {})
    keys = cluster(HOURS, exchange="always", buses=[street], **cluster_keys)
    return write_study(folder, keys, sites)


def summed(tallies):
    return to_amounts(np.sum([each.rows for each in tallies.values()], axis=0, dtype=np.uint64))


def is_noise(amounts):
    """A random integer is beyond any true amount 511 times in 512."""
    return (np.abs(amounts) > LARGEST).mean() > 0.75


def net_load(own):
    return own.load - sum(each.power for each in own.renewables)


@contextmanager
def true_tallies():
    """Gathers each member's name, poll, rows and totals before they are masked."""
    seen, tally = [], Group.tally

    def noting(group, poll, rows, totals, line):
        seen.append((group._name, poll, rows, totals))
        return tally(group, poll, rows, totals, line)

    with patch.object(Group, "tally", noting):
        yield seen


class Asker:
    """A coordinator of the study's first bus. `keys` is a folder; without it nothing is signed."""

    def __init__(self, study, keys=None):
        bus = study.cluster.buses[0]
        self.study, self.names = study, list(bus.members)
        self.feeder = Feeder(bus, Timeline.of(study.cluster))
        self.bidders = {
            name: BusBidder(own, study.cluster, None, keys and Signer.load(keys, name, self.names))
            for name, own in study.sites.items()
        }

    def answer(self, name, request):
        return self.bidders[name].answer(request)

    def begin(self, members=None):
        """Returns the honest roll of a new attempt."""
        self.members, self.witnesses = list(members or self.names), {}
        for name in self.members:
            self.answer(name, Begin())
        keys = [self.answer(name, Introduce()) for name in self.members]
        return Roll(members=self.members, introductions=keys)

    def gather(self, members=None):
        return self.poll(self.begin(members))

    def addressed(self, name, poll):
        before = self.members[self.members.index(name) - 1]
        return poll.model_copy(update={"witness": self.witnesses.get(before)})

    def poll(self, poll, only=None, **others):
        """Replies by member. `others` are asked something else."""
        asked = {n: self.addressed(n, others.get(n, poll)) for n in only or self.members}
        replies = {name: self.answer(name, each) for name, each in asked.items()}
        self.witnesses |= {
            n: each.witness for n, each in replies.items() if isinstance(each, Tally)
        }
        return replies

    def survey(self, *prices, loosened=()):
        """At these flat prices for power from the bus."""
        is_traded = np.arange(len(self.feeder.places)) < self.feeder.traded.stop
        return BusSurvey(
            states="relaxed",
            loosened=list(loosened),
            ladder=np.outer(np.array(prices, float), is_traded),
            terms=np.outer([0.0, 1.0], np.ones(len(is_traded))),
            line=NO_TABLE,
        )
