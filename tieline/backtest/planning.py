"""The live parties' plans, with no network between them and no clock to race."""

from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from tieline.backtest.crew import Crew
from tieline.backtest.member import Member
from tieline_agent.rolling.measurement import Measurement
from tieline_agent.rolling.plan import PlanInForce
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
    def __init__(self, cluster: Cluster, crew: Crew) -> None:
        self._cluster, self._crew, self._names = cluster, crew, cluster.microgrids
        self._last: _Agreement | None = None
        self._plans: dict[str, PlanInForce | None] = dict.fromkeys(self._names)
        self.rounds: list[int] = []
        """For each plan so far."""

    def plans_at(
        self, start: datetime, measured: Mapping[str, Measurement]
    ) -> dict[str, PlanInForce | None]:
        """The new agreement; else the last one while it lasts; else each member's own plan."""
        cluster, statuses = cluster_at(self._cluster, start), {}
        self._crew.ask(Member.begin, {name: (start, measured.get(name)) for name in self._names})
        agreement = self._agree(cluster)
        self._last = agreement or self._last
        for name, last in self._plans.items():
            if agreement and name in agreement.members:
                is_whole = len(agreement.members) == len(self._names)
                statuses[name] = "agreed" if is_whole else "degraded"
            elif agreement or not last or last.status == "alone" or not _lasts(last, start):
                statuses[name] = "alone"
        asked = {name: (status != "alone",) for name, status in statuses.items()}
        for name, found in self._crew.ask(Member.follow, asked).items():
            self._plans[name] = found and PlanInForce(*found, cluster, statuses[name], start)
        return dict(self._plans)

    def _agree(self, cluster: Cluster) -> _Agreement | None:
        """Members that object are left out, and the rest try again."""
        last, absent = self._last, frozenset[str]()
        start: Point | None = last and start_after(last.outcome, last.cluster, cluster)
        self.rounds.append(0)
        while len(absent) < len(self._names):
            negotiation = Negotiation(cluster, Settings(), absent, start)
            while (outcome := negotiation.outcome) is None:
                asked = {name: (each,) for name, each in negotiation.requests.items()}
                negotiation.advance(self._crew.ask(Member.answer, asked))
                self.rounds[-1] += 1
            if not outcome.objections:
                members = frozenset(self._names) - absent
                return _Agreement(outcome, cluster, members) if outcome.status == "agreed" else None
            absent |= outcome.objections.keys()
        return None


def _lasts(plan: PlanInForce, now: datetime) -> bool:
    return plan.step_at(now) < plan.timeline.kept_steps
