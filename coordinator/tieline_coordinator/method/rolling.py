"""The last agreement, moved on in time, for the next negotiation to start from."""

from tieline_coordinator.method.market import Point, RolledPoint
from tieline_coordinator.method.negotiation import Outcome
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.rolling import earlier_columns, earlier_slots
from tieline_protocol.cluster.timeline import Timeline


def start_after(outcome: Outcome, earlier_cluster: Cluster, cluster: Cluster) -> Point | None:
    """None if there is nothing to start from."""
    earlier, timeline = Timeline.of(earlier_cluster), Timeline.of(cluster)
    if outcome.status != "agreed" or outcome.objections:
        return None
    if (places := earlier_slots(earlier, timeline, traded=True)) is None:
        return None
    buses = {
        bus.name: outcome.buses[bus.name][0, columns]
        for bus in cluster.buses
        if bus.name in outcome.buses
        if (columns := earlier_columns(Feeder(bus, timeline), earlier)) is not None
    }
    return RolledPoint(outcome.flows[:, places], outcome.member_prices[:, places], buses)
