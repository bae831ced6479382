"""Which kind of bidder a member needs."""

from typing import TypeAlias

from tieline_agent.bargaining.bidder import Bidder
from tieline_agent.bargaining.bus.bidder import BusBidder
from tieline_agent.bargaining.bus.group import Keys
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver.models import Models
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import is_in_district

AnyBidder: TypeAlias = Bidder | BusBidder


def bidder_for(
    site: Microgrid,
    cluster: Cluster,
    snapshot: bytes | None = None,
    keys: Keys | None = None,
    models: Models | None = None,
) -> AnyBidder:
    if is_in_district(cluster, site.name):
        return BusBidder(site, cluster, snapshot, keys, models)
    return Bidder(site, cluster, snapshot, models)
