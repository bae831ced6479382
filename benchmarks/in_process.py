"""A negotiation with every party in this process: no sockets, and no privacy. For measuring."""

import time
from collections import Counter
from dataclasses import dataclass

from tieline.studies.load import StudyData
from tieline_agent.bargaining.bidder import Bidder
from tieline_agent.bargaining.choice import bidder_for
from tieline_coordinator.method.negotiation import Negotiation, Outcome
from tieline_coordinator.method.settings import Settings
from tieline_protocol.cluster.feeder import columns_of
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.bargaining import Reach


@dataclass
class Trial:
    outcome: Outcome
    bidders: dict[str, Bidder]
    rounds: int
    cpu_seconds: Counter
    """By party and phase."""

    @property
    def deals(self):
        return {name: bidder.deal for name, bidder in self.bidders.items()}

    @property
    def expected_cost(self) -> float:
        return sum(deal.schedule.expected_cost for deal in self.deals.values())


def negotiate(
    study: StudyData, settings=None, hurry_after=None, watch=None, older=(), start=None
) -> Trial:
    """Every message passes the checks that it would on the wire. `older` speak version 1."""
    timeline = Timeline.of(study.cluster)
    network = Network.of(study.cluster, timeline)
    reaches = {
        name: Reach(*network.import_limits(name), columns_of(study.cluster, timeline, name))
        for name in study.sites
    }
    bidders = {name: bidder_for(site, study.cluster) for name, site in study.sites.items()}
    negotiation = Negotiation(study.cluster, settings or Settings(), start=start)
    rounds, cpu = 0, Counter()
    while negotiation.outcome is None:
        replies, phase = {}, negotiation.progress.phase
        for name, request in negotiation.requests.items():
            began = time.process_time()
            request.check(reaches[name])
            replies[name] = bidders[name].answer(request)
            request.check_reply(replies[name])
            cpu[name, phase] += (spent := time.process_time() - began)
            if watch:
                watch(phase, name, request, replies[name], spent)
        rounds, began = rounds + 1, time.process_time()
        negotiation.advance(replies, float(rounds == hurry_after), older)
        cpu["coordinator", phase] += time.process_time() - began
    return Trial(negotiation.outcome, bidders, rounds, cpu)
