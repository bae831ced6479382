"""The live parties' plans, with every party in this process and no clock to race."""

from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from tieline_agent.bargaining.choice import AnyBidder
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.rolling.site import RollingSite
from tieline_coordinator.method.market import Point
from tieline_coordinator.method.negotiation import Negotiation, Outcome
from tieline_coordinator.method.rolling import start_after
from tieline_coordinator.method.settings import Settings
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.rolling import cluster_at


class _Agreement(NamedTuple):
    outcome: Outcome
    cluster: Cluster
    members: frozenset[str]


class Planning:
    def __init__(self, cluster: Cluster, sites: Mapping[str, RollingSite]) -> None:
        self._cluster, self._sites = cluster, sites
        self._last: _Agreement | None = None
        self._plans: dict[str, PlanInForce | None] = dict.fromkeys(sites)
        self.rounds: list[int] = []
        """For each plan so far."""

    def plans_at(self, start: datetime) -> dict[str, PlanInForce | None]:
        """The new agreement; else the last one while it lasts; else each member's own plan."""
        cluster = cluster_at(self._cluster, start)
        bidders = {name: site.bidder_at(cluster) for name, site in self._sites.items()}
        agreement = self._agree(cluster, bidders)
        self._last = agreement or self._last
        for name, site in self._sites.items():
            last = self._plans[name]
            if agreement and name in agreement.members:
                deal = bidders[name].deal
                status = "agreed" if len(agreement.members) == len(bidders) else "degraded"
            elif not agreement and last and last.status != "alone" and _lasts(last, start):
                continue
            else:
                deal, status = bidders[name].alone(), "alone"
            self._plans[name] = None
            if deal:
                self._plans[name] = PlanInForce(deal, site.planned, cluster, status, start)
                site.follow(deal, cluster)
        return dict(self._plans)

    def _agree(self, cluster: Cluster, bidders: Mapping[str, AnyBidder]) -> _Agreement | None:
        """Members that object are left out, and the rest try again."""
        last, absent = self._last, frozenset[str]()
        start: Point | None = last and start_after(last.outcome, last.cluster, cluster)
        self.rounds.append(0)
        while len(absent) < len(bidders):
            negotiation = Negotiation(cluster, Settings(), absent, start)
            while (outcome := negotiation.outcome) is None:
                asked = negotiation.requests.items()
                negotiation.advance({name: bidders[name].answer(each) for name, each in asked})
                self.rounds[-1] += 1
            if not outcome.objections:
                members = frozenset(bidders) - absent
                return _Agreement(outcome, cluster, members) if outcome.status == "agreed" else None
            absent |= outcome.objections.keys()
        return None


def _lasts(plan: PlanInForce, now: datetime) -> bool:
    return plan.step_at(now) < plan.timeline.kept_steps
