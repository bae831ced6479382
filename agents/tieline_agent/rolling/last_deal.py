"""A member's last quantities, moved on in time. On a bus, no one else knows them."""

import numpy as np

from tieline_agent.devices.schedule import UTILITY_IMPORT
from tieline_agent.site.deal import Deal
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.rolling import earlier_columns, earlier_slots
from tieline_protocol.cluster.timeline import Timeline


def imports_after(
    deal: Deal, earlier_cluster: Cluster, cluster: Cluster, name: str
) -> Floats | None:
    """By the columns of the site's `Channels`, or None if the deal has nothing for some."""
    earlier, timeline = Timeline.of(earlier_cluster), Timeline.of(cluster)
    feeder = Feeder.of(cluster, timeline, name)
    if (slots := earlier_slots(earlier, timeline, traded=True)) is None:
        return None
    if feeder is None:
        return np.asarray(deal.imports.sum(axis=0)[slots])
    if (columns := earlier_columns(feeder, earlier)) is None:
        return None
    lines, bus = deal.imports[:-1], deal.imports[-1]
    metered = np.zeros(len(earlier.slots)) + deal.schedule.dispatch.get(UTILITY_IMPORT, 0.0)
    metered[earlier.exchange_index] += bus
    shared = np.append(bus, metered)[columns]
    return np.append(lines.sum(axis=0)[slots], shared) if len(lines) else shared
